// The top of the summary: whether anything breaks, what, and whom it hits.

/**
 * @typedef {object} BreakingFile
 * @property {number | null} node
 * @property {string} path
 * @property {string} [reason] Why the file as a whole counts as a breaking change.
 * @property {number} count
 * @property {Change[]} changes The first of them.
 * @property {Record<string, number>} affects For each name, the number of changes that hit it.
 * @property {number} unnamedCount The number of changes that name nobody.
 *
 * @typedef {{ node: number, path: string, count: number }} CosmeticFile
 *
 * @typedef {object} Review
 * @property {Rows<BreakingFile>} breaking
 * @property {number} breakingCount
 * @property {Rows<CosmeticFile>} cosmetic
 * @property {number} cosmeticCount
 * @property {string[]} ignore
 * @property {number} ignoredCount
 */

const BREAKING_FILES_PER_STEP = 12;
const AFFECTED_PER_STEP = 16;
/** The files of the first step share about so many rows. */
const BREAKING_ROWS_AT_FIRST = 24;
const FEWEST_ROWS_OF_A_FILE = 3;

/** Why the page has no review. @param {Model} model */
function whyUnreviewed({ summary }) {
  return summary.mode === "container"
    ? "That needs the release on which this container builds, as --reference."
    : "This page was made without the content of the files.";
}

/** @param {Model} model */
function reviewVerdict(model) {
  const { review, changes, findings, errorCount, unsizedFiles, onlyFile } = model.summary;
  const others = [
    changes.count > 0 &&
      !onlyFile &&
      `${counted(changes.count, "object")} with ${review?.breakingCount ? "other " : ""}changes`,
    review?.cosmeticCount && counted(review.cosmeticCount, "cosmetic change"),
    errorCount > 0 && counted(errorCount, "error"),
    findings.count > errorCount && counted(findings.count - errorCount, "warning"),
  ];
  /** @param {string} look @param {string} title @param {Child} remark */
  const banner = (look, title, remark) =>
    el(
      `div.verdict.outcome.${look}`,
      el("div.lead", look === "breaking" && icon("breaking"), title),
      el("div", others.filter(Boolean).join(" · ")),
      remark && el("div.dim", remark),
      review &&
        unsizedFiles > 0 &&
        el("div", el("strong", `${counted(unsizedFiles, "file")} missing`), ", and so not checked"),
      review && review.ignore.length > 0 && ignoredNote(review),
    );
  if (!review) return banner("unchanged", "Not checked for breaking changes", whyUnreviewed(model));
  if (review.breakingCount) {
    const title = `${counted(review.breakingCount, "breaking change")} in ${counted(review.breaking.count, "file")}`;
    return banner("breaking", title, null);
  }
  if (changes.count) {
    const limit =
      "Only DBC, ODX, ARXML, A2L and DCM files are checked, and other changes are not known to be safe.";
    return banner("plain", "No breaking change found", limit);
  }
  if (review.cosmetic.count) return banner("plain", "Only cosmetic changes", null);
  return banner("plain", "No object or file has changed", null);
}

/** @param {Review} review */
function ignoredNote({ ignore, ignoredCount }) {
  const names = ignore.map((name, at) => [at > 0 && ", ", el("code", name)]);
  return el("div.ignored", el("strong", `${counted(ignoredCount, "change")} ignored`), ": ", names);
}

/**
 * @param {Model} model
 * @param {BreakingFile} file
 * @param {string | undefined} affected Only the changes that hit this name are shown.
 * @param {number} step
 */
function breakingCard(model, file, affected, step) {
  const { node, path, reason } = file;
  const count = affected === undefined ? file.count : file.affects[affected];
  const changes = file.changes.filter(
    (change) => affected === undefined || change.affects?.includes(affected),
  );
  const rows = el("div.change-tree");
  const linkTo = (/** @type {string | undefined} */ name) =>
    node === null ? "#" : model.href(node, { path, name });
  const more = inSteps(rows, changes, step, (change) => changeRow(change, linkTo(change.path.at(-1))));
  const rest = count - changes.length - (reason ? 1 : 0);
  return el(
    "div.card.breaks",
    el(
      "header",
      icon("file"),
      el("a", { href: linkTo(affected) }, path),
      node !== null && model.name(node) !== path && el("span.dim", model.name(node)),
      el("span.badge.breaking", `${number(count)} breaking`),
    ),
    reason && note(`${capital(reason)}.`),
    changes.length > 0 && rows,
    more,
    rest > 0 && note(el("a", { href: linkTo(affected) }, `${number(rest)} more in this file`)),
  );
}

/** Each name with the number of changes that hit it, the most first. @param {BreakingFile[]} files */
function affectedNames(files) {
  /** @type {Map<string, number>} */
  const counts = new Map();
  for (const [name, count] of files.flatMap((file) => Object.entries(file.affects)))
    counts.set(name, (counts.get(name) ?? 0) + count);
  return [...counts].sort((one, other) => other[1] - one[1]);
}

/** @param {Model} model @param {boolean} isPrinted */
function breakingSection(model, isPrinted) {
  const breaking = model.summary.review?.breaking;
  if (!breaking?.count) return null;
  const [cards, chips] = [el("div"), el("span")];
  /** @type {string | undefined} */
  let chosen;
  const draw = () => {
    const files = breaking.rows.filter((file) => chosen === undefined || Object.hasOwn(file.affects, chosen));
    const share = Math.max(FEWEST_ROWS_OF_A_FILE, Math.ceil(BREAKING_ROWS_AT_FIRST / files.length));
    const [fileStep, rowStep] = isPrinted ? [Infinity, Infinity] : [BREAKING_FILES_PER_STEP, share];
    const holder = el("div");
    const more = inSteps(holder, files, fileStep, (file) => breakingCard(model, file, chosen, rowStep));
    fill(cards, holder, more);
  };
  /** @param {[string, number]} entry */
  function chip([name, count]) {
    const onclick = () => {
      chosen = chosen === name ? undefined : name;
      for (const other of chips.children)
        other.ariaPressed = String(other === button && chosen !== undefined);
      draw();
    };
    const button = el(
      "button.chip.breaking",
      { onclick, "aria-pressed": false },
      name,
      el("strong", number(count)),
    );
    return button;
  }
  const names = affectedNames(breaking.rows);
  const unnamed = breaking.rows.reduce((sum, file) => sum + file.unnamedCount, 0);
  const more = inSteps(chips, names, isPrinted ? Infinity : AFFECTED_PER_STEP, chip);
  draw();
  return section(
    "Breaking changes",
    names.length > 0 &&
      el(
        "div.affected",
        { role: "group", "aria-label": "Filter by who is affected" },
        el("span.dim", "Affected"),
        chips,
        more,
        unnamed > 0 && el("span.dim", `The files name nobody for ${counted(unnamed, "more change")}.`),
      ),
    cards,
    restNote(breaking, "The filter “Breaking” shows all."),
  );
}

/** @param {Model} model @param {boolean} isPrinted */
function cosmeticSection(model, isPrinted) {
  const { review } = model.summary;
  if (!review?.cosmetic.count) return null;
  const { cosmetic, cosmeticCount } = review;
  /** @param {CosmeticFile} file */
  const cells = ({ node, path, count }) => [
    el("a", { href: model.href(node, { path }) }, path),
    count ? counted(count, "cosmetic change") : "formatting only",
  ];
  const title = `${cosmeticCount ? counted(cosmeticCount, "cosmetic change") : "Formatting only"} in ${counted(cosmetic.count, "file")}`;
  return el(
    "section",
    fold(title, isPrinted, () => [
      table("cosmetic", null, cosmetic.rows, isPrinted ? Infinity : ROWS_PER_STEP, cells),
      restNote(cosmetic, ""),
    ]),
  );
}
