// The address space of a flash image as a bar. Wide gaps are cut out, so that the data can be seen.

/**
 * @typedef {{ start: number, end: number }} AddressRange
 * @typedef {Record<"data" | "added" | "removed" | "changed", AddressRange[]>} Addresses
 */

const MOST_SEGMENTS = 5;
/** A gap is cut out if it is wider than this share of all the data. */
const WIDE_GAP_SHARE = 0.25;
const ADDRESS_MARKS = /** @type {const} */ (["changed", "added", "removed"]);

/** @param {number} value */
const address = (value) => `0x${value.toString(16).toUpperCase().padStart(8, "0")}`;
/** @param {AddressRange} range */
const rangeText = ({ start, end }) => `${address(start)} to ${address(end - 1)}`;

/** The stretches between the widest gaps. @param {AddressRange[]} data Sorted, and not empty. */
function segmentsOf(data) {
  const total = data.reduce((sum, { start, end }) => sum + end - start, 0);
  const cuts = data
    .map((range, at) => ({ at, gap: at && range.start - data[at - 1].end }))
    .filter(({ gap }) => gap > WIDE_GAP_SHARE * total)
    .sort((one, other) => other.gap - one.gap)
    .slice(0, MOST_SEGMENTS - 1)
    .map(({ at }) => at)
    .sort((one, other) => one - other);
  return [0, ...cuts].map((first, at) => ({
    start: data[first].start,
    end: data[(cuts[at] ?? data.length) - 1].end,
  }));
}

/**
 * @param {Addresses} addresses
 * @param {(range: AddressRange) => void} choose Called with the mark that was clicked.
 */
function addressBar(addresses, choose) {
  if (!addresses.data.length) return null;
  const segments = segmentsOf(addresses.data);
  const total = segments.reduce((sum, { start, end }) => sum + end - start, 0);
  /** @param {AddressRange} segment */
  function drawSegment(segment) {
    const width = segment.end - segment.start;
    /** @param {AddressRange[]} ranges @param {(range: AddressRange) => HTMLElement} draw */
    const placed = (ranges, draw) =>
      ranges
        .map(({ start, end }) => ({ start: Math.max(start, segment.start), end: Math.min(end, segment.end) }))
        .filter(({ start, end }) => start < end)
        .map((range) => {
          const element = draw(range);
          element.style.left = `${(100 * (range.start - segment.start)) / width}%`;
          element.style.width = `${(100 * (range.end - range.start)) / width}%`;
          return element;
        });
    const marks = ADDRESS_MARKS.map((change) =>
      placed(addresses[change], (range) =>
        el(`span.mark.${CHANGE_LOOKS[change]}`, {
          title: `${capital(change)}: ${rangeText(range)}`,
          onclick: () => choose(range),
        }),
      ),
    );
    const element = el(
      "div.segment",
      el(
        "div.track",
        placed(addresses.data, () => el("span.data")),
        marks,
      ),
      el("div.ends", el("code", address(segment.start)), el("code", address(segment.end - 1))),
    );
    element.style.flexGrow = String((100 * width) / total);
    return element;
  }
  const legend = ADDRESS_MARKS.filter((change) => addresses[change].length).map((change) =>
    el("span", el(`span.mark.${CHANGE_LOOKS[change]}`), change),
  );
  const label = `Addresses with data: ${segments.map(rangeText).join(", ")}`;
  return el(
    "div.addresses",
    el("div.segments", { role: "img", "aria-label": label }, segments.map(drawSegment)),
    el(
      "div.legend",
      legend,
      el("span", el("span.data"), "the same"),
      el("span", el("span.track"), "no data"),
    ),
  );
}
