// The line diff of two files, side by side. White space can be hidden, and unchanged lines unfolded.

/**
 * @typedef {{ number: number, parts: string[] }} DiffLine
 * @typedef {{ same: boolean, old: DiffLine | null, new: DiffLine | null }} DiffRow
 * @typedef {{ old: number, new: number, count: number }} Fold Unchanged lines, by the numbers of their first.
 *
 * @typedef {object} LineDiff
 * @property {DiffRow[][]} hunks
 * @property {number} removedLines
 * @property {number} addedLines
 * @property {number} omittedRows
 * @property {number} newLines
 * @property {LineDiff} [withoutSpace] Absent if white space makes no difference.
 */

/** One click unfolds so many lines at each end of a fold that has a change beside it. */
const LINES_PER_UNFOLD = 20;

/** A line end is drawn only where it is all that a mark holds. @param {string} part @param {number} at */
function diffPart(part, at) {
  const text = part.replace(/[\r\n]/g, "");
  if (at % 2 === 0) return shortened(text);
  return el("mark", text ? shortened(text) : el("span.elided", part.replace("\r", "CR").replace("\n", "LF")));
}

/** @param {DiffLine | null} line @param {string} kind @param {string} sign */
function diffSide(line, kind, sign) {
  if (!line) return [el("td.number.void"), el("td.void")];
  const parts = line.parts.slice(0, LONGEST_TEXT).map(diffPart);
  const rest = line.parts.length > LONGEST_TEXT && el("span.elided", " …");
  const cells = [lineNumber(line.number), el("td", { "data-sign": sign }, parts, rest)];
  cells.forEach((cell) => cell.classList.add(kind));
  return cells;
}

/** @param {DiffRow} row */
function diffRow({ same, old, new: now }) {
  if (same) return el("tr", diffSide(old, "same", ""), diffSide(now, "same", ""));
  return el("tr", diffSide(old, "removed", "−"), diffSide(now, "added", "+"));
}

/**
 * @param {Fold} fold
 * @param {(() => Promise<string[]>) | undefined} readLines Those of the new file, if the page has it.
 * @returns {HTMLElement}
 */
function foldRow(fold, readLines) {
  const text = counted(fold.count, "unchanged line");
  if (!readLines) return el("tr.gap", el("td", { colspan: 4 }, text));
  /** @param {number} most The lines to show at each end. */
  const unfold = async (most) => {
    const lines = await readLines();
    /** @param {number} first @param {number} count */
    const rows = (first, count) =>
      Array.from({ length: count }, (_, step) => {
        const at = first + step;
        const parts = [lines[fold.new + at - 1]];
        return diffRow({
          same: true,
          old: { number: fold.old + at, parts },
          new: { number: fold.new + at, parts },
        });
      });
    if (fold.count <= 2 * most) return row.replaceWith(...rows(0, fold.count));
    const rest = { old: fold.old + most, new: fold.new + most, count: fold.count - 2 * most };
    row.replaceWith(...rows(0, most), foldRow(rest, readLines), ...rows(fold.count - most, most));
  };
  const isLong = fold.count > 2 * LINES_PER_UNFOLD;
  const many = fold.count > 2 * LINES_PER_STEP ? `Show ${number(2 * LINES_PER_STEP)}` : "Show all";
  const row = el(
    "tr.gap",
    el(
      "td",
      { colspan: 4 },
      `${text} `,
      isLong &&
        el("button.link", { onclick: () => unfold(LINES_PER_UNFOLD) }, `Show ${2 * LINES_PER_UNFOLD}`),
      el("button.link", { onclick: () => unfold(LINES_PER_STEP) }, many),
    ),
  );
  return row;
}

/** @param {LineDiff} diff */
function rowsAndFolds(diff) {
  /** @type {(DiffRow | Fold)[]} */
  const rows = [];
  const next = { old: 1, new: 1 };
  for (const hunk of diff.hunks) {
    const count = (hunk[0].new?.number ?? 1) - next.new;
    if (count > 0) rows.push({ ...next, count });
    for (const row of hunk) {
      rows.push(row);
      if (row.old) next.old = row.old.number + 1;
      if (row.new) next.new = row.new.number + 1;
    }
  }
  if (!diff.omittedRows && next.new <= diff.newLines)
    rows.push({ ...next, count: diff.newLines - next.new + 1 });
  return rows;
}

/** @param {LineDiff} diff @param {(() => Promise<string[]>) | undefined} readLines */
function diffTable(diff, readLines) {
  if (!diff.hunks.length) return note("Only white space differs.");
  const body = el("tbody");
  const more = inSteps(body, rowsAndFolds(diff), LINES_PER_STEP, (row) =>
    "count" in row ? foldRow(row, readLines) : diffRow(row),
  );
  /** @param {string} title @param {number} count @param {string} verb */
  const heading = (title, count, verb) =>
    el("th", { colspan: 2 }, title, el("span.dim", ` · ${counted(count, "line")} ${verb}`));
  const head = el(
    "thead",
    el("tr", heading("Reference", diff.removedLines, "removed"), heading("New", diff.addedLines, "added")),
  );
  const columns = el("colgroup", el("col.number"), el("col"), el("col.number"), el("col"));
  const rest =
    diff.omittedRows > 0 &&
    note(`${counted(diff.omittedRows, "more row")} not shown. “catsync diff --patch” prints them all.`);
  return [el("table.code.diff", columns, head, body), more, rest];
}

/** @param {PackPlace} place @param {{ place: PackPlace, encoding: string }} [stored] The new file. */
async function viewDiff(place, stored) {
  /** @type {LineDiff} */
  const diff = parseJson(await readBytes(place));
  /** @type {Promise<string[]> | undefined} */
  let lines;
  const readLines =
    stored &&
    (() =>
      (lines ??= readBytes(stored.place).then((bytes) =>
        linesOf(new TextDecoder(stored.encoding).decode(bytes)),
      )));
  const holder = el("div", diffTable(diff, readLines));
  const { withoutSpace } = diff;
  if (!withoutSpace) return holder;
  const box = /** @type {HTMLInputElement} */ (el("input", { type: "checkbox" }));
  box.onchange = () => fill(holder, diffTable(box.checked ? withoutSpace : diff, readLines));
  return [el("div.toolbar", el("label", box, "Hide white space")), holder];
}
