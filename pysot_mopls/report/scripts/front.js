// The objectives against each other, a chart for each pair. One objective is drawn in the order of the runs.
import { COLORS, axis, draw, scatterType } from "./charts.js";
import { data, isNear, objectives, pointName } from "./data.js";
import { $ } from "./dom.js";
import { CHOICE, SELECTION, clearSelection, keptRows, shownRows, state, update, watch } from "./state.js";

const MOST_OBJECTIVES = 8; // that are drawn in pairs
const LOG_AXIS = { type: "log", minorloglabels: "complete" };
const columns = objectives.length > 1 ? objectives.slice(0, MOST_OBJECTIVES) : [{ label: "point", values: data.ids }, ...objectives];
const side = columns.length - 1; // of the triangle of charts
const suffix = (index) => (index ? index + 1 : "");
const axisOf = (column, more) => axis(column.label, { ...(column.log ? LOG_AXIS : {}), ...more });
const ring = (symbol, color, size) => ({ symbol: `${symbol}-open`, color, size, line: { width: 2 } });

/** The groups of markers, from the lowest layer up. */
function markerGroups() {
  const kept = keptRows().filter(isNear);
  const isKept = new Set(kept);
  const withStatus = (...statuses) => kept.filter((row) => statuses.includes(data.statuses[row]));
  const only = (row) => (row === null ? [] : [row]);
  const several = objectives.length > 1;
  const groups = [
    { name: "not selected", rows: shownRows().filter((row) => isNear(row) && !isKept.has(row)), marker: { color: COLORS.faded, size: 6 } },
    { name: "infeasible", rows: withStatus("infeasible", "out of bounds"), marker: { color: COLORS.bad, size: 6, symbol: "x", opacity: 0.6 } },
    { name: several ? "dominated" : "others", rows: withStatus("dominated", "repeat"), marker: { color: COLORS.other, size: 6 } },
    { name: several ? "front" : "best", rows: withStatus("front"), marker: { color: COLORS.front, size: side > 2 ? 5 : 8 }, hasBars: true },
    // A first guess far from the front would dwarf it, so it comes with the dominated points.
    { name: "first guess", rows: only(data.firstGuess).filter((row) => isKept.has(row)), marker: ring("square", COLORS.observed, 13) },
    { name: "knee", rows: only(data.knee), marker: ring("diamond", COLORS.observed, 17) },
    { name: "recommended", rows: several ? only(data.recommended) : [], marker: ring("circle", COLORS.validation, 22) },
    { name: "pinned", rows: only(state.pinned), marker: { color: COLORS.pinned, size: 14, symbol: "star" } },
    { name: "chosen", rows: [state.chosen], marker: { color: COLORS.chosen, size: 14, symbol: "star" } },
  ];
  return groups.filter((group) => group.rows.length);
}

function trace({ name, rows, marker, hasBars }, across, up, type) {
  const pick = (values) => rows.map((row) => values[row]);
  const bars = (column) => (hasBars && column.errors ? { array: pick(column.errors), thickness: 0.7, width: 0 } : { visible: false });
  return {
    type,
    mode: "markers",
    name,
    marker,
    legendgroup: name,
    showlegend: up === 0,
    x: pick(columns[across].values),
    y: pick(columns[up + 1].values),
    xaxis: `x${suffix(across)}`,
    yaxis: `y${suffix(up)}`,
    error_x: bars(columns[across]),
    error_y: bars(columns[up + 1]),
    customdata: rows,
    text: rows.map(pointName),
    hoverinfo: "text+x+y",
    selectedpoints: null, // the groups show the selection, whichever view it was made in
  };
}

let redraws = 0;

function drawFront() {
  const groups = markerGroups();
  const type = scatterType((shownRows().length * side * (side + 1)) / 2);
  const traces = [];
  const layout = {
    height: Math.max(440, 170 * side),
    dragmode: "select",
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
    hovermode: "closest",
    plot_bgcolor: "#f6f8fa",
    selections: [],
    selectionrevision: redraws++,
  };
  const gap = 0.01;
  const uirevision = String(state.showAll);
  for (let up = 0; up < side; up++) {
    const [start, end] = [up / side + gap, (up + 1) / side - gap];
    layout[`xaxis${suffix(up)}`] = axisOf(columns[up], { domain: [start, end], anchor: `y${suffix(side - 1)}`, uirevision });
    layout[`yaxis${suffix(up)}`] = axisOf(columns[up + 1], { domain: [1 - end, 1 - start], anchor: "x", uirevision });
    for (let across = 0; across <= up; across++) traces.push(...groups.map((group) => trace(group, across, up, type)));
  }
  return draw($("front"), traces, layout, ["select2d", "lasso2d"]);
}

function enclose(event) {
  if (!event?.range && !event?.lassoPoints) return; // a redraw fires this event too
  const rows = event.points.map((point) => point.customdata);
  setTimeout(() => update({ enclosed: rows.length ? new Set(rows) : null })); // once plotly has ended its own drag
}

export function startFront() {
  if (objectives.length === 1) $("front-title").textContent = "All values";
  if (data.recommended === null) $("front-title").textContent = "The objectives";
  if (data.far.length) $("front-title").textContent += `, but for ${data.far.length} far worse`;
  if (objectives.length > 3) $("front-box").className = $("point-box").className = "wide";
  watch([...CHOICE, ...SELECTION], drawFront);
  $("front").on("plotly_click", (event) => update({ chosen: event.points[0].customdata }));
  $("front").on("plotly_selected", enclose);
  $("front").on("plotly_doubleclick", clearSelection);
}
