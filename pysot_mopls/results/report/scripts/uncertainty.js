// What the draws say: the forecasts, and each variable before and after the observations.
import { COLORS } from "./charts.js";
import { data, variables } from "./data.js";
import { $, element, fillTable, svgElement } from "./dom.js";
import { extent, rounded } from "./numbers.js";

const [WIDTH, HEIGHT, TEXT_HEIGHT] = [150, 60, 16];
const SVG = "http://www.w3.org/2000/svg";

/** Two histograms over the same bins. There may be dozens, so they are plain shapes and not charts. */
function drawSpread({ index, low, high, prior, posterior }) {
  const tile = element($("spread"), "div");
  element(tile, "h3", variables[index].label + (variables[index].log ? " (log)" : ""));
  const svg = tile.appendChild(document.createElementNS(SVG, "svg"));
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT + TEXT_HEIGHT}`);
  const [, tallest] = extent([...prior, ...posterior]);
  const width = WIDTH / prior.length;
  for (const [name, shares, fill] of [["prior", prior, COLORS.other], ["posterior", posterior, COLORS.front]]) {
    const steps = shares.map((share) => `V${HEIGHT * (1 - share / tallest)}h${width}`);
    svgElement(svg, "path", { class: name, d: `M0 ${HEIGHT}${steps.join("")}V${HEIGHT}Z`, fill, opacity: 0.7 });
  }
  svgElement(svg, "text", { x: 0, y: HEIGHT + 12, "font-size": 10 }, rounded(low, 3));
  svgElement(svg, "text", { x: WIDTH, y: HEIGHT + 12, "font-size": 10, "text-anchor": "end" }, rounded(high, 3));
}

export function startUncertainty() {
  const { note, warning, forecasts, spreads, spreadNote } = data.draws;
  $("draws-note").textContent = note;
  $("draws-warning").textContent = warning;
  fillTable($("forecasts"), forecasts.header, forecasts.rows);
  $("spread-note").textContent = spreadNote;
  spreads.forEach(drawSpread);
}
