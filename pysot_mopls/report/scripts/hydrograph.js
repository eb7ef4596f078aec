// One series along its keys: observed, simulated, the band of the draws, and the residuals below.
import { COLORS, axis, draw, plain, scatterType } from "./charts.js";
import { data } from "./data.js";

const MOST_MARKED = 60; // up to so many values all get a marker; of more, only those that no line would show
const MOST_DOTS = 400; // up to so many observations are drawn as dots, without a line
const NOTE_FONT = { size: 11, color: "#55616e" };
const SHADES = { "warm-up": "rgba(120, 130, 140, 0.15)", validation: "rgba(20, 133, 92, 0.09)" };

/** The entries of `values` that a panel shows. A slot of -1 breaks the line. */
export const inPanel = (panel, values) => panel.slots.map((slot) => (slot < 0 ? NaN : values[slot]));

/** The observations that were fitted, and those that were kept for validation. */
export function observedParts(panel) {
  const observed = inPanel(panel, data.series.observed);
  const withheld = inPanel(panel, data.series.withheld);
  return [
    { name: "observed", color: COLORS.observed, y: observed.map((value, i) => (withheld[i] ? NaN : value)) },
    { name: "observed, for validation", color: COLORS.validation, y: observed.map((value, i) => (withheld[i] ? value : NaN)) },
  ].filter((part) => part.y.some(Number.isFinite));
}

const keysOf = (panel, keys = panel.keys) => (panel.kind === "names" ? keys.map(plain) : keys);

/** A line that breaks at gaps, with markers where it would show nothing. */
function curve(panel, { name, color, y }, { asDots = false, yaxis = "y" } = {}) {
  const x = keysOf(panel);
  const count = y.filter(Number.isFinite).length;
  const shared = { name, legendgroup: name, yaxis, marker: { color, size: 5 }, line: { color, width: 1.2 } };
  if (panel.kind === "names" || asDots) {
    const marker = asDots ? { color, size: count > MOST_MARKED ? 5 : 8, symbol: "circle-open" } : shared.marker;
    return [{ ...shared, x, y, marker, mode: "markers", type: scatterType(count) }];
  }
  if (count <= MOST_MARKED) return [{ ...shared, x, y, mode: "lines+markers" }];
  const isAlone = (_, i) => Number.isFinite(y[i]) && !Number.isFinite(y[i - 1]) && !Number.isFinite(y[i + 1]);
  const dots = { ...shared, x: x.filter(isAlone), y: y.filter(isAlone), mode: "markers", showlegend: false };
  return [{ ...shared, x, y, mode: "lines" }, ...(dots.x.length ? [dots] : [])];
}

function band(panel) {
  if (!data.draws) return [];
  const x = keysOf(panel);
  const low = inPanel(panel, data.draws.low);
  const high = inPanel(panel, data.draws.high);
  const shared = { name: data.draws.bandName, mode: "lines", hoverinfo: "skip" };
  if (panel.kind === "names" || x.length === 1) {
    const bars = { x: x.flatMap((key) => [key, key, key]), y: low.flatMap((value, i) => [value, high[i], NaN]) };
    return [{ ...shared, ...bars, line: { color: COLORS.band, width: 10 } }];
  }
  const outline = []; // of each unbroken stretch: along the lower edge, and back along the upper
  let stretch = [];
  for (let i = 0; i <= x.length; i++) {
    if (Number.isFinite(low[i] + high[i])) {
      stretch.push(i);
      continue;
    }
    for (const j of stretch) outline.push([x[j], low[j]]);
    for (const j of stretch.reverse()) outline.push([x[j], high[j]]);
    if (stretch.length) outline.push([x[stretch[0]], NaN]);
    stretch = [];
  }
  const shape = { x: outline.map(([key]) => key), y: outline.map(([, value]) => value) };
  return [{ ...shared, ...shape, fill: "toself", fillcolor: COLORS.band, line: { width: 0 } }];
}

function forecastLine(key) {
  const label = { text: "forecast", textposition: "end", textangle: 0, xanchor: "right", yanchor: "top", font: NOTE_FONT };
  return { type: "line", x0: key, x1: key, yref: "paper", y0: 0, y1: 1, line: { width: 1, dash: "dot", color: NOTE_FONT.color }, label };
}

function periodShade({ name, first, last }) {
  const label = { text: name, textposition: "top left", font: NOTE_FONT };
  return { type: "rect", x0: first, x1: last, yref: "paper", y0: 0, y1: 1, fillcolor: SHADES[name], line: { width: 0 }, layer: "below", label };
}

/** `simulations` have a name, a color, and their values `y` in this panel. */
export function drawHydrograph(container, panel, simulations, { log, residuals }) {
  const observed = inPanel(panel, data.series.observed);
  const asDots = panel.kind === "names" || observed.filter(Number.isFinite).length <= MOST_DOTS;
  const traces = [
    ...band(panel),
    ...observedParts(panel).flatMap((part) => curve(panel, part, { asDots })),
    ...simulations.flatMap((simulation) => curve(panel, simulation)),
  ];
  const type = { names: "category", dates: "date", numbers: "linear" }[panel.kind];
  const layout = {
    height: residuals ? 440 : 270,
    showlegend: true,
    shapes: [...panel.periods.map(periodShade), ...keysOf(panel, panel.forecasts).map(forecastLine)],
    xaxis: { type, automargin: true, zeroline: false, anchor: residuals ? "y2" : "y" },
    yaxis: axis(panel.name, { type: log ? "log" : "linear", domain: [residuals ? 0.3 : 0, 1], uirevision: String(log) }),
  };
  if (residuals) {
    layout.yaxis2 = axis("sim. − obs.", { domain: [0, 0.25], zeroline: true, rangemode: "tozero" });
    for (const simulation of simulations) {
      const errors = { ...simulation, y: simulation.y.map((value, i) => value - observed[i]) };
      traces.push(...curve(panel, errors, { yaxis: "y2" }).map((trace) => ({ ...trace, showlegend: false })));
    }
  }
  return draw(container, traces, layout);
}
