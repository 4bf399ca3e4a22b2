// The right pane for one object, unlisted file or section.

const ROWS_PER_STEP = 50;
const DEEPEST_TRAIL = 6;
const MEANINGS = {
  new: "It is only in the new release.",
  changed: "It differs from the reference.",
  unchanged: "It is the same in both releases.",
  moved: "Its content is the same, in another place.",
  reused: "It is back from an earlier release.",
  unused: "It is no longer part of the release.",
};

const labelledRows = (items) => items.map(({ label, value }) => [label, value]);

function nodeTable(model, nodes, step = ROWS_PER_STEP) {
  const hasStatus = model.summary.mode !== "release";
  const cells = (node) => [
    nodeLink(model, node),
    model.classes[node],
    model.versions[node],
    ...(hasStatus ? [badge(model.status(node))] : []),
  ];
  return table("nodes", ["Name", "Class", "Version", ...(hasStatus ? ["Status"] : [])], nodes, step, cells);
}

/** Findings without `node` are those of the object that is shown. */
function findingTable(model, findings, step = ROWS_PER_STEP) {
  return table("findings", null, findings, step, ({ severity, message, code, file, line, column, node }) => {
    const place =
      node !== null ? `line ${line}, column ${column}` : [file, line, column].filter(Boolean).join(":");
    const about = separated([Number.isInteger(node) && nodeLink(model, node), place, code], " · ");
    return [
      el(`span.badge.${severity}`, icon(severity), capital(severity)),
      [el("div", message), el("div.dim.small", about)],
    ];
  });
}

/** Parents as links; null stands for the catalog. */
function parentLinks(model, parents) {
  if (!parents.length) return el("span.dim", "no group");
  const holder = el("span");
  const link = (parent) =>
    parent === null ? el("a", { href: "#" }, "the catalog") : nodeLink(model, parent);
  return [
    holder,
    inSteps(holder, parents, ROWS_PER_STEP, (parent, at) => el("span", at > 0 && ", ", link(parent))),
  ];
}

function verdict(model, node, { reasons = [], moved, renamed }) {
  const status = model.status(node);
  if (!status) return null;
  const isMarked = model.summary.mode === "container";
  return el(
    `div.verdict.${model.breaking.has(node) ? "breaking" : status}`,
    el(
      "div.lead",
      badge(status),
      model.breaking.has(node) && badge("breaking"),
      isMarked ? "As the container marks it." : MEANINGS[status],
    ),
    reasons.length > 0 &&
      el(
        "ul",
        reasons.map((reason) => el("li", reason)),
      ),
    (moved || renamed !== undefined) &&
      facts([
        moved && ["Moved from", parentLinks(model, moved.from)],
        moved && ["Moved to", parentLinks(model, moved.to)],
        renamed !== undefined && ["Probably the same as", nodeLink(model, renamed)],
      ]),
  );
}

function revisionHistory(revisions) {
  const companies = Map.groupBy(revisions, (revision) => revision.company);
  const rows = [...companies.values()].flat();
  const columns = [
    ["Company", (row) => row.company],
    ["Version", (row) => row.version],
    ["Date", (row) => row.date],
    ["State", (row) => row.state],
    ["Remarks", (row) => row.remarks.join("\n")],
  ].filter(([, cell]) => rows.some(cell));
  return table(
    "revisions",
    columns.map(([title]) => title),
    rows,
    ROWS_PER_STEP,
    (row) => columns.map(([, cell]) => cell(row)),
  );
}

function titleBlock({ description, titleBlock = [], changedFields = [] }) {
  // A title block that is made of nothing but the properties would only repeat them.
  const { owner, attributes = [], longNames = [] } = description ?? {};
  const properties = new Set([owner, ...[...attributes, ...longNames].map(({ value }) => value)]);
  if (!changedFields.length && titleBlock.every(({ value }) => properties.has(value))) return null;
  const changes = new Map(changedFields.map((change) => [change.field, change]));
  const rows = [...titleBlock, ...changedFields.filter((change) => change.new === null)].map(
    ({ field, label, value }) => {
      const change = changes.get(field);
      if (!change) return [label, value];
      const side = (tag, text) => (text === null ? el("span.dim", "none") : el(tag, text));
      return [label, [side("del", change.old), " → ", side("ins", change.new)]];
    },
  );
  return section("Title block", facts(rows));
}

/** What the catalog says of an object or of itself. `extra` are further rows of its properties. */
function described(
  { attributes, longNames = [], owner, text, revisions, variants, fieldSets },
  title,
  extra = [],
) {
  const fieldSet = ({ class: name, fields }) => [
    name && el("h3", name),
    facts(fields.map(({ label, value }) => [label, el("pre.field", value)])),
  ];
  const properties = [
    ...longNames.map(({ label, value }) => [label ? `Long name (${label})` : "Long name", value]),
    text && ["Description", text],
    owner && ["Owner", owner],
    ...extra,
    ...attributes.map(({ label, value }) => [el("code", label), value]),
  ];
  return [
    properties.some(Boolean) && section(title, facts(properties)),
    revisions && section("Revision history", revisionHistory(revisions)),
    variants && section("Usable for variants", facts(labelledRows(variants))),
    fieldSets && section("Fields", fieldSets.map(fieldSet)),
  ];
}

function pageHeading(model, node, subtitle) {
  const above = [SUMMARY, ...model.pathTo(node).slice(0, -1)];
  const trail = above
    .slice(-DEEPEST_TRAIL)
    .map((step) => el("a", { href: model.href(step) }, model.name(step)));
  const copy = async ({ target }) => {
    await navigator.clipboard.writeText(location.href);
    target.textContent = "Copied";
  };
  return el(
    "header.heading",
    el("div.trail", above.length > DEEPEST_TRAIL && "… / ", separated(trail, " / ")),
    el(
      "div.title",
      el("h1", model.name(node)),
      navigator.clipboard && el("button.quiet", { onclick: copy }, "Copy link"),
    ),
    el("p.subtitle", separated(subtitle, " · ")),
  );
}

function sectionPage(model, node) {
  return [
    pageHeading(model, node, [SECTIONS.get(node).text]),
    el("section", nodeTable(model, model.membersOf(node))),
  ];
}

function nodePage(model, node, detail, spot) {
  const { description, files, mentions, findings } = detail;
  const version = model.versions[node];
  const subtitle = model.isFile(node)
    ? ["A file that no object lists"]
    : [
        description.longNames?.[0].value,
        model.classes[node],
        version && `version ${version}`,
        model.alias(node) && model.names[node],
      ];
  const parents = [
    ...(model.hasOwnRoots && model.roots.includes(node) ? [null] : []),
    ...model.parentsOf(node),
  ];
  const parentLabel = model.status(node) === "unused" ? "Former parents" : "Parents";
  const about = [
    model.summary.catalogFile && titleBlock(detail),
    description &&
      model.summary.catalogFile &&
      described(description, "Properties", [
        parents.length > 0 && [parentLabel, parentLinks(model, parents)],
      ]),
  ];
  const content = [
    files.length > 0 &&
      section(
        files.length > 1 ? `Files (${number(files.length)})` : "File",
        fileCards(model.summary, files, spot),
      ),
    mentions &&
      section(
        "Other files that it names",
        el(
          "ul.plain",
          mentions.map((text) => el("li", el("code", text))),
        ),
      ),
    model.memberCount(node) > 0 &&
      section(`Members (${number(model.memberCount(node))})`, nodeTable(model, model.membersOf(node))),
  ];
  // A reviewer looks for the diff first; whoever browses, for what the object is.
  const isFileFirst = spot.path || files.some((file) => file.edit || file.inside || file.breaks);
  return [
    pageHeading(model, node, subtitle),
    verdict(model, node, detail),
    findings && section("Findings", findingTable(model, findings)),
    isFileFirst ? [content, about] : [about, content],
  ];
}
