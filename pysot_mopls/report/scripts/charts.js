// What all of plotly's charts here share.

export const COLORS = {
  front: "#1f77b4",
  other: "#a9b1ba",
  faded: "#dde2e7",
  bad: "#d62728",
  chosen: "#e8590c",
  pinned: "#7b3fb5",
  observed: "#1c2530",
  validation: "#14855c",
  band: "rgba(31, 119, 180, 0.25)",
};

const MOST_SVG_MARKERS = 3000; // beyond that, WebGL is quicker
const isTouchScreen = matchMedia("(pointer: coarse)").matches;
const hasWebGL = () => document.createElement("canvas").getContext("webgl") !== null;
let canDrawMany;

/** Plotly reads tags in its labels; this keeps users' text as it is. */
export const plain = (text) => text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);

export function axis(title, more = {}) {
  return { title: { text: plain(title), standoff: 6 }, automargin: true, zeroline: false, exponentformat: "e", minexponent: 6, ...more };
}

/** The type of trace for that many markers. */
export function scatterType(count) {
  return count > MOST_SVG_MARKERS && (canDrawMany ??= hasWebGL()) ? "scattergl" : "scatter";
}

/** Draw or redraw a chart. The reader's zoom stays for as long as `layout.uirevision` does. */
export function draw(container, traces, layout, tools = []) {
  const whole = {
    height: 300,
    margin: { l: 55, r: 12, t: 28, b: 40 },
    font: { size: 12, family: "system-ui, sans-serif" },
    showlegend: false,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    modebar: { orientation: "v" },
    uirevision: "kept",
    ...layout,
  };
  if (isTouchScreen) whole.dragmode = false; // a swipe scrolls the page, until a tool is picked
  const modeBarButtons = [[...tools, "zoom2d", "pan2d", "autoScale2d", "toImage"]];
  const config = { responsive: true, displaylogo: false, showTips: false, showSendToCloud: false, modeBarButtons };
  return Plotly.react(container, traces, whole, config);
}
