// Builds elements. Every string becomes a text node: nothing on this page parses markup.

const byId = (id) => document.getElementById(id);

// Control characters and direction overrides could hide text, or make a name read as another.
const INVISIBLE = /[\0-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;

function visible(text) {
  const code = (c) => c.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
  return text.replace(INVISIBLE, (c) => `<U+${code(c)}>`);
}

/** `el("a.wide", { href }, "text", child)`. Children may be nested lists; absent ones are skipped. */
function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  if (children[0]?.constructor === Object) {
    for (const [name, value] of Object.entries(children.shift())) {
      if (typeof value === "function") element[name] = value;
      else if (value !== undefined) element.setAttribute(name, value);
    }
  }
  return fill(element, children);
}

function fill(element, ...children) {
  element.replaceChildren();
  for (const child of children.flat(Infinity)) {
    if (child) element.append(typeof child === "string" ? visible(child) : child);
  }
  return element;
}

function icon(name) {
  const svg = byId(`i-${name}`).cloneNode(true);
  svg.removeAttribute("id");
  svg.setAttribute("class", `icon ${name}`);
  svg.setAttribute("aria-hidden", "true");
  return svg;
}

const number = (count) => count.toLocaleString("en-US");
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
const capital = (word) => word[0].toUpperCase() + word.slice(1);
const separated = (items, between) => items.filter(Boolean).map((item, at) => [at > 0 && between, item]);

function size(bytes) {
  if (bytes < 1024) return `${bytes} B`;
  const power = Math.floor(Math.log2(bytes) / 10);
  return `${(bytes / 1024 ** power).toFixed(1)} ${"KMGTPE"[power - 1]}iB`;
}

/** A status as a sign and a word, so that colour only adds to it. */
const badge = (status) => status && el(`span.badge.${status}`, icon(status), capital(status));

const section = (title, ...body) => el("section", el("h2", title), body);
const note = (...text) => el("p.note", text);

/** Its content is drawn when it is first opened. */
function fold(title, isOpen, draw) {
  const body = el("div", isOpen && draw());
  const ontoggle = () => body.firstChild || fill(body, draw());
  return el(
    "details.fold",
    { open: isOpen ? "" : undefined, ontoggle },
    el("summary", icon("chevron"), title),
    body,
  );
}

/** A word on the rows of a list that the page does not hold. */
const restNote = ({ rows, count }, where) =>
  count > rows.length && note(`The first ${number(rows.length)} are listed here. ${where}`);

/** Rows of a label and a value. */
function facts(rows) {
  return el(
    "dl.facts",
    rows.filter(Boolean).map(([label, value]) => [el("dt", label), el("dd", value)]),
  );
}

/** Adds `items` to `holder` in steps that double, so that no list is too long to draw. Returns the button, if one is needed. */
function inSteps(holder, items, step, draw) {
  let shown = 0;
  const more = el("button.more", { onclick: showMore });
  function showMore() {
    const planned = shown + Math.max(step, shown);
    // The button would take the room of a last item.
    const end = planned + 1 >= items.length ? items.length : planned;
    for (; shown < end; shown++) holder.append(draw(items[shown], shown));
    more.textContent = `Show more (${number(items.length - shown)} left)`;
    if (shown < items.length) return;
    // Otherwise the keyboard would start again at the top of the page.
    if (document.activeElement === more)
      Object.assign(holder.lastChild, { tabIndex: -1 }).focus({ preventScroll: true });
    more.remove();
  }
  showMore();
  return shown < items.length && more;
}

function table(kind, headings, items, step, cells) {
  const body = el("tbody");
  const more = inSteps(body, items, step, (item) =>
    el(
      "tr",
      cells(item).map((cell) => el("td", [cell])),
    ),
  );
  const head =
    headings &&
    el(
      "thead",
      el(
        "tr",
        headings.map((heading) => el("th", heading)),
      ),
    );
  return el("div.card", el(`table.list.${kind}`, head, body), more);
}
