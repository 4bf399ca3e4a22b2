// Joins the panes: the address names what is shown, and search and filters narrow the tree.

class App {
  constructor(model) {
    Object.assign(this, { model, statuses: new Set(), search: byId("search"), turn: 0 });
    this.tree = new Tree(model, (node, isStep) => this.go(node, isStep));
    this.drawMasthead();
    this.listen();
    this.node = model.resolve(location.hash);
    this.narrow();
  }

  drawMasthead() {
    const { model } = this;
    document.title = `${visible(model.title)} · catsync`;
    fill(byId("home"), el("strong", model.title), el("span.tag", model.summary.dialect));
    for (const tool of ["print", "theme"]) fill(byId(tool), icon(tool));
    this.search.before(icon("search"));
    const key = (name) => el("kbd", name);
    const hasDelta = model.summary.mode !== "release";
    fill(
      byId("keys"),
      hasDelta ? [key("n"), key("p"), " next, previous change"] : [key("↑"), key("↓"), " move"],
    );
    this.chips = STATUSES.filter(() => hasDelta).map((status) => {
      const onclick = () => {
        if (!this.statuses.delete(status)) this.statuses.add(status);
        this.narrow();
      };
      const disabled = model.statuses.includes(STATUSES.indexOf(status)) ? undefined : "";
      return el(
        `button.chip.${status}`,
        { onclick, disabled },
        icon(status),
        capital(status),
        el("strong", number(model.counts[status])),
      );
    });
    fill(byId("filters"), this.chips);
  }

  listen() {
    onhashchange = () => this.show(this.model.resolve(location.hash));
    onbeforeprint = () => fill(byId("paper"), el("article", summaryPage(this.model, { isPrinted: true })));
    onafterprint = () => fill(byId("paper"));
    document.onkeydown = (event) => this.press(event);
    this.search.oninput = () => this.narrow();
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

  press(event) {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    // A file's own search field takes every key.
    if (event.target !== this.search && event.target.type === "search") return;
    const enterResults = () => {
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
      if (model.differs(order[at])) return this.go(order[at], true);
    }
  }

  showAll() {
    this.search.value = "";
    this.statuses.clear();
    this.narrow();
    this.tree.view.focus();
  }

  narrow() {
    const { model, statuses } = this;
    const query = this.search.value.trim();
    const found = query || statuses.size ? model.find(query, statuses) : null;
    this.tree.filter(found);
    this.tree.reveal(this.node);
    this.chips.forEach((chip, at) => chip.setAttribute("aria-pressed", statuses.has(STATUSES[at])));
    const fileCount = found ? found.filter((node) => model.isFile(node)).length : 0;
    const objects = counted(model.objectCount, "object");
    const matches = [
      found && `${number(found.length - fileCount)} of ${objects}`,
      fileCount && `, ${counted(fileCount, "file")}`,
    ];
    fill(byId("count"), found ? (found.length ? matches : "Nothing matches") : objects);
    byId("clear").hidden = !found;
    byId("keys").hidden = Boolean(found);
  }

  /** A step with the keys replaces the address, so that Back does not retrace each one. */
  go(node, isStep) {
    clearTimeout(this.addressTimer);
    const href = this.model.href(node);
    // Browsers refuse a flood of changes to the history, as a key that is held down would make.
    if (isStep) this.addressTimer = setTimeout(() => history.replaceState(null, "", href), 100);
    else if (href !== (location.hash || "#")) history.pushState(null, "", href);
    this.show(node);
  }

  async show(node) {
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
        .then((detail) => nodePage(model, node, detail))
        .catch(failure);
    if (turn !== this.turn) return;
    fill(byId("detail"), el("article", page)).scrollTop = 0;
  }
}

const failure = (error) => `This page cannot be shown: ${error.message}.`;

async function start() {
  const model = new Model(await readIndex());
  byId("splash").hidden = true;
  byId("app").hidden = false;
  const app = new App(model);
  await app.show(app.node);
  app.tree.view.focus();
}

start().catch((error) => {
  byId("app").hidden = true;
  fill(byId("splash"), failure(error)).hidden = false;
});
