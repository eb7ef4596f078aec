// Beside a series: simulated against observed, and the duration curves. Both use only the observed places.
import { COLORS, axis, draw } from "./charts.js";
import { data } from "./data.js";
import { inPanel } from "./hydrograph.js";
import { extent, indices } from "./numbers.js";

const MOST_DOTS = 800; // more hide each other, and make every click slow
const LAYOUT = { height: 220, margin: { l: 55, r: 12, t: 10, b: 40 } };

function observedPlaces(panel) {
  const observed = inPanel(panel, data.series.observed);
  return { observed, places: indices(observed.length).filter((i) => Number.isFinite(observed[i])) };
}

/** Of many places, those with the largest errors and values, and an even sample of the others. */
function thinned(places, observed, simulated) {
  if (places.length <= MOST_DOTS) return places;
  const largest = (size) => [...places].sort((a, b) => size(b) - size(a)).slice(0, MOST_DOTS / 4);
  const step = Math.ceil(places.length / (MOST_DOTS / 2));
  const sample = places.filter((_, index) => index % step === 0);
  return [...new Set([...sample, ...largest((i) => observed[i]), ...largest((i) => Math.abs(simulated[i] - observed[i]))])];
}

export function drawScatter(container, panel, simulations, { log }) {
  const { observed, places } = observedPlaces(panel);
  const type = log ? "log" : "linear";
  const ends = extent(observed.filter((value) => !log || value > 0));
  const traces = simulations.map(({ name, color, y }) => {
    const drawn = thinned(places, observed, y);
    const marker = { color, size: drawn.length > 100 ? 3 : 6, opacity: 0.7 };
    return { name, mode: "markers", marker, x: drawn.map((i) => observed[i]), y: drawn.map((i) => y[i]) };
  });
  traces.push({ name: "perfect fit", mode: "lines", line: { color: COLORS.observed, width: 1 }, x: ends, y: ends });
  const title = places.length > MOST_DOTS ? "observed (sample and extremes)" : "observed";
  return draw(container, traces, { ...LAYOUT, xaxis: axis(title, { type }), yaxis: axis("simulated", { type }), uirevision: type });
}

export function drawDuration(container, panel, simulations, { log }) {
  const { observed, places } = observedPlaces(panel);
  const type = log ? "log" : "linear";
  const traces = [{ name: "observed", color: COLORS.observed, y: observed }, ...simulations].map(({ name, color, y }) => {
    const falling = places.map((i) => y[i]).filter(Number.isFinite).sort((a, b) => b - a);
    const exceeded = falling.map((_, rank) => (100 * (rank + 1)) / (falling.length + 1)); // Weibull's positions
    return { name, mode: "lines", line: { color, width: 1.5 }, x: exceeded, y: falling };
  });
  return draw(container, traces, { ...LAYOUT, xaxis: axis("time exceeded [%]"), yaxis: axis("duration curve", { type }), uirevision: type });
}
