// The views of the whole run: its progress, the variables that matter, and the workers.
import { COLORS, axis, draw, plain } from "./charts.js";
import { data, objectives, variables } from "./data.js";
import { $ } from "./dom.js";
import { extent, indices } from "./numbers.js";

const MOST_BARS = 20;

export function drawProgress() {
  const { evaluations, values, label, log } = data.progress;
  const trace = { x: evaluations, y: values, mode: values.length > 1 ? "lines" : "markers", line: { shape: "hv", color: COLORS.front } };
  return draw($("progress"), [trace], { xaxis: axis("evaluations"), yaxis: axis(label, { type: log ? "log" : "linear" }) });
}

export function drawImportance() {
  const { trusted, note, warning } = data.importance;
  $("importance-note").textContent = note;
  $("importance-warning").textContent = warning;
  if (trusted.length === 0) return;
  const order = data.variables.order.slice(0, MOST_BARS);
  const traces = trusted.map(({ objective, shares, quality }) => ({
    type: "bar",
    name: `${plain(objectives[objective].name)}, R² ${quality.toFixed(2)}`,
    x: order.map((index) => plain(variables[index].name)),
    y: order.map((index) => shares[index]),
  }));
  return draw($("importance"), traces, { showlegend: true, xaxis: { automargin: true, type: "category" }, yaxis: { tickformat: ".0%" } });
}

function timeUnit(seconds) {
  if (seconds > 7200) return ["h", 3600];
  return seconds > 300 ? ["min", 60] : ["s", 1];
}

export function drawTimeline() {
  const { start, end, workers, failed } = data.timeline;
  const [, length] = extent(end);
  const [, team] = extent(workers);
  const [unit, seconds] = timeUnit(length);
  const kinds = [
    { name: "succeeded", color: COLORS.front, isFailed: false, shortest: length / 600 },
    { name: "failed", color: COLORS.bad, isFailed: true, shortest: length / 200 }, // one that fails at once must still show
  ];
  const traces = kinds.map(({ name, color, isFailed, shortest }) => {
    const own = indices(start.length).filter((i) => failed[i] === isFailed);
    return {
      name,
      mode: "lines",
      line: { color, simplify: false, width: Math.max(1, Math.min(18, 160 / team)) },
      hoverinfo: "x+y",
      x: own.flatMap((i) => [start[i] / seconds, Math.max(end[i], start[i] + shortest) / seconds, null]),
      y: own.flatMap((i) => [workers[i], workers[i], null]),
    };
  });
  const yaxis = axis("worker", { range: [0.4, team + 0.6], dtick: Math.ceil(team / 8) });
  return draw($("timeline"), traces, { showlegend: true, xaxis: axis(`time [${unit}]`), yaxis });
}
