// Shows the bytes of a file. SVG and HTML are text like any other.

const LINES_PER_STEP = 500;
const LONGEST_TEXT = 4000;
const LINES_ABOVE_A_NAME = 3;
const HEX_BYTES = 1024;
const IMAGE_TYPES = [
  [/^\x89PNG\r\n/, "image/png"],
  [/^\xff\xd8\xff/, "image/jpeg"],
  [/^GIF8[79]a/, "image/gif"],
  [/^RIFF.{4}WEBP/s, "image/webp"],
  [/^BM.{4}\0{4}/s, "image/bmp"],
];

/** A text starts at the line that defines `name`, if one is given. */
async function viewFile({ path, stored }, name) {
  const bytes = await readBytes(stored.place);
  if (!bytes.length) return note("This file is empty.");
  const start = String.fromCharCode(...bytes.subarray(0, 16));
  const type = IMAGE_TYPES.find(([magic]) => magic.test(start))?.[1];
  if (type) return viewImage(path, bytes, type);
  return stored.encoding ? viewText(new TextDecoder(stored.encoding).decode(bytes), name) : viewHex(bytes);
}

async function viewImage(path, bytes, type) {
  const image = el("img", { alt: path, src: URL.createObjectURL(new Blob([bytes], { type })) });
  const isDrawn = await image.decode().then(
    () => true,
    () => false,
  );
  URL.revokeObjectURL(image.src);
  return isDrawn
    ? el("figure", image, el("figcaption", `${image.naturalWidth} × ${image.naturalHeight} pixels`))
    : viewHex(bytes);
}

/** Keeps both ends of a text that is too long to lay out. */
function shortened(text) {
  if (text.length <= LONGEST_TEXT) return text;
  const gap = el("span.elided", ` … ${counted(text.length - LONGEST_TEXT, "character")} … `);
  return [text.slice(0, LONGEST_TEXT / 2), gap, text.slice(-LONGEST_TEXT / 2)];
}

const lineNumber = (value) => el("td.number", { "data-number": value });

const linesOf = (text) => text.split(/\r\n|\r|\n/);

/** The first line that defines a name in XML, A2L, DBC or DCM, or else has it as a word; or -1. */
function lineOfName(lines, name) {
  const word = `${name.replace(/[^\p{L}\p{N}_]/gu, (sign) => `\\u{${sign.codePointAt(0).toString(16)}}`)}(?![\\w.])`;
  for (const lead of ["(NAME|QUAL)>", "(/begin\\s+\\w+|SG_|BO_\\s+\\d+)\\s+", "(?<![\\w.])"]) {
    const pattern = new RegExp(lead + word, "u");
    const at = lines.findIndex((line) => pattern.test(line));
    if (at >= 0) return at;
  }
  return -1;
}

function viewText(text, name) {
  const lines = linesOf(text);
  if (lines.at(-1) === "") lines.pop();
  const found = name ? lineOfName(lines, name) : -1;
  const holder = el("div");
  function showFrom(first) {
    const body = el("tbody");
    const more = inSteps(body, lines.slice(first), LINES_PER_STEP, (line, at) =>
      el(first + at === found ? "tr.found" : "tr", lineNumber(first + at + 1), el("td", shortened(line))),
    );
    const toStart = el("button.link", { onclick: () => showFrom(0) }, "Show from the start");
    return fill(holder, first > 0 && el("div.toolbar", toStart), el("table.code.text", body), more);
  }
  return showFrom(Math.max(0, found - LINES_ABOVE_A_NAME));
}

function viewHex(bytes) {
  const hex = (value, digits) => value.toString(16).padStart(digits, "0");
  const lines = [];
  for (let at = 0; at < Math.min(bytes.length, HEX_BYTES); at += 16) {
    const row = [...bytes.subarray(at, at + 16)];
    const letters = String.fromCharCode(...row).replace(/[^ -~]/g, ".");
    lines.push(
      `${hex(at, 4)}  ${row
        .map((byte) => hex(byte, 2))
        .join(" ")
        .padEnd(47)}  ${letters}`,
    );
  }
  return [
    el("pre.hex", lines.join("\n")),
    bytes.length > HEX_BYTES && note(`The first ${size(HEX_BYTES)} of a binary file.`),
  ];
}

/** Saved as plain bytes, so that the browser never opens it with this page's rights. */
async function saveFile({ path, stored }) {
  const blob = new Blob([await readBytes(stored.place)], { type: "application/octet-stream" });
  const href = URL.createObjectURL(blob);
  el("a", { href, download: path.split("/").at(-1) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
