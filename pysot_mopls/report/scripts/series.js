// The chosen point's outputs: the table of fit, and a panel for each series that the reader wants to see.
import { COLORS } from "./charts.js";
import { data, pointName } from "./data.js";
import { drawDuration, drawScatter } from "./diagnostics.js";
import { $, element, fillSelect, fillTable } from "./dom.js";
import { drawHydrograph, inPanel, observedParts } from "./hydrograph.js";
import { rounded } from "./numbers.js";
import { CHOICE, busyWith, state, watch } from "./state.js";

const MOST_DIAGNOSED = 4; // with more observed series, the diagnostics are off at first
const shown = new Map(); // for each panel on the page, its elements

/** The pinned and the chosen point, as far as the report has their outputs. */
function comparedRows() {
  const rows = state.pinned === null || state.pinned === state.chosen ? [state.chosen] : [state.chosen, state.pinned];
  return rows.filter((row) => data.series.rows[row]);
}

function listFit() {
  const { measures, parts, rows } = data.series.fit;
  const compared = comparedRows();
  const lines = parts.flatMap(({ series, period, count }, part) =>
    compared.map((row) => {
      const values = rows[row].slice(part * measures.length, (part + 1) * measures.length);
      return [series, period, String(data.ids[row]), String(count), ...values.map((value) => rounded(value, 4))];
    }),
  );
  fillTable($("fit"), ["series", "period", "point", "observations", ...measures], lines);
  $("fit-terms").hidden = lines.length === 0;
}

function drawPanel(panel, { box, hydrograph, side, scatter, duration }) {
  const simulations = comparedRows().reverse().map((row) => ({
    name: pointName(row),
    color: row === state.chosen ? COLORS.chosen : COLORS.pinned,
    y: inPanel(panel, data.series.rows[row]),
  }));
  const options = { log: $("log-axis").checked, residuals: $("diagnostics").checked && observedParts(panel).length > 0 };
  const wasDiagnosed = box.classList.contains("diagnosed");
  box.classList.toggle("diagnosed", options.residuals);
  side.hidden = !options.residuals;
  const charts = [drawHydrograph(hydrograph, panel, simulations, options)];
  if (wasDiagnosed !== options.residuals) charts.push(Plotly.Plots.resize(hydrograph));
  if (options.residuals) charts.push(drawScatter(scatter, panel, simulations, options), drawDuration(duration, panel, simulations, options));
  return Promise.all(charts);
}

let newestPass = 0;

/** One panel at a time, the nearest to the screen first, so that the page answers while it draws many. */
async function drawPanels() {
  const pass = ++newestPass;
  const distance = ([, { box }]) => Math.abs(box.getBoundingClientRect().top);
  for (const [panel, elements] of [...shown].sort((a, b) => distance(a) - distance(b))) {
    await new Promise((resume) => setTimeout(resume));
    if (pass !== newestPass) return;
    if (shown.has(panel)) await drawPanel(panel, elements);
  }
}

function offerPanels() {
  const others = data.series.panels.map((panel, index) => [index, panel]).filter(([, panel]) => !shown.has(panel));
  const options = others.map(([index, panel]) => [index, panel.name]);
  fillSelect($("add-panel"), [["", `Show another series (${others.length})…`], ...options]);
  $("add-panel").hidden = others.length === 0;
}

function addPanel(panel) {
  const box = element($("panels"), "div", "", { className: "panel" });
  const heading = element(box, "h3", panel.name);
  const hydrograph = element(box, "div", "", { className: "hydrograph" });
  const side = element(box, "div");
  const scatter = element(side, "div", "", { className: "scatter" });
  const duration = element(side, "div", "", { className: "duration" });
  shown.set(panel, { box, hydrograph, side, scatter, duration });
  if (data.series.panels.length === 1) return;
  element(heading, "button", "Hide").onclick = () => {
    for (const chart of [hydrograph, scatter, duration]) Plotly.purge(chart);
    box.remove();
    shown.delete(panel);
    offerPanels();
  };
}

function showPoint() {
  const isMissing = !data.series.rows[state.chosen] && data.statuses[state.chosen] !== "failed";
  const advice = `The report has no outputs of this point. Use: mopls plot STUDY --kind series --id ${data.ids[state.chosen]}`;
  $("series-note").textContent = isMissing ? advice : "";
  listFit();
  return drawPanels();
}

export function startSeries() {
  for (const index of data.series.opening) addPanel(data.series.panels[index]);
  offerPanels();
  $("diagnostics").checked = [...shown.keys()].filter((panel) => observedParts(panel).length).length <= MOST_DIAGNOSED;
  $("diagnostics").parentElement.hidden = data.series.fit.parts.length === 0;
  $("log-axis").onchange = $("diagnostics").onchange = () => busyWith(drawPanels());
  $("add-panel").onchange = () => {
    const panel = data.series.panels[$("add-panel").value];
    addPanel(panel);
    offerPanels();
    $("panels").prepend(shown.get(panel).box); // next to the list that it was picked from
    busyWith(drawPanel(panel, shown.get(panel)));
  };
  watch(CHOICE, showPoint);
}
