// The names inside the files, such as those of services and signals. They are read at the first search.

/**
 * @typedef {"breaking" | "removed" | "added" | "changed" | null} NameMark
 * @typedef {{ node: number, path: string, kind: string, mark: NameMark, hasChanges: boolean, names: string[] }} NameGroup
 * @typedef {{ node: number, name: string, group: NameGroup }} NameHit
 */

/** @type {NameMark[]} */
const GRAVEST_FIRST = ["breaking", "removed", "added", "changed", null];

class NameIndex {
  /** @param {NameGroup[]} groups */
  constructor(groups) {
    const rank = (/** @type {NameGroup} */ group) => GRAVEST_FIRST.indexOf(group.mark);
    this.groups = groups
      .toSorted((one, other) => rank(one) - rank(other))
      .map((group) => ({ group, kind: folded(group.kind), texts: group.names.map(folded) }));
  }

  /** @param {PackPlace | null} place */
  static async read(place) {
    return new NameIndex(place ? parseJson(await readBytes(place)) : []);
  }

  /**
   * The names that have every word, or whose kind is that word. Exact ones come first, and then the gravest.
   * @param {string} query
   * @param {(group: NameGroup) => boolean} isWanted
   */
  find(query, isWanted) {
    const all = wordsOf(query);
    /** @type {[NameHit[], NameHit[]]} */
    const [exact, others] = [[], []];
    for (const { group, kind, texts } of this.groups) {
      if (!isWanted(group)) continue;
      const words = all.filter((word) => word !== kind);
      const whole = words.join(" ");
      texts.forEach((text, at) => {
        if (!words.every((word) => text.includes(word))) return;
        (text === whole ? exact : others).push({ node: group.node, name: group.names[at], group });
      });
    }
    return exact.concat(others);
  }
}

/** A name leads to its changes, or else to its place in the text. @param {NameHit} hit @returns {Spot} */
const spotOfHit = ({ name, group: { path, hasChanges } }) =>
  hasChanges ? { path, name } : { path, text: name };

/** For the tree: the look of its row, the words of its tooltip, and its parts. @param {NameHit} hit */
function hitRow({ name, group: { kind, path, mark } }) {
  const sign = mark && (mark === "breaking" ? badge(mark) : changeBadge(mark));
  const where = [kind, `in ${path.split("/").at(-1)}`].filter(Boolean).join(" ");
  return ["name", [name, kind, path], [icon("label"), el("span.name", name), el("span.aside", where), sign]];
}
