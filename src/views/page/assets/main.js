// Joins the panes: the address names what is shown, and search and filters narrow the tree.

class App {
  constructor(model) {
    Object.assign(this, { model, filters: new Set(), search: byId("search"), turn: 0 });
    this.tree = new Tree(model, (node, spot, isStep) => this.go(node, spot, isStep));
    this.drawMasthead();
    this.listen();
    this.node = model.resolve(location.hash);
    this.narrow();
  }

  drawMasthead() {
    const { model } = this;
    document.title = `${visible(model.title)} · catsync`;
    fill(
      byId("home"),
      el("strong", model.title),
      model.summary.catalogFile && el("span.tag", model.summary.dialect),
    );
    for (const tool of ["print", "theme"]) fill(byId(tool), icon(tool));
    this.search.before(icon("search"));
    const key = (name) => el("kbd", name);
    const hasDelta = model.summary.mode !== "release";
    fill(
      byId("keys"),
      hasDelta ? [key("n"), key("p"), " next, previous change"] : [key("↑"), key("↓"), " move"],
    );
    const filters = hasDelta ? [...(model.breaking.size ? ["breaking"] : []), ...STATUSES] : [];
    const chip = (filter) => {
      const onclick = () => {
        if (!this.filters.delete(filter)) this.filters.add(filter);
        this.narrow();
      };
      const isBreaking = filter === "breaking";
      const disabled = isBreaking || model.statuses.includes(STATUSES.indexOf(filter)) ? undefined : "";
      return el(
        `button.chip.${filter}`,
        { onclick, disabled },
        icon(filter),
        capital(filter),
        el("strong", number(isBreaking ? model.breaking.size : model.counts[filter])),
      );
    };
    this.chips = new Map(filters.map((filter) => [filter, chip(filter)]));
    fill(byId("filters"), [...this.chips.values()]);
  }

  listen() {
    onhashchange = () => this.show(this.model.resolve(location.hash), spotOf(location.hash));
    onbeforeprint = () => fill(byId("paper"), el("article", summaryPage(this.model, { isPrinted: true })));
    onafterprint = () => fill(byId("paper"));
    document.onkeydown = (event) => this.press(event);
    this.search.oninput = async () => {
      if (!this.names) {
        this.narrow();
        await this.readNames();
      }
      this.narrow();
    };
    byId("clear").onclick = () => this.showAll();
    byId("print").onclick = () => print();
    byId("theme").onclick = () => {
      const { dataset } = document.documentElement;
      const isDark = dataset.theme
        ? dataset.theme === "dark"
        : matchMedia("(prefers-color-scheme: dark)").matches;
      dataset.theme = isDark ? "light" : "dark";
    };
  }

  readNames() {
    return (this.reading ??= NameIndex.read(this.model.summary.names.place).then(
      (names) => (this.names = names),
    ));
  }

  press(event) {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    // A file's own search field takes every key.
    if (event.target !== this.search && event.target.type === "search") return;
    const enterResults = async () => {
      await this.readNames();
      this.tree.view.focus();
      this.tree.choose(this.tree.rows[0]);
    };
    const actions =
      event.target === this.search
        ? { ArrowDown: enterResults, Enter: enterResults }
        : {
            "/": () => (this.search.focus(), this.search.select()),
            n: () => this.nextChange(1),
            p: () => this.nextChange(-1),
          };
    const action = event.key === "Escape" ? () => this.showAll() : actions[event.key];
    if (!action) return;
    event.preventDefault();
    action();
  }

  nextChange(direction) {
    const { model } = this;
    if (this.tree.isFiltered) return this.tree.step(direction);
    const order = model.treeOrder();
    const here = order.indexOf(this.node);
    const start = here > 0 || direction > 0 ? here : order.length;
    for (let at = start + direction; at >= 0 && at < order.length; at += direction) {
      if (model.differs(order[at])) return this.go(order[at], undefined, true);
    }
  }

  showAll() {
    this.search.value = "";
    this.filters.clear();
    this.narrow();
    this.tree.view.focus();
  }

  narrow() {
    const { model, filters } = this;
    const query = this.search.value.trim();
    const passes = (node, isBreaking) =>
      !filters.size || filters.has(model.status(node)) || (isBreaking && filters.has("breaking"));
    const found =
      query || filters.size ? model.find(query, (node) => passes(node, model.breaking.has(node))) : null;
    const hits = (query && this.names?.find(query, (it) => passes(it.node, it.mark === "breaking"))) || [];
    this.tree.filter(found, hits);
    this.tree.reveal(this.node);
    for (const [filter, chip] of this.chips) chip.setAttribute("aria-pressed", filters.has(filter));
    const fileCount = found ? found.filter((node) => model.isFile(node)).length : 0;
    const objects = counted(model.objectCount, "object");
    const matches = [
      found?.length && `${number(found.length - fileCount)} of ${objects}`,
      fileCount && counted(fileCount, "file"),
      hits.length && `${counted(hits.length, "name")} in files`,
    ].filter(Boolean);
    const nothing = query && !this.names ? "Searching…" : "Nothing matches";
    fill(byId("count"), found ? matches.join(", ") || nothing : objects);
    const { leftOut } = model.summary.names;
    fill(
      byId("unsearched"),
      query && leftOut > 0 && `Not all names in ${counted(leftOut, "file")} are searched.`,
    );
    byId("clear").hidden = !found;
    byId("keys").hidden = Boolean(found);
  }

  /** A step with the keys replaces the address, so that Back does not retrace each one. */
  go(node, spot, isStep) {
    clearTimeout(this.addressTimer);
    const href = this.model.href(node, spot);
    // Browsers refuse a flood of changes to the history, as a key that is held down would make.
    if (isStep) this.addressTimer = setTimeout(() => history.replaceState(null, "", href), 100);
    else if (href !== (location.hash || "#")) history.pushState(null, "", href);
    this.show(node, spot);
  }

  async show(node, spot = {}) {
    const { model } = this;
    const turn = ++this.turn;
    this.node = node;
    this.tree.reveal(node);
    let page;
    if (node === undefined)
      page = [el("p.verdict", "The link names an object that is not on this page."), summaryPage(model)];
    else if (node === SUMMARY) page = summaryPage(model);
    else if (node < 0) page = sectionPage(model, node);
    else
      page = await readDetail(model, node)
        .then((detail) => nodePage(model, node, detail, spot))
        .catch(failure);
    if (turn !== this.turn) return;
    // A link that was followed with the keys is about to go, and the focus would go with it.
    if (byId("detail").contains(document.activeElement)) byId("detail").focus();
    fill(byId("detail"), el("article", page)).scrollTop = 0;
  }
}

const failure = (error) => `This page cannot be shown: ${error.message}.`;

async function start() {
  const model = new Model(await readIndex());
  byId("splash").hidden = true;
  byId("app").hidden = false;
  const app = new App(model);
  await app.show(app.node, spotOf(location.hash));
  app.tree.view.focus();
}

start().catch((error) => {
  byId("app").hidden = true;
  fill(byId("splash"), failure(error)).hidden = false;
});
