// What the page's typed scripts use of those without types.

type Child = Node | string | false | 0 | null | undefined | Child[];
type Attributes = Record<string, string | number | boolean | undefined | ((event: Event) => unknown)>;
type PackPlace = { pack: number; start: number; end: number };

// dom.js
declare function el(selector: string, first?: Attributes | Child, ...children: Child[]): HTMLElement;
declare function fill(element: HTMLElement, ...children: Child[]): HTMLElement;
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

// viewer.js
declare const LINES_PER_STEP: number;
declare const LONGEST_TEXT: number;
declare function shortened(text: string): Child;
declare function lineNumber(value: number): HTMLElement;
declare function linesOf(text: string): string[];
