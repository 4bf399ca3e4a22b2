// The graph of nodes. Objects and unlisted files are numbered from 0; the tree's own rows are negative.

const STATUSES = ["new", "changed", "unchanged", "moved", "reused", "unused"];
const [SUMMARY, UNREACHABLE, UNUSED, UNLISTED] = [-1, -2, -3, -4];
const SECTIONS = new Map([
  [
    UNREACHABLE,
    {
      key: "unreachable",
      title: "Unreachable",
      text: "No chain of references leads to these objects from the top of the catalog. They are still part of the release.",
    },
  ],
  [UNUSED, { key: "unused", title: "Unused", text: "These objects are no longer part of the release." }],
  [
    UNLISTED,
    {
      key: "unlisted",
      title: "Unlisted files",
      text: "No object lists these files, but they belong to the package.",
    },
  ],
]);

const folded = (text) => text.normalize("NFC").toLowerCase();
const wordsOf = (query) => folded(query).split(/\s+/).filter(Boolean);

class Model {
  constructor({ summary, outline, nodesPerBlock }) {
    Object.assign(this, outline, { summary, nodesPerBlock, length: outline.names.length });
    this.starts = new Uint32Array(this.length + 1);
    this.memberCounts.forEach((count, node) => (this.starts[node + 1] = this.starts[node] + count));
    this.counts = Object.fromEntries(STATUSES.map((status) => [status, 0]));
    this.sections = new Map([
      [UNREACHABLE, this.unreachable],
      [UNUSED, []],
      [UNLISTED, []],
    ]);
    for (let node = 0; node < this.length; node++) {
      const status = this.status(node);
      if (this.isFile(node)) this.sections.get(UNLISTED).push(node);
      else if (status === "unused") this.sections.get(UNUSED).push(node);
      if (status && !this.isFile(node)) this.counts[status]++;
    }
    this.tops = [SUMMARY, ...this.roots, ...[...SECTIONS.keys()].filter((id) => this.memberCount(id))];
    this.breaking = new Set(summary.review?.breakingNodes);
    this.indexParents();
    this.indexNamesakes();
  }

  indexParents() {
    const starts = (this.parentStarts = new Uint32Array(this.length + 2));
    for (const member of this.members) starts[member + 2]++;
    for (let at = 2; at < starts.length; at++) starts[at] += starts[at - 1];
    this.parentList = new Uint32Array(this.members.length);
    for (let node = 0; node < this.length; node++) {
      for (let at = this.starts[node]; at < this.starts[node + 1]; at++) {
        this.parentList[starts[this.members[at] + 1]++] = node;
      }
    }
  }

  /** Numbers the nodes that share class and name from 1, as all do in many ODX packages. */
  indexNamesakes() {
    const classes = new Map();
    this.ordinals = new Uint32Array(this.length);
    this.names.forEach((name, node) => {
      const latest = classes.get(this.classes[node]) ?? new Map();
      const before = latest.get(name);
      if (before !== undefined) this.ordinals[node] = (this.ordinals[before] ||= 1) + 1;
      classes.set(this.classes[node], latest.set(name, node));
    });
  }

  get title() {
    const { catalogFile, name, source } = this.summary;
    return (catalogFile && name) || source.origin.split(/[\\/]/).findLast(Boolean) || "Catalog";
  }
  status(node) {
    return STATUSES[this.statuses[node]];
  }
  isFile(node) {
    return node >= this.objectCount;
  }
  memberCount(node) {
    return node < 0 ? (this.sections.get(node)?.length ?? 0) : this.memberCounts[node];
  }
  membersOf(node) {
    return node < 0
      ? (this.sections.get(node) ?? [])
      : this.members.slice(this.starts[node], this.starts[node + 1]);
  }
  parentCount(node) {
    return this.parentStarts[node + 1] - this.parentStarts[node];
  }
  parentsOf(node) {
    return [...new Set(this.parentList.subarray(this.parentStarts[node], this.parentStarts[node + 1]))];
  }

  /** The first file of an object whose name is empty or shared, and so says little. */
  alias(node) {
    return node < 0 || (this.names[node] && !this.ordinals[node]) ? "" : this.paths[node].split("\n", 1)[0];
  }

  name(node) {
    if (node < 0) return SECTIONS.get(node)?.title ?? "Summary";
    return this.alias(node) || this.names[node] || "(no name)";
  }

  /** What is shown beside the name of a node that has namesakes. */
  distinction(node) {
    return this.alias(node) ? this.names[node] : this.ordinals[node] ? this.versions[node] : "";
  }

  icon(node) {
    if (node < 0) return node === SUMMARY ? "summary" : "section";
    return this.isFile(node) ? "file" : this.memberCount(node) ? "group" : "object";
  }

  /**
   * Made of class and name, so that a name that is unique also leads there on the page of another release.
   * A spot leads on to one of its files.
   */
  href(node, spot = {}) {
    if (node < 0) return `#${SECTIONS.get(node)?.key ?? ""}`;
    const parts = [this.classes[node], this.names[node]].map(encodeURIComponent);
    const ordinal = this.ordinals[node] > 1 ? `/${this.ordinals[node]}` : "";
    const query = String(
      new URLSearchParams(Object.entries(spot).filter(([, value]) => value !== undefined)),
    );
    return `#/${parts.join("/")}${ordinal}${query && `?${query}`}`;
  }

  /** The node that a fragment names, or undefined. */
  resolve(fragment) {
    if (!fragment.startsWith("#/"))
      return [SUMMARY, ...SECTIONS.keys()].find((id) => this.href(id) === (fragment || "#"));
    try {
      const [, type, name, ordinal = 1] = fragment.split("?")[0].split("/").map(decodeURIComponent);
      const fits = (own, node) =>
        own === name && this.classes[node] === type && (this.ordinals[node] || 1) === Number(ordinal);
      const node = this.names.findIndex(fits);
      return node < 0 ? undefined : node;
    } catch {
      return undefined;
    }
  }

  /** The shortest way from the top of the tree to a node, both ends included. */
  pathTo(node) {
    if (node < 0) return [node];
    this.cameFrom ??= this.searchBreadthFirst();
    const path = [];
    for (let at = node; at !== undefined; at = this.cameFrom.get(at)) path.push(at);
    return path.reverse();
  }

  /** Every node once, from the top of the tree down, at the place where `pathTo` finds it. */
  treeOrder() {
    if (this.order) return this.order;
    this.cameFrom ??= this.searchBreadthFirst();
    const [order, pending] = [new Set(), this.tops.toReversed()];
    while (pending.length) {
      const node = pending.pop();
      if (order.has(node)) continue;
      order.add(node);
      for (const member of this.membersOf(node).toReversed()) {
        if (this.cameFrom.get(member) === node) pending.push(member);
      }
    }
    return (this.order = [...order]);
  }

  /** Whether its status, or else its title block or what the catalog says of it, has changed. */
  differs(node) {
    this.remarkedNodes ??= new Set(this.remarked);
    return (this.status(node) ?? "unchanged") !== "unchanged" || this.remarkedNodes.has(node);
  }

  /** Whether an object with a breaking change lies anywhere below it. */
  holdsBreaking(node) {
    if (!this.aboveBreaking) {
      this.aboveBreaking = new Set([...this.breaking].flatMap((below) => this.parentsOf(below)));
      for (const group of this.aboveBreaking)
        this.parentsOf(group).forEach((it) => this.aboveBreaking.add(it));
    }
    return this.aboveBreaking.has(node);
  }

  /** Sections come last, so that an object is found in its own group where it has one. */
  searchBreadthFirst() {
    const cameFrom = new Map();
    for (const queue of [[...this.roots], ...[...SECTIONS.keys()].map((id) => [id])]) {
      for (const top of queue) cameFrom.set(top, undefined);
      for (const parent of queue) {
        for (const member of this.membersOf(parent)) {
          if (cameFrom.has(member)) continue;
          cameFrom.set(member, parent);
          queue.push(member);
        }
      }
    }
    return cameFrom;
  }

  /** The wanted nodes that have every word of the query. */
  find(query, isWanted) {
    const words = wordsOf(query);
    const text = (name, at) =>
      folded(`${name}\n${this.classes[at]}\n${this.versions[at]}\n${this.paths[at]}\n${this.titles[at]}`);
    if (words.length) this.haystacks ??= this.names.map(text);
    const found = [];
    for (let node = 0; node < this.length; node++) {
      if (!isWanted(node)) continue;
      if (words.every((word) => this.haystacks[node].includes(word))) found.push(node);
    }
    return found;
  }
}

const spotOf = (fragment) => Object.fromEntries(new URLSearchParams(fragment.split("?")[1]));

function nodeLink(model, node) {
  const distinction = model.distinction(node);
  return el(
    "a",
    { href: model.href(node) },
    model.name(node),
    distinction && el("span.dim", ` ${distinction}`),
  );
}
