// What changed inside a file, as a tree that can be searched.

/**
 * @typedef {object} Change
 * @property {"added" | "removed" | "renamed" | "moved" | "changed" | "reordered"} change
 * @property {string} kind
 * @property {string[]} path
 * @property {string | null} field
 * @property {string | null} old
 * @property {string | null} new
 * @property {string} [old_target]
 * @property {string} [new_target]
 * @property {number} [start]
 * @property {number} [length]
 * @property {number} [line]
 * @property {string} [heading]
 * @property {string} [reason]
 * @property {Impact} impact
 * @property {string[]} [affects]
 * @property {CalibrationValue[]} [values]
 *
 * @typedef {"breaking" | "ordinary" | "cosmetic"} Impact
 *
 * @typedef {object} CalibrationValue
 * @property {string} name
 * @property {string} [axis]
 * @property {number[]} [index]
 * @property {string | null} old
 * @property {string | null} new
 * @property {string} unit
 * @property {boolean} raw
 *
 * @typedef {object} ChangeList
 * @property {string[]} counts
 * @property {Change[]} changes The gravest first.
 * @property {Record<Impact, number>} omitted
 * @property {CurvePair[]} curves
 * @property {number} omittedCurves
 * @property {Addresses} [addresses]
 *
 * @typedef {{ name: string, count: number, items: (Branch | Change)[], branches: Map<string, Branch> }} Branch
 */

const CHANGES_PER_STEP = 100;
/** A branch starts open while fewer rows than this have been drawn. */
const CHANGES_OPEN_AT_FIRST = 300;
/** An old and a new value with more characters than this do not share a line. */
const LONG_VALUES = 70;
const AFFECTED_OF_A_CHANGE = 6;
const VALUES_PER_STEP = 8;
const CHANGE_LOOKS = {
  added: "new",
  removed: "unused",
  renamed: "moved",
  moved: "moved",
  changed: "changed",
  reordered: "reused",
};

/** @param {string} name @returns {Branch} */
const newBranch = (name) => ({ name, count: 0, items: [], branches: new Map() });

/** Lines, and nodes without a name that came or went. All of their path is above them. @param {Change} change */
const isUnnamed = ({ line, field, change }) =>
  Boolean(line || (field && ["added", "removed"].includes(change)));

/** @param {Change[]} changes */
function branchesOf(changes) {
  const top = newBranch("");
  for (const change of changes) {
    let branch = top;
    for (const name of isUnnamed(change) ? change.path : change.path.slice(0, -1)) {
      let below = branch.branches.get(name);
      if (!below) {
        below = newBranch(name);
        branch.branches.set(name, below);
        branch.items.push(below);
      }
      below.count++;
      branch = below;
    }
    branch.items.push(change);
  }
  return top;
}

/** A reference is shown as its target. @param {string} tag @param {string | null} value @param {string} [target] */
function changeValue(tag, value, target) {
  if (value === null) return el("span.dim", "none");
  if (target) return [el(tag, target), el("span.dim.small", " ", shortened(value))];
  return el(tag, value ? shortened(value) : el("span.elided", "empty"));
}

/**
 * Two long values, one above the other, with what lies between their equal ends marked.
 * @param {string} old
 * @param {string} now
 */
function longValues(old, now) {
  const sides = [old, now].map((value) => value.split(/([^\p{L}\p{N}])/u));
  const most = Math.min(sides[0].length, sides[1].length);
  let [head, tail] = [0, 0];
  while (head < most && sides[0][head] === sides[1][head]) head++;
  while (head + tail < most && sides[0].at(-1 - tail) === sides[1].at(-1 - tail)) tail++;
  return sides.map((words, side) => {
    const end = words.length - tail;
    const parts = [words.slice(0, head), words.slice(head, end), words.slice(end)];
    const [before, middle, after] = parts.map((part) => shortened(part.join("")));
    return el(side ? "ins.long" : "del.long", before, middle && el("mark", middle), after);
  });
}

/** @param {Change} change */
function changeValues(change) {
  const { old, new: now } = change;
  const isPlain = old && now && !change.old_target && !change.new_target;
  if (isPlain && (change.line || old.length + now.length > LONG_VALUES)) return longValues(old, now);
  const before = changeValue("del", change.old, change.old_target);
  const after = changeValue("ins", change.new, change.new_target);
  if (change.old === null && change.new === null) return null;
  if (change.change === "added") return after;
  if (change.change === "removed") return before;
  return [before, el("span.dim", " → "), after];
}

/** @param {Change["change"]} change */
const changeBadge = (change) =>
  el(`span.badge.${CHANGE_LOOKS[change]}`, icon(CHANGE_LOOKS[change]), capital(change));

/** @param {string[]} names */
function affectsLine(names) {
  const holder = el("span");
  const more = inSteps(holder, names, AFFECTED_OF_A_CHANGE, (name, at) => el("span", at > 0 && ", ", name));
  more && more.classList.add("link");
  return el("div.affects", el("span.dim", "Affects "), holder, more);
}

/** What the bytes of a range mean. @param {CalibrationValue[]} values */
function calibrationValues(values) {
  const holder = el("div");
  const more = inSteps(holder, values, VALUES_PER_STEP, (value) =>
    el(
      "div",
      el("strong", value.name),
      value.axis && ` ${value.axis} axis`,
      value.index && `[${value.index.join(",")}]`,
      [" ", changeValue("del", value.old), el("span.dim", " → "), changeValue("ins", value.new)],
      el("span.dim", ` ${value.raw ? "(raw)" : value.unit}`),
    ),
  );
  more && more.classList.add("link");
  return el("div.calibrated", holder, more);
}

/** With a link the row stands alone, and so also says where the change lies. @param {Change} change @param {string} [href] */
function changeRow(change, href) {
  const unnamed = change.line ? `line ${number(change.line)}` : change.kind;
  const name = isUnnamed(change) ? unnamed : (change.path.at(-1) ?? change.kind);
  const { affects = [] } = change;
  const parent = change.path.at(isUnnamed(change) ? -1 : -2);
  const kind = change.length
    ? size(change.length)
    : !isUnnamed(change) && change.kind !== name && change.kind;
  return el(
    "div.change",
    el("div", changeBadge(change.change)),
    el(
      "div.what",
      el("strong", href ? el("a", { href }, name) : name),
      kind && el("span.dim.small", ` ${kind}`),
      change.heading && el("span.dim.small", ` under ${change.heading}`),
      href && parent && el("span.dim.small", ` in ${parent}`),
    ),
    el(
      "div.values",
      change.field && [el("code", change.field.replace(/\/ID-REF$/, "")), " "],
      change.values?.length ? calibrationValues(change.values) : changeValues(change),
      change.reason && el("div.dim", change.reason),
      affects.some((other) => other !== name) && affectsLine(affects),
    ),
  );
}

/**
 * A closed branch is drawn when it is opened.
 * @param {Branch} branch
 * @param {{ rows: number }} drawn
 * @returns {Child}
 */
function branchItems(branch, drawn) {
  const holder = el("div");
  const more = inSteps(holder, branch.items, CHANGES_PER_STEP, (item) => {
    drawn.rows++;
    return "items" in item ? branchElement(item, drawn) : changeRow(item);
  });
  return [holder, more];
}

/** Names that lead to only one branch share its row. @param {Branch} first @param {{ rows: number }} drawn */
function branchElement(first, drawn) {
  const names = [first.name];
  let branch = first;
  while (branch.items.length === 1 && "items" in branch.items[0]) {
    branch = branch.items[0];
    names.push(branch.name);
  }
  const body = el("div.below");
  const heading = el(
    "summary",
    icon("chevron"),
    el("span", names.join(" / ")),
    el("span.tag", number(first.count)),
  );
  const isOpen = drawn.rows < CHANGES_OPEN_AT_FIRST;
  if (isOpen) fill(body, branchItems(branch, drawn));
  const ontoggle = () => body.firstChild || fill(body, branchItems(branch, { rows: 0 }));
  return el("details", { open: isOpen ? "" : undefined, ontoggle }, heading, body);
}

/** All that a link or the page's search can name. @param {Change} change */
function namesOfChange({ change, path, old, affects = [], values = [] }) {
  return [...path, ...affects, ...values.map(({ name }) => name), ...(change === "renamed" ? [old] : [])];
}

/** @param {Change} change */
function searchText(change) {
  const { kind, impact, field, old, old_target: oldTarget, new_target: newTarget } = change;
  const words = [change.change, impact, kind, field, old, change.new, oldTarget, newTarget];
  return folded([...words, ...namesOfChange(change)].join("\n"));
}

/**
 * Breaking changes, curves, the other changes, and folded the cosmetic ones.
 * @param {Change[]} changes
 * @param {CurvePair[]} curves
 * @param {Partial<Record<Impact, number>>} omitted
 * @param {boolean} isNarrowed
 */
function changeGroups(changes, curves, omitted, isNarrowed) {
  const drawn = new Set(curves.map(({ name }) => name));
  /** @param {Change} change */
  const isDrawn = ({ impact, path, field }) =>
    impact === "ordinary" && drawn.has(path.at(-1) ?? "") && /\[[\d,]+\]$/.test(field ?? "");
  const groups = Object.groupBy(changes, (change) => (isDrawn(change) ? "cells" : change.impact));
  const { breaking = [], cells = [], ordinary = [], cosmetic = [] } = groups;
  /** @param {Change[]} group @param {number} rest */
  const treeOf = (group, rest = 0) => [
    branchItems(branchesOf(group), { rows: 0 }),
    rest > 0 && note(`${counted(rest, "more change")} not shown. “catsync diff --content” lists them.`),
  ];
  /** @param {Change[]} group @param {number} rest */
  const countOf = (group, rest = 0) => group.length + rest;
  const breakingCount = countOf(breaking, omitted.breaking);
  const ordinaryCount = countOf(ordinary, omitted.ordinary);
  const cosmeticCount = countOf(cosmetic, omitted.cosmetic);
  return [
    breakingCount > 0 &&
      el(
        "div.by-impact.breaking",
        el("h3", icon("breaking"), counted(breakingCount, "breaking change")),
        treeOf(breaking, omitted.breaking),
      ),
    curves.length > 0 &&
      el(
        "div.by-impact",
        curveFigures(curves),
        cells.length > 0 &&
          fold(`The changed cells as a list (${number(cells.length)})`, false, () => treeOf(cells)),
      ),
    ordinaryCount > 0 &&
      el(
        "div.by-impact",
        (breakingCount > 0 || cells.length > 0) && el("h3", counted(ordinaryCount, "other change")),
        treeOf(ordinary, omitted.ordinary),
      ),
    cosmeticCount > 0 &&
      el(
        "div.by-impact",
        fold(
          counted(cosmeticCount, "cosmetic change"),
          isNarrowed && cosmetic.length === changes.length,
          () => treeOf(cosmetic, omitted.cosmetic),
        ),
      ),
  ];
}

/**
 * @param {PackPlace} place
 * @param {string} [name] At first only the changes that have this name are shown.
 * @param {boolean} [isBelowBreaks] Whether the breaking changes are on the screen already.
 */
async function viewChanges(place, name, isBelowBreaks) {
  /** @type {ChangeList} */
  const list = parseJson(await readBytes(place));
  const { counts, omitted, curves, omittedCurves, addresses } = list;
  const changes = list.changes.filter(({ impact }) => !isBelowBreaks || impact !== "breaking");
  if (!changes.length) return note("It has no other changes.");
  const [tree, tally] = [el("div.change-tree"), el("span.dim", { role: "status" })];
  const search = /** @type {HTMLInputElement} */ (
    el("input", { type: "search", placeholder: "Search these changes", "aria-label": "Search these changes" })
  );
  /** @type {string[] | undefined} */
  let texts;
  /** @param {Change[]} found */
  function show(found) {
    const showAll = () => {
      search.value = "";
      search.focus();
      show(changes);
    };
    const isAll = found.length === changes.length;
    const all = counted(changes.length, "change");
    fill(
      tally,
      !isAll && [`${number(found.length)} of ${all} `, el("button.link", { onclick: showAll }, "Show all")],
    );
    const named = new Set(isAll ? [] : found.flatMap(namesOfChange));
    const drawn = curves.filter((curve) => isAll || named.has(curve.name));
    const unsearched = omitted.breaking + omitted.ordinary;
    fill(
      tree,
      changeGroups(found, drawn, isAll ? omitted : {}, !isAll),
      !isAll && !found.length && note("Nothing matches."),
      !isAll && unsearched > 0 && note(`The page lacks ${counted(unsearched, "more change")} of this file.`),
    );
  }
  search.oninput = () => {
    const words = wordsOf(search.value);
    const all = (texts ??= changes.map(searchText));
    show(changes.filter((_, at) => words.every((word) => all[at].includes(word))));
  };
  /** @param {AddressRange} range */
  const showRange = ({ start, end }) =>
    show(
      changes.filter((change) => change.start !== undefined && change.start >= start && change.start < end),
    );
  show(name === undefined ? changes : changes.filter((change) => namesOfChange(change).includes(name)));
  if (tally.firstChild) search.value = name ?? "";
  return [
    el("div.toolbar", search, tally),
    counts.length > 0 && changes.length === list.changes.length && el("p.counted", counts.join("; ")),
    addresses && addressBar(addresses, showRange),
    tree,
    omittedCurves > 0 &&
      note(`${number(omittedCurves)} more of the curves and maps did not fit on the page.`),
  ];
}
