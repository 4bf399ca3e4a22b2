// One card for each file: what it is, what became of it, and a way to its bytes.

const FILES_PER_STEP = 50;
const FILES_OPEN_AT_FIRST = 3;
const FILE_CHANGES = {
  added: ["new", "Added"],
  edited: ["changed", "Edited"],
  damaged: ["changed", "Damaged at the receiver"],
  dropped: ["unused", "Dropped"],
  same: ["unchanged", "Same bytes"],
  unverified: ["unchanged", "Not compared"],
};
const WHY_NO_DIFF = {
  "line-ends": "Only the line ends differ.",
  encoding: "The text is the same, in another encoding.",
  binary: "The bytes differ. This is not text, so there is no diff.",
  "too-large": "The bytes differ. The file is too large for a diff.",
  unavailable: "The bytes differ. A source has only the hash of this file, so there is no diff.",
};

/** Why a file or its diff is not on the page, if one is not. */
function whyAbsent({ budgetBytes, mode }, file) {
  const kind = file.edit?.comparison.kind;
  const lacking = [!file.stored && !file.absent && "The file", kind === "left-out" && "The diff"].filter(
    Boolean,
  );
  const { place, remark } = file.inside ?? {};
  const reasons = [!place && WHY_NO_DIFF[kind], kind !== "unavailable" && remark];
  if (file.absent && !file.edit) {
    reasons.push(mode === "container" ? "Not in this container." : "The source does not hold this file.");
  }
  if (lacking.length && budgetBytes !== null) {
    reasons.push(
      `${lacking.length > 1 ? "File and diff" : lacking[0]} did not fit in the page’s ${size(budgetBytes)} for content.`,
    );
  }
  return reasons.filter(Boolean).join(" ");
}

function fileCard(summary, file, isOpen, spot = {}) {
  const { edit, stored } = file;
  const viewer = el("div.viewer");
  const place = edit?.comparison.place;
  const changes = file.inside?.place;
  const views = [
    changes && ["Changes", () => viewChanges(changes, spot.name, spot.isBelowBreaks)],
    place && ["Diff", () => viewDiff(place, stored)],
    stored && ["View", () => viewFile(file, spot.text)],
  ].filter(Boolean);
  const tabs = views.map(([title, view]) => {
    const tab = el("button", { "aria-pressed": false, onclick: () => switchTo(tab, view) }, title);
    return tab;
  });
  async function switchTo(tab, view) {
    const isOn = (button) => button.getAttribute("aria-pressed") === "true";
    tabs.forEach((other) => other.setAttribute("aria-pressed", other === tab && !isOn(other)));
    fill(viewer);
    const content =
      isOn(tab) && (await view().catch((error) => note(`This cannot be shown: ${error.message}`)));
    if (isOn(tab)) fill(viewer, content);
  }
  if (isOpen) tabs.at(spot.text && stored ? -1 : 0)?.click();

  const [look, word] = FILE_CHANGES[file.change] ?? [];
  const hasDelta = summary.mode !== "release";
  const bytes = file.size !== null && [
    edit && size(edit.oldSize) !== size(file.size) && `${size(edit.oldSize)} → `,
    el("span", { title: counted(file.size, "byte") }, size(file.size)),
  ];
  const travel =
    hasDelta && file.change !== "dropped" && (file.ships ? el("strong", "shipped") : "not shipped");
  const hash = (label, value) => value && el("div.hash", el("span", label), el("code", value));
  const why = whyAbsent(summary, file);
  const heading = el(
    "header",
    el(
      "div.path",
      icon("file"),
      el("span", file.oldPath && el("span.dim", `${file.oldPath} → `), file.path),
      look && el(`span.badge.${look}`, icon(look), word),
      file.breaks && badge("breaking"),
    ),
    el("div.actions", tabs, stored && el("button", { onclick: () => saveFile(file) }, "Save")),
    el(
      "div.about",
      el("div", separated([bytes, travel, file.executable && "executable"], " · ")),
      el("div", hash("BLAKE3", file.blake3), hash("before", edit?.oldBlake3)),
    ),
  );
  return el("div.card.file", heading, why && note(why), viewer);
}

function fileCards(summary, files, spot) {
  const isMeant = (file) => file.path === spot.path;
  const differs = (file) => file.change && file.change !== "same";
  const rank = (file) =>
    [isMeant(file), file.breaks, file.edit || file.inside, differs(file), true].findIndex(Boolean);
  const sorted = files.toSorted((one, other) => rank(one) - rank(other));
  const holder = el("div");
  const isOpen = (file, at) =>
    spot.path ? isMeant(file) : at < FILES_OPEN_AT_FIRST && (files.length === 1 || file.edit || file.inside);
  return [
    holder,
    inSteps(holder, sorted, FILES_PER_STEP, (file, at) =>
      fileCard(summary, file, isOpen(file, at), isMeant(file) ? spot : {}),
    ),
  ];
}
