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
 * @property {string} [reason]
 *
 * @typedef {{ counts: string[], changes: Change[], omitted: number, addresses?: Addresses }} ChangeList
 * @typedef {{ name: string, count: number, items: (Branch | Change)[], branches: Map<string, Branch> }} Branch
 */

const CHANGES_PER_STEP = 100;
/** A branch starts open while fewer rows than this have been drawn. */
const CHANGES_OPEN_AT_FIRST = 300;
/** An old and a new value with more characters than this do not share a line. */
const LONG_VALUES = 70;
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

/** @param {Change} change */
function changeRow(change) {
  const look = CHANGE_LOOKS[change.change];
  const unnamed = change.line ? `line ${number(change.line)}` : change.kind;
  const name = isUnnamed(change) ? unnamed : change.path.at(-1);
  const kind = change.length
    ? size(change.length)
    : !isUnnamed(change) && change.kind !== name && change.kind;
  return el(
    "div.change",
    el("div", el(`span.badge.${look}`, icon(look), capital(change.change))),
    el(
      "div.what",
      el("strong", name),
      kind && el("span.dim.small", ` ${kind}`),
      change.field && [" ", el("code", change.field)],
    ),
    el("div.values", changeValues(change), change.reason && el("span.dim", change.reason)),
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

/** @param {Change} change */
function searchText(change) {
  const { path, field, old, old_target: oldTarget, new_target: newTarget } = change;
  return folded(
    [change.change, change.kind, ...path, field, old, change.new, oldTarget, newTarget].join("\n"),
  );
}

/** @param {PackPlace} place */
async function viewChanges(place) {
  /** @type {ChangeList} */
  const { counts, changes, omitted, addresses } = parseJson(await readBytes(place));
  const [tree, tally] = [el("div.change-tree"), el("span.dim", { role: "status" })];
  const search = /** @type {HTMLInputElement} */ (
    el("input", { type: "search", placeholder: "Search these changes", "aria-label": "Search these changes" })
  );
  /** @type {string[] | undefined} */
  let texts;
  /** @param {Change[]} found */
  function show(found) {
    const all = counted(changes.length, "change");
    const showAll = () => {
      search.value = "";
      show(changes);
    };
    const isAll = found.length === changes.length;
    fill(
      tally,
      isAll
        ? all
        : [`${number(found.length)} of ${all} `, el("button.link", { onclick: showAll }, "Show all")],
    );
    fill(tree, found.length ? branchItems(branchesOf(found), { rows: 0 }) : note("Nothing matches."));
  }
  search.oninput = () => {
    const words = folded(search.value).split(/\s+/).filter(Boolean);
    const all = (texts ??= changes.map(searchText));
    show(changes.filter((_, at) => words.every((word) => all[at].includes(word))));
  };
  /** @param {AddressRange} range */
  const showRange = ({ start, end }) =>
    show(
      changes.filter((change) => change.start !== undefined && change.start >= start && change.start < end),
    );
  show(changes);
  return [
    el("div.toolbar", search, tally),
    el("p.counted", counts.join("; ")),
    addresses && addressBar(addresses, showRange),
    tree,
    omitted > 0 && note(`${counted(omitted, "more change")} not shown. “catsync diff --content” lists them.`),
  ];
}
