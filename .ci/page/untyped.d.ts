// What the page's typed scripts use of those without types.

type Child = Node | string | false | 0 | null | undefined | Child[];
type Attributes = Record<string, string | number | boolean | undefined | ((event: Event) => unknown)>;
type PackPlace = { pack: number; start: number; end: number };
type Rows<T> = { rows: T[]; count: number };
/** A file of an object, with the name of its changes or the text to show first. */
type Spot = { path?: string; name?: string; text?: string };

// dom.js
declare function el(selector: string, first?: Attributes | Child, ...children: Child[]): HTMLElement;
declare function fill<T extends Element>(element: T, ...children: Child[]): T;
declare function byId(id: string): HTMLElement;
declare function visible(text: string): string;
declare function badge(status: string): HTMLElement;
declare function section(title: string, ...body: Child[]): HTMLElement;
declare function fold(title: string, isOpen: boolean, draw: () => Child): HTMLElement;
declare function restNote(list: Rows<unknown>, where: string): Child;
declare function table<T>(
  kind: string,
  headings: string[] | null,
  items: T[],
  step: number,
  cells: (item: T) => Child[],
): HTMLElement;
declare function icon(name: string): SVGElement;
declare function note(...text: Child[]): HTMLElement;
declare function number(count: number): string;
declare function counted(count: number, noun: string): string;
declare function capital(word: string): string;
declare function size(bytes: number): string;
declare function inSteps<T>(
  holder: HTMLElement,
  items: T[],
  step: number,
  draw: (item: T, at: number) => Node,
): HTMLElement | false;

// data.js
declare function readBytes(place: PackPlace): Promise<Uint8Array>;
declare function parseJson<T>(bytes: Uint8Array): T;

// model.js
declare function folded(text: string): string;
declare function wordsOf(query: string): string[];
declare class Model {
  summary: {
    mode: string;
    review: Review | null;
    changes: Rows<unknown>;
    findings: Rows<unknown>;
    errorCount: number;
    unsizedFiles: number;
    onlyFile: object | null;
  };
  name(node: number): string;
  href(node: number, spot?: Spot): string;
}

// viewer.js
declare const LINES_PER_STEP: number;
declare const LONGEST_TEXT: number;
declare function shortened(text: string): Child;
declare function lineNumber(value: number): HTMLElement;
declare function linesOf(text: string): string[];

// detail.js
declare const ROWS_PER_STEP: number;
