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
  element(tile, "h3", variables[index].label);
  const svg = tile.appendChild(document.createElementNS(SVG, "svg"));
  svg.setAttribute("viewBox", `0 0 ${WIDTH} ${HEIGHT + TEXT_HEIGHT}`);
  const [, tallest] = extent([...posterior, ...prior]);
  const width = WIDTH / prior.length;
  for (const [name, shares, fill] of [["prior", prior, COLORS.other], ["posterior", posterior, COLORS.front]]) {
    const steps = shares.map((share) => `V${HEIGHT * (1 - share / tallest)}h${width}`);
    svgElement(svg, "path", { class: name, d: `M0 ${HEIGHT}${steps.join("")}V${HEIGHT}Z`, fill, opacity: 0.7 });
  }
  const digits = rounded(low, 3) === rounded(high, 3) ? 6 : 3;
  svgElement(svg, "text", { x: 0, y: HEIGHT + 12, "font-size": 10 }, rounded(low, digits));
  if (variables[index].log) svgElement(svg, "text", { x: WIDTH / 2, y: HEIGHT + 12, "font-size": 10, "text-anchor": "middle" }, "(log)");
  svgElement(svg, "text", { x: WIDTH, y: HEIGHT + 12, "font-size": 10, "text-anchor": "end" }, rounded(high, digits));
}

function drawTable({ title, header, rows, more }) {
  const box = element($("draws-tables"), "div");
  element(box, "h3", title);
  fillTable(element(element(box, "div", "", { className: "scroll" }), "table"), header, rows);
  if (more) element(box, "p", `${more} more are not listed.`, { className: "hint" });
}

export function startUncertainty() {
  const { verdict, reliable, tables, spreads } = data.draws;
  $("draws-verdict").textContent = verdict;
  $("draws-verdict").className = reliable ? "" : "warning";
  tables.forEach(drawTable);
  spreads.forEach(drawSpread);
  const free = variables.filter((variable) => variable.low < variable.high).length;
  if (spreads.length < free) $("spread-note").textContent = `These are the ${spreads.length} of ${free} variables that have narrowed most.`;
}
