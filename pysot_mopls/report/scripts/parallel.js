// Parallel coordinates. Plotly's own cannot thicken or pick a line, and they swallow a swipe.
import { COLORS } from "./charts.js";
import { constraints, data, isNear, objectives, pointName, variableText } from "./data.js";
import { $, svgElement } from "./dom.js";
import { extent, rounded } from "./numbers.js";
import { CHOICE, SELECTION, keptRows, shownRows, state, update, watch } from "./state.js";

const MOST_LINES = 400; // more would only be a blur, so a sample is drawn
const MOST_CONSTRAINTS = 10;
const LONGEST_NAME = 24; // letters
const [TOP, BOTTOM, HEIGHT] = [95, 355, 380]; // pixels, as are the next
const [LEFT, RIGHT, LEAST_SPACING] = [45, 125, 62];
const SHORTEST_BRUSH = 3; // a shorter drag is a click, which clears the axis

/** Between a column's values and heights on its axis, which spans the `rows` and its brush. */
function scale(column, rows) {
  const warp = column.log ? Math.log : (value) => value;
  const unwarp = column.log ? Math.exp : (value) => value;
  const values = column.choices ? [column.low, column.high] : rows.map((row) => column.values[row]);
  const [low, high] = extent([...values, ...(state.ranges.get(column) ?? [])]);
  const span = warp(high) - warp(low);
  return {
    low,
    high,
    height: (value) => BOTTOM - (BOTTOM - TOP) * (span > 0 ? (warp(value) - warp(low)) / span : 0.5),
    value(height) {
      if (height <= TOP) return high;
      return height >= BOTTOM ? low : unwarp(warp(low) + (span * (BOTTOM - height)) / (BOTTOM - TOP));
    },
  };
}

function drawLine(parent, row, axes, style) {
  const corners = axes
    .filter(({ column }) => Number.isFinite(column.values[row]))
    .map(({ column, x, height }) => `${x.toFixed(1)} ${height(column.values[row]).toFixed(1)}`);
  const path = svgElement(parent, "path", { d: `M${corners.join("L")}`, ...style });
  svgElement(path, "title", {}, pointName(row));
  path.onclick = () => update({ chosen: row });
}

function lineStyle(row, isKept) {
  if (!isKept) return { class: "left-out", stroke: COLORS.faded, opacity: 0.6 };
  const stroke = { front: COLORS.front, failed: COLORS.bad }[data.statuses[row]] ?? COLORS.other;
  return { class: "kept", stroke, "stroke-width": 1.2, opacity: 0.5 };
}

function makeBrushable(handle, brush, { column, value }) {
  const heightOf = (event) => Math.min(BOTTOM, Math.max(TOP, event.clientY - $("parallel").getBoundingClientRect().top));
  handle.onpointerdown = (down) => {
    if (down.pointerType === "touch") return; // a finger scrolls
    handle.setPointerCapture(down.pointerId);
    const ends = (event) => extent([heightOf(down), heightOf(event)]);
    handle.onpointermove = (move) => placeBrush(brush, ...ends(move));
    handle.onpointerup = (up) => {
      const [top, bottom] = ends(up);
      const ranges = new Map(state.ranges);
      if (bottom - top < SHORTEST_BRUSH) ranges.delete(column);
      else ranges.set(column, [value(bottom), value(top)]);
      update({ ranges });
    };
  };
}

function placeBrush(brush, top, bottom) {
  brush.setAttribute("y", top);
  brush.setAttribute("height", Math.max(bottom - top, SHORTEST_BRUSH));
}

function drawAxis(parent, spec) {
  const { column, x, low, high, height } = spec;
  const group = svgElement(parent, "g", { class: "axis", transform: `translate(${x} 0)` });
  svgElement(group, "line", { y1: TOP, y2: BOTTOM });
  const name = column.name.length > LONGEST_NAME ? `…${column.name.slice(1 - LONGEST_NAME)}` : column.name;
  const weight = column.role === "objective" ? 600 : 400;
  svgElement(group, "text", { class: "name", transform: `translate(-4 ${TOP - 22}) rotate(-25)`, "font-weight": weight }, name);
  const tick = (y, text) => svgElement(group, "text", { y, "text-anchor": "middle" }, text);
  if (column.choices) {
    for (let value = low; value <= high; value += Math.ceil(column.choices.length / 12)) tick(height(value) + 4, variableText(column, value));
  } else if (low <= high) {
    tick(TOP - 6, rounded(high, 3));
    tick(BOTTOM + 15, rounded(low, 3));
  }
  const brush = svgElement(group, "rect", { class: "brush", x: -5, width: 10, height: 0 });
  const range = state.ranges.get(column);
  if (range) placeBrush(brush, height(range[1]), height(range[0]));
  const handle = svgElement(group, "rect", { class: "handle", x: -9, width: 18, y: TOP - 8, height: BOTTOM - TOP + 16 });
  svgElement(handle, "title", {}, column.label);
  makeBrushable(handle, brush, spec);
}

function sampled(rows) {
  const step = Math.ceil(rows.length / MOST_LINES);
  return rows.filter((_, index) => index % step === 0);
}

function drawParallel() {
  const svg = $("parallel");
  const columns = [...objectives, ...constraints.slice(0, MOST_CONSTRAINTS), ...state.shownVariables];
  const gaps = Math.max(columns.length - 1, 1);
  const spacing = Math.max(LEAST_SPACING, (svg.parentElement.clientWidth - LEFT - RIGHT) / gaps);
  const shown = shownRows().filter(isNear);
  const marked = state.pinned === null ? [state.chosen] : [state.pinned, state.chosen];
  const axes = columns.map((column, place) => ({ column, x: LEFT + place * spacing, ...scale(column, [...shown, ...marked]) }));
  svg.replaceChildren();
  svg.setAttribute("width", Math.floor(LEFT + gaps * spacing + RIGHT));
  svg.setAttribute("height", HEIGHT);

  const kept = new Set(keptRows().filter(isNear));
  for (const row of sampled(shown.filter((row) => !kept.has(row)))) drawLine(svg, row, axes, lineStyle(row, false));
  for (const row of sampled([...kept])) drawLine(svg, row, axes, lineStyle(row, true));
  for (const row of marked) {
    const role = row === state.chosen ? "chosen" : "pinned";
    drawLine(svg, row, axes, { stroke: "white", "stroke-width": 7 });
    drawLine(svg, row, axes, { class: role, stroke: COLORS[role], "stroke-width": 3.5 });
  }
  for (const spec of axes) drawAxis(svg, spec);
  if (kept.size > MOST_LINES) svgElement(svg, "text", { x: 0, y: 12 }, `A sample of the ${kept.size} lines is drawn.`);
}

export function startParallel() {
  watch([...CHOICE, ...SELECTION, "shownVariables"], drawParallel);
  addEventListener("resize", drawParallel);
}
