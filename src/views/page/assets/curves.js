// A changed curve or map, old against new: as lines, and as a table of its cells.

/**
 * @typedef {{ unit: string, points: string[] }} Axis
 * @typedef {{ x: Axis, y: Axis | null, unit: string, values: string[] }} Curve Its values row by row.
 * @typedef {{ name: string, sides: [Curve, Curve] }} CurvePair
 * @typedef {{ at: (value: number) => number, ticks: number[] }} Scale
 */

const PLOT = { width: 560, height: 260, left: 56, right: 64, top: 22, bottom: 34 };
const LABEL_HEIGHT = 12;
const CURVES_PER_STEP = 4;
/** A larger table shows only the rows and columns that have a change. */
const MOST_WHOLE_CELLS = 1100;
const MOST_TABLE_LINES = 64;
const MOST_DOTS = 400;

/** @param {number} value */
const digits = (value) => String(Number(value.toPrecision(10)));

/** Null for a word, and for a number that no plot can hold. @param {string | undefined} text */
function numberOf(text) {
  const value = text?.trim() ? Number(text) : NaN;
  return Math.abs(value) < 1e300 ? value : null;
}

/** A number may have another spelling, but large integers differ in digits that a double lacks. @param {string} [old] @param {string} [now] */
function isSameCell(old, now) {
  const value = numberOf(old);
  return (
    old === now || (value !== null && value === numberOf(now) && Math.abs(value) <= Number.MAX_SAFE_INTEGER)
  );
}

/** Zero unless both are numbers. @param {string} [old] @param {string} [now] */
function stepOf(old, now) {
  const [before, after] = [numberOf(old), numberOf(now)];
  return before === null || after === null ? 0 : after - before;
}

/** Words on an axis are drawn at equal distances. @param {Axis} axis */
function placesOf({ points }) {
  const numbers = points.map(numberOf).filter((value) => value !== null);
  return numbers.length === points.length ? numbers : upTo(points.length);
}

/** @param {string} tag @param {Record<string, string | number>} attributes @param {Child[]} children */
function shape(tag, attributes, ...children) {
  const element = document.createElementNS(byId("i-new").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return fill(element, children);
}

/** From the least value to the greatest, with round ticks. @param {number[]} values @param {number} from @param {number} to @returns {Scale} */
function scaleOf(values, from, to) {
  let low = values.reduce((one, other) => Math.min(one, other), values[0] ?? 0);
  let high = values.reduce((one, other) => Math.max(one, other), low);
  if (high - low <= Math.max(Math.abs(high) * 1e-12, 1e-300))
    [low, high] = [low - Math.max(Math.abs(low), 1), high + Math.max(Math.abs(high), 1)];
  const rough = (high - low) / 7;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const [first, last] = [Math.ceil(low / step - 1e-9), Math.floor(high / step + 1e-9)];
  return {
    at: (value) => from + (to - from) * ((value - low) / (high - low)),
    ticks: Array.from({ length: last - first + 1 }, (_, at) => (first + at) * step),
  };
}

/** @param {Curve} curve */
const rowCount = (curve) => curve.y?.points.length ?? 1;

/** Undefined outside of the table. @param {Curve} curve @param {number} row @param {number} column */
const cellOf = ({ x, values }, row, column) =>
  column < x.points.length ? values[row * x.points.length + column] : undefined;

/** @param {number} count */
const upTo = (count) => [...Array(count).keys()];

/** The rows and columns of both sides, and which of them differ. @param {[Curve, Curve]} sides */
function gridOf(sides) {
  const [old, now] = sides;
  const rows = upTo(Math.max(...sides.map(rowCount)));
  const columns = upTo(Math.max(...sides.map(({ x }) => x.points.length)));
  const changedColumns = new Set(columns.filter((at) => !isSameCell(old.x.points[at], now.x.points[at])));
  const changedRows = new Set(rows.filter((at) => !isSameCell(old.y?.points[at], now.y?.points[at])));
  const axes = { isXMoved: changedColumns.size > 0, isYMoved: changedRows.size > 0 };
  let [changedCells, widestStep] = [0, 0];
  for (const row of rows) {
    for (const column of columns) {
      const [before, after] = [cellOf(old, row, column), cellOf(now, row, column)];
      if (isSameCell(before, after)) continue;
      changedCells++;
      changedRows.add(row);
      changedColumns.add(column);
      const step = stepOf(before, after);
      if (Math.abs(step) > Math.abs(widestStep)) widestStep = step;
    }
  }
  return { rows, columns, changedRows, changedColumns, changedCells, widestStep, ...axes };
}

/** @typedef {ReturnType<typeof gridOf>} Grid */

/** A map is one line for each of its rows. @param {CurvePair} pair @param {Grid} grid */
function curvePlot({ name, sides }, grid) {
  const [old, now] = sides;
  const [right, bottom] = [PLOT.width - PLOT.right, PLOT.height - PLOT.bottom];
  const numbers = sides.flatMap(({ values }) => values.map(numberOf)).filter((value) => value !== null);
  if (!numbers.length) return null;
  const x = scaleOf(
    sides.flatMap((curve) => placesOf(curve.x)),
    PLOT.left,
    right,
  );
  const y = scaleOf(numbers, bottom, PLOT.top);
  /** @param {Curve} curve @param {number} row */
  const pointsOf = (curve, row) =>
    placesOf(curve.x).flatMap((point, column) => {
      const value = numberOf(cellOf(curve, row, column));
      return value === null ? [] : [{ column, cx: x.at(point), cy: y.at(value) }];
    });
  /** @param {Curve} curve @param {number} row @param {string} look */
  function line(curve, row, look) {
    const points = pointsOf(curve, row);
    /** @param {{ column: number }} point */
    const differs = ({ column }) =>
      !isSameCell(cellOf(old, row, column), cellOf(now, row, column)) ||
      !isSameCell(old.x.points[column], now.x.points[column]);
    const dots = grid.changedCells <= MOST_DOTS ? points.filter(differs) : [];
    return shape(
      "g",
      { class: look },
      shape("polyline", { points: points.map(({ cx, cy }) => `${cx},${cy}`).join(" ") }),
      dots.map(({ cx, cy }) => shape("circle", { cx, cy, r: now.y ? 2 : 3 })),
    );
  }
  /** @param {number} left @param {number} top @param {string} anchor @param {string} text */
  const label = (left, top, anchor, text) => shape("text", { x: left, y: top, "text-anchor": anchor }, text);
  const changed = grid.rows.filter((row) => grid.isXMoved || grid.changedRows.has(row));
  const same = grid.rows.filter((row) => !grid.isXMoved && !grid.changedRows.has(row));
  /** @type {number[]} */
  const taken = [];
  /** @param {number} row */
  function rowLabel(row) {
    const end = pointsOf(now, row).at(-1);
    if (!now.y || !end || taken.some((top) => Math.abs(top - end.cy) < LABEL_HEIGHT)) return null;
    taken.push(end.cy);
    return label(end.cx + 7, end.cy + 4, "start", `${now.y.points[row]} ${now.y.unit}`);
  }
  return shape(
    "svg",
    {
      class: "plot",
      viewBox: `0 0 ${PLOT.width} ${PLOT.height}`,
      role: "img",
      "aria-label": visible(`${name}, old against new. The table has the values.`),
    },
    y.ticks.map((tick) => [
      shape("line", { x1: PLOT.left, x2: right, y1: y.at(tick), y2: y.at(tick) }),
      label(PLOT.left - 8, y.at(tick) + 4, "end", digits(tick)),
    ]),
    x.ticks.map((tick) => label(x.at(tick), bottom + 16, "middle", digits(tick))),
    label(PLOT.left - 8, 10, now.unit.length > 7 ? "start" : "end", now.unit),
    label((PLOT.left + right) / 2, PLOT.height - 3, "middle", now.x.unit),
    same.map((row) => line(now, row, "same")),
    changed.map((row) => line(old, row, "before")),
    changed.map((row) => [line(now, row, "after"), rowLabel(row)]),
  );
}

/** The new value, and above it the old one if that differs. @param {string} tag @param {(string | undefined)[]} pair @param {number} widestStep */
function curveCell(tag, pair, widestStep = 0) {
  const [old, now] = pair;
  if (isSameCell(old, now)) return el(tag, now);
  const cell = el(`${tag}.differs`, el("del", old), el("ins", now));
  const step = widestStep && stepOf(old, now);
  if (step) {
    cell.classList.add(step > 0 ? "higher" : "lower");
    cell.style.setProperty("--share", String(Math.abs(step / widestStep)));
  }
  return cell;
}

/** @param {CurvePair} pair @param {Grid} grid */
function curveTable({ sides }, grid) {
  const now = sides[1];
  const isWhole = grid.rows.length * grid.columns.length <= MOST_WHOLE_CELLS;
  /** @param {number[]} all @param {Set<number>} changed */
  const shown = (all, changed) =>
    all
      .filter((at) => (isWhole && all.length <= MOST_TABLE_LINES) || !changed.size || changed.has(at))
      .slice(0, MOST_TABLE_LINES);
  const [rows, columns] = [shown(grid.rows, grid.changedRows), shown(grid.columns, grid.changedColumns)];
  /** @param {"x" | "y"} axis @param {number} at */
  const heading = (axis, at) =>
    curveCell(
      "th",
      sides.map((curve) => curve[axis]?.points[at]),
    );
  /** @param {number} row @param {number} column */
  const cell = (row, column) =>
    curveCell(
      "td",
      sides.map((curve) => cellOf(curve, row, column)),
      grid.widestStep,
    );
  const corner = [now.y?.unit, now.x.unit].filter(Boolean).join(" \\ ");
  const body = rows.map((row) =>
    el(
      "tr",
      now.y ? heading("y", row) : el("th", now.unit),
      columns.map((column) => cell(row, column)),
    ),
  );
  const head = el(
    "tr",
    el("th", corner),
    columns.map((column) => heading("x", column)),
  );
  const isCut = rows.length < grid.rows.length || columns.length < grid.columns.length;
  return [
    el("div.cells", { tabindex: 0 }, el("table", el("thead", head), el("tbody", body))),
    isCut &&
      el("p.dim.small", `Only rows and columns with a change are shown, up to ${MOST_TABLE_LINES} of each.`),
  ];
}

/** @param {CurvePair} pair */
function curveFigure(pair) {
  const [old, now] = pair.sides;
  const grid = gridOf(pair.sides);
  /** @param {Curve} curve */
  const extent = ({ x, y }) =>
    y ? `${x.points.length} × ${y.points.length}` : counted(x.points.length, "point");
  const step = `${grid.widestStep > 0 ? "+" : ""}${digits(grid.widestStep)} ${now.unit}`;
  const facts = [
    extent(old) === extent(now) ? extent(now) : `${extent(old)} → ${extent(now)}`,
    `${counted(grid.changedCells, "value")} changed`,
    grid.widestStep !== 0 && `largest step ${step.trim()}`,
    (grid.isXMoved || grid.isYMoved) && "an axis changed",
    old.unit !== now.unit && `unit ${old.unit || "none"} → ${now.unit || "none"}`,
  ];
  const plot = curvePlot(pair, grid);
  const legend =
    plot && el("span.legend", el("span", el("span.before"), "old"), el("span", el("span.after"), "new"));
  return el(
    "figure.curve",
    el("figcaption", el("strong", pair.name), el("span.dim", facts.filter(Boolean).join(" · ")), legend),
    el("div.drawn", plot, el("div", curveTable(pair, grid))),
  );
}

/** @param {CurvePair[]} curves */
function curveFigures(curves) {
  const holder = el("div");
  return [holder, inSteps(holder, curves, CURVES_PER_STEP, curveFigure)];
}
