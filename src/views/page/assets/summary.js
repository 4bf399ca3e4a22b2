// The first page of the right pane, which is also what is printed.

const MOST_PRINTED_OBJECTS = 2000;
/** In a longer list of changes, each line of an outline is cut off at the edge of the screen. */
const MOST_WRAPPED_ROWS = 6;

function bar(kind, share) {
  const filled = el("span");
  filled.style.width = share > 0 ? `max(3px, ${100 * share}%)` : "0";
  return el(`div.bar.${kind}`, { "aria-hidden": true }, filled);
}

const figure = (label, value, detail) =>
  el("div.figure", el("div.label", label), el("div.value", value), el("div.dim", detail));

/** Never rounded to none or all where it is not. */
function percent(share) {
  if (share > 0 && share < 0.001) return "under 0.1%";
  return share < 1 && share > 0.999 ? "over 99.9%" : `${Number((100 * share).toFixed(1))}%`;
}

function shipment({ shipped, total, unsizedFiles, catalogFile }) {
  const saved = { files: total.files - shipped.files, bytes: total.bytes - shipped.bytes };
  const isKnown = !unsizedFiles && total.bytes > 0;
  const part = ({ files, bytes }) =>
    separated([counted(files, "file"), isKnown && percent(bytes / total.bytes)], " · ");
  return el(
    "div.card.shipment",
    el(
      "div.figures",
      figure(
        "Shipped",
        unsizedFiles && shipped.files && !shipped.bytes ? "unknown" : size(shipped.bytes),
        part(shipped),
      ),
      figure("Saved", unsizedFiles ? "unknown" : size(saved.bytes), part(saved)),
    ),
    isKnown && bar("whole", shipped.bytes / total.bytes),
    el(
      "p.dim.small",
      `Sizes are before compression${catalogFile ? ", and without the catalog" : ""}.`,
      unsizedFiles > 0 && ` The size of ${counted(unsizedFiles, "file")} is not known.`,
    ),
  );
}

function inventory(model) {
  const { total, unsizedFiles, findings, errorCount, catalogFile } = model.summary;
  const objectCount = model.objectCount - model.counts.unused;
  const groupCount = model.memberCounts.filter(Boolean).length;
  const unlistedCount = model.memberCount(UNLISTED);
  const fileNote = unsizedFiles
    ? `${number(unsizedFiles)} missing`
    : unlistedCount
      ? `${number(unlistedCount)} unlisted`
      : catalogFile && "besides the catalog";
  return el(
    "div.card.inventory",
    el(
      "div.figures",
      figure(
        "Objects",
        number(objectCount),
        groupCount ? `with ${counted(groupCount, "group")}` : "no groups",
      ),
      figure("Files", number(total.files), fileNote),
      figure("Size", unsizedFiles && !total.bytes ? "unknown" : size(total.bytes), "before compression"),
      figure("Findings", number(findings.count), counted(errorCount, "error")),
    ),
  );
}

function largestFiles(model) {
  const { largest, mode } = model.summary;
  const cells = ({ path, size: bytes, node }) => [
    el("a", { href: model.href(node) }, path),
    bar("thin", bytes / largest[0].size),
    size(bytes),
  ];
  return (
    largest.length > 0 &&
    section(
      mode === "release" ? "Largest files" : "Largest files shipped",
      table("largest", null, largest, Infinity, cells),
    )
  );
}

/** A list of the summary, with a word on the rows that the page does not hold. */
function listSection(title, list, draw, where) {
  return (
    list.count > 0 && section(`${title} (${number(list.count)})`, draw(list.rows), restNote(list, where))
  );
}

/** The lines of the preview for one edited file. */
function fileOutline(model, node, { path, lines }, isNamed) {
  const href = model.href(node, { path });
  const line = ({ change, text }) =>
    change
      ? [el(`span.word.${CHANGE_LOOKS[change]}`, change), el("span", { title: visible(text) }, text)]
      : text.startsWith("…")
        ? el("a", { href }, text)
        : el("span.dim", text);
  return el("div.outline", isNamed && el("a", { href }, path), lines.map(line));
}

function changeTable(model, rows, step) {
  const cells = ({ node, reasons, inside = [] }) => [
    badge(model.status(node)),
    [nodeLink(model, node), el("span.dim", ` ${model.isFile(node) ? "unlisted file" : model.classes[node]}`)],
    [
      reasons.join("; "),
      model.breaking.has(node) && el("span.dim", " · its breaking changes are above"),
      inside.map((file) => fileOutline(model, node, file, model.paths[node] !== file.path)),
    ],
  ];
  return table(
    rows.length > MOST_WRAPPED_ROWS ? "changes.terse" : "changes",
    ["Status", "Object", "What changed"],
    rows,
    step,
    cells,
  );
}

function contentNote({ budgetBytes, contentBytes, overBudget }) {
  if (budgetBytes === null) return "It holds no file content.";
  const rest = overBudget ? `; ${number(overBudget)} more did not fit` : "";
  return `It holds ${size(contentBytes)} of files and diffs, of a budget of ${size(budgetBytes)}${rest}.`;
}

function summaryPage(model, { isPrinted = false } = {}) {
  const { summary } = model;
  const { mode, source, reference, catalogFile } = summary;
  const onlyFile = !isPrinted && summary.onlyFile;
  const changesTitle = summary.review?.breakingCount ? "Other changes" : "Changes";
  const step = isPrinted ? Infinity : 20;
  const kind = { release: "Release", delta: "Changes from", container: "Incremental container" }[mode];
  const origins = reference
    ? [el("code", reference.origin), " to ", el("code", source.origin)]
    : el("code", source.origin);
  const digest = (label, release) => release?.digest && [label, el("code.digest", release.digest)];
  const counts = () =>
    el(
      "p.counts",
      STATUSES.map((status) => el("span", badge(status), ` ${number(model.counts[status])}`)),
    );
  const objects = () => ({
    rows: [...Array(Math.min(model.length, MOST_PRINTED_OBJECTS)).keys()],
    count: model.length,
  });
  return [
    el(
      "header.heading",
      el("div.trail", "Summary"),
      el("h1", model.title),
      el("p.subtitle", kind, " ", origins),
    ),
    mode === "release"
      ? !onlyFile && inventory(model)
      : [reviewVerdict(model), isPrinted && counts(), breakingSection(model, isPrinted)],
    onlyFile
      ? section(
          mode === "release" ? "File" : changesTitle,
          fileCard(summary, onlyFile, true, { isBelowBreaks: true }),
        )
      : mode !== "release" && [
          listSection(
            changesTitle,
            summary.changes,
            (rows) => changeTable(model, rows, step),
            "The status filters show all.",
          ),
          cosmeticSection(model, isPrinted),
        ],
    listSection(
      "Paths removed at the receiver",
      summary.removedPaths,
      (rows) => table("paths", null, rows, step, (path) => [path]),
      "",
    ),
    listSection(
      "Findings",
      summary.findings,
      (rows) => findingTable(model, rows, isPrinted ? step : 5),
      "Each object shows all of its own.",
    ),
    isPrinted &&
      mode === "release" &&
      listSection("Objects", objects(), (rows) => nodeTable(model, rows, step), ""),
    catalogFile &&
      described(summary.description, "Catalog", [
        ["Dialect", summary.dialect],
        digest("Release digest", source),
        digest("Reference digest", reference),
      ]),
    !isPrinted &&
      catalogFile &&
      section("Catalog file", fileCard(summary, catalogFile, Boolean(catalogFile.inside?.place))),
    mode !== "release" && !summary.onlyFile && section("Sizes", shipment(summary)),
    !summary.onlyFile && largestFiles(model),
    el(
      "p.colophon",
      `Made by ${summary.program}. `,
      !isPrinted && ["This page works offline. ", contentNote(summary)],
    ),
  ];
}
