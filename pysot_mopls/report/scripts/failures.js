// Why points failed, and where they lie among the others.
import { available } from "./axes.js";
import { COLORS, axis, draw, plain, scatterType } from "./charts.js";
import { data, everyRow, pointName, variableText, variables } from "./data.js";
import { $, element, fillSelect } from "./dom.js";
import { busyWith, update } from "./state.js";

const MOST_NAMED = 12; // points of one cause

function listCauses() {
  for (const rows of data.failures.groups) {
    const ids = rows.slice(0, MOST_NAMED).map((row) => data.ids[row]);
    if (rows.length > MOST_NAMED) ids.push("…");
    element($("failures"), "strong", `${rows.length} × (${rows.length > 1 ? "points" : "point"} ${ids.join(", ")})`);
    element($("failures"), "p", data.failures.causes[rows[0]], { className: "cause" });
  }
}

function drawMap() {
  const across = variables[$("failures-x").value];
  const up = variables[$("failures-y").value];
  const kinds = [
    { name: "succeeded", rows: everyRow.filter((row) => data.statuses[row] !== "failed"), marker: { color: COLORS.other, size: 6 } },
    { name: "failed", rows: everyRow.filter((row) => data.statuses[row] === "failed"), marker: { color: COLORS.bad, size: 8, symbol: "x" } },
  ];
  const along = (variable, rows) => rows.map((row) => (variable.choices ? plain(variableText(variable, variable.values[row])) : variable.values[row]));
  const traces = kinds.map(({ name, rows, marker }) => ({
    type: scatterType(everyRow.length),
    mode: "markers",
    name,
    marker,
    x: along(across, rows),
    y: along(up, rows),
    customdata: rows,
    text: rows.map(pointName),
  }));
  const axisOf = (variable) => axis(variable.label, { type: variable.choices ? "category" : variable.log ? "log" : "linear" });
  const layout = { showlegend: true, hovermode: "closest", xaxis: axisOf(across), yaxis: axisOf(up), uirevision: `${across.index} ${up.index}` };
  return draw($("failure-map"), traces, layout);
}

export function startFailures() {
  listCauses();
  [$("failures-x"), $("failures-y")].forEach((select, place) => {
    fillSelect(select, available.map((variable) => [variable.index, variable.name]));
    select.value = data.failures.telling.at(place) ?? data.failures.telling[0];
    select.onchange = () => busyWith(drawMap());
  });
  busyWith(drawMap());
  $("failure-map").on("plotly_click", (event) => update({ chosen: event.points[0].customdata }));
}
