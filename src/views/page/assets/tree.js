// The left pane. A group gets its rows when it is opened, and only the rows in view are drawn.

const ROW_HEIGHT = 28;
const SPARE_ROWS = 12;
const ROWS_OPEN_AT_FIRST = 200;
const DEEPEST_INDENT = 12;
// Browsers cut an element off at about 17 million pixels, so beyond this a pixel scrolls further.
const MOST_HEIGHT = 8_000_000;

class Tree {
  constructor(model, onChoose) {
    Object.assign(this, {
      model,
      onChoose,
      view: byId("tree"),
      holder: byId("rows"),
      current: null,
      drawn: new Map(),
    });
    this.rows = this.treeRows = model.tops.map((node) => this.row(node, null));
    this.openFirstLevels();
    // Names often differ only at their ends, so long ones get a wider pane.
    const longest = Math.max(
      ...this.rows.slice(0, ROWS_OPEN_AT_FIRST).map((row) => model.name(row.node).length),
    );
    byId("side").style.setProperty("--wanted", `${longest + 12}ch`);
    this.view.onscroll = () => this.drawNewRows();
    this.view.onkeydown = (event) => this.press(event);
    new ResizeObserver(() => this.drawNewRows()).observe(this.view);
  }

  get isFiltered() {
    return this.rows !== this.treeRows;
  }

  row(node, parent) {
    let isCycle = false;
    // A node can lie above itself only if there are two ways into it.
    if (parent && this.model.memberCount(node) && (this.model.parentCount(node) > 1 || this.isTop(node))) {
      for (let above = parent; above && !isCycle; above = above.parent) isCycle = above.node === node;
    }
    const canOpen = !isCycle && this.model.memberCount(node) > 0;
    return { node, parent, depth: parent ? parent.depth + 1 : 0, isCycle, canOpen, isOpen: false };
  }

  isTop(node) {
    this.topNodes ??= new Set([...this.model.roots, ...this.model.unreachable]);
    return this.topNodes.has(node) || this.model.status(node) === "unused";
  }

  openFirstLevels() {
    for (let depth = 0, opened = true; opened; depth++) {
      const level = this.rows.filter((row) => row.depth === depth && row.canOpen);
      const fits = (row) => this.rows.length + this.model.memberCount(row.node) <= ROWS_OPEN_AT_FIRST;
      opened = false;
      // A reviewer is better served by all groups than by the unchanged members of the first few.
      const levelSize = level.reduce((sum, row) => sum + this.model.memberCount(row.node), this.rows.length);
      const hasDelta = this.model.summary.mode !== "release";
      if (hasDelta && level.length > 1 && levelSize > ROWS_OPEN_AT_FIRST) return;
      for (const row of level) {
        if (!fits(row) && (depth > 0 || row.node !== this.model.roots[0])) continue;
        this.open(row);
        opened = true;
      }
    }
  }

  open(row, at = this.rows.indexOf(row)) {
    if (!row.canOpen || row.isOpen) return;
    const after = this.rows.splice(at + 1);
    for (const member of this.model.membersOf(row.node)) this.rows.push(this.row(member, row));
    for (const later of after) this.rows.push(later);
    row.isOpen = true;
  }

  close(row) {
    const first = this.rows.indexOf(row) + 1;
    let end = first;
    while (this.rows[end]?.depth > row.depth) end++;
    const gone = this.rows.splice(first, end - first);
    row.isOpen = false;
    if (gone.includes(this.current)) this.choose(row);
  }

  toggle(row) {
    if (row.isOpen) this.close(row);
    else this.open(row);
    this.draw();
  }

  /** Shows these nodes and names inside files as a flat list, or with null the tree again. */
  filter(nodes, hits) {
    const rows = nodes?.map((node) => ({ node, depth: 0 }));
    this.rows = rows?.concat(hits.map((hit) => ({ node: hit.node, depth: 0, hit }))) ?? this.treeRows;
    this.current = null;
    this.view.scrollTop = 0;
  }

  /** Makes a node the current one, and opens the groups above it. */
  reveal(node) {
    if (this.current?.node !== node) {
      this.current =
        this.isFiltered || node === undefined
          ? this.rows.find((row) => row.node === node && !row.hit)
          : this.openPathTo(node);
    }
    this.scrollToCurrent();
  }

  openPathTo(node) {
    let [row, at] = [null, 0];
    for (const step of this.model.pathTo(node)) {
      if (row) this.open(row, at);
      while (at < this.rows.length && (this.rows[at].node !== step || this.rows[at].parent !== row)) at++;
      row = this.rows[at];
    }
    return row;
  }

  choose(row, { isStep = false } = {}) {
    if (!row) return;
    this.current = row;
    this.scrollToCurrent();
    this.onChoose(row.node, row.hit && spotOfHit(row.hit), isStep);
  }

  /** Sizes the list, and returns how many of its pixels pass for each one that is scrolled. */
  measure() {
    const [full, seen] = [this.rows.length * ROW_HEIGHT, this.view.clientHeight];
    this.holder.style.height = `${Math.min(full, MOST_HEIGHT)}px`;
    return full > MOST_HEIGHT ? (full - seen) / (MOST_HEIGHT - seen) : 1;
  }

  scrollToCurrent() {
    const [scale, seen] = [this.measure(), this.view.clientHeight];
    const [top, scrolled] = [this.rows.indexOf(this.current) * ROW_HEIGHT, this.view.scrollTop * scale];
    const wanted = Math.min(top, Math.max(scrolled, top + ROW_HEIGHT - seen));
    const isFar = Math.abs(wanted - scrolled) > seen;
    if (top >= 0) this.view.scrollTop = (isFar ? top - seen / 3 : wanted) / scale;
    this.draw();
  }

  draw() {
    this.drawn.clear();
    fill(this.holder);
    this.drawNewRows();
  }

  /** Keeps the rows that are still in view, so that scrolling costs only those that enter. */
  drawNewRows() {
    const scale = this.measure();
    const { scrollTop, clientHeight } = this.view;
    const first = Math.max(0, Math.floor((scale * scrollTop) / ROW_HEIGHT) - SPARE_ROWS);
    const rows = this.rows.slice(first, first + Math.ceil(clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS);
    for (const [row, element] of this.drawn) {
      if (!rows.includes(row) && this.drawn.delete(row)) element.remove();
    }
    let next = this.holder.firstChild;
    rows.forEach((row, at) => {
      if (this.drawn.has(row)) next = next.nextSibling;
      else this.drawn.set(row, this.holder.insertBefore(this.drawRow(row), next));
      this.drawn.get(row).style.top = `${(first + at) * ROW_HEIGHT - (scale - 1) * scrollTop}px`;
    });
    this.view.setAttribute("aria-activedescendant", byId("current") ? "current" : "");
  }

  drawRow(row) {
    const isCurrent = row === this.current;
    const [look, title, parts] = row.hit ? hitRow(row.hit) : this.nodeRow(row);
    const element = el(
      `div.row.is-${look}`,
      {
        id: isCurrent ? "current" : undefined,
        role: "treeitem",
        title: visible(title.filter(Boolean).join(" · ")),
        "aria-level": row.depth + 1,
        "aria-selected": isCurrent,
        "aria-expanded": row.canOpen ? row.isOpen : undefined,
        // A click redraws the row, so a second one is told by its count rather than by `dblclick`.
        onclick: (event) => (event.detail === 2 && row.canOpen ? this.toggle(row) : this.choose(row)),
      },
      parts,
    );
    element.style.paddingLeft = `${(this.isFiltered ? 8 : 2) + 16 * Math.min(row.depth, DEEPEST_INDENT)}px`;
    return element;
  }

  /** Its look, the words of its tooltip, and its parts. */
  nodeRow(row) {
    const { model } = this;
    const { node } = row;
    const [status, flag] = [model.status(node), model.summary.flagged[node]];
    const parents = node < 0 ? [] : model.parentsOf(node);
    const where = this.isFiltered && parents.length > 0 && `in ${model.name(parents[0])}`;
    const aside =
      (!model.alias(node) && model.distinction(node)) ||
      where ||
      (row.canOpen && !row.isOpen && number(model.memberCount(node)));
    const isShared = parents.length > 1 && !row.isCycle;
    const twist = (event) => {
      event.stopPropagation();
      this.toggle(row);
    };
    const parts = [
      !this.isFiltered &&
        el("span.twisty", { onclick: row.canOpen ? twist : undefined }, row.canOpen && icon("chevron")),
      icon(model.icon(node)),
      el("span.name", model.name(node)),
      el("span.aside", aside),
      row.isCycle && el("span.tag", { title: "This object contains itself" }, "cycle"),
      isShared && el("span.tag", { title: `In ${parents.length} groups` }, "shared"),
      flag &&
        el("span.flag", { role: "img", title: `Has ${flag}s`, "aria-label": `has ${flag}s` }, icon(flag)),
      model.holdsBreaking(node) &&
        el(
          "span.flag",
          { role: "img", title: "Holds breaking changes", "aria-label": "holds breaking changes" },
          icon("breaking"),
        ),
      badge(model.breaking.has(node) ? "breaking" : status),
      !status && model.summary.mode === "release" && el("span.version", model.versions[node]),
    ];
    return [status ?? "plain", [model.name(node), model.classes[node], model.distinction(node)], parts];
  }

  step(by) {
    const at = Math.max(0, Math.min(this.rows.length - 1, this.rows.indexOf(this.current) + by));
    this.choose(this.rows[at], { isStep: true });
  }

  press(event) {
    const row = this.current;
    const page = Math.floor(this.view.clientHeight / ROW_HEIGHT) - 1;
    const toggle = () => row?.canOpen && this.toggle(row);
    const action = {
      ArrowDown: () => this.step(1),
      ArrowUp: () => this.step(-1),
      PageDown: () => this.step(page),
      PageUp: () => this.step(-page),
      Home: () => this.step(-Infinity),
      End: () => this.step(Infinity),
      ArrowRight: () => (row?.isOpen ? this.step(1) : toggle()),
      ArrowLeft: () => (row?.isOpen ? toggle() : this.choose(row?.parent, { isStep: true })),
      Enter: () => byId("detail").focus(),
      " ": toggle,
    }[event.key];
    if (!action || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
  }
}
