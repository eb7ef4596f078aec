"use strict";
// Users' text enters the page through textContent, and plotly's labels through plain().

const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent, (key, value) => (value && value.origin !== undefined ? unpack(value) : value));
const COLORS = { front: "#1f77b4", other: "#a9b1ba", bad: "#d62728", chosen: "#ff7f0e" };
const TABLE_ROWS = 200, LINES = 500;
const objectives = data.columns.filter((column) => column.role === "objective");
const variables = data.columns.filter((column) => column.role === "variable");
const axes = data.columns.filter((column) => column.role !== "extra").slice(0, 50);
const everyRow = data.ids.map((id, row) => row);
const state = { chosen: data.knee ?? 0, boxed: null, ranges: new Map(), sortBy: objectives[0], descending: false };

function unpack({ origin, unit, data }) {
  const text = atob(data), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return Array.from(new Float32Array(bytes.buffer), (value) => origin + unit * value);
}

function plain(text) {
  return text.replace(/[&<>]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

function element(parent, tag, text = "") {
  return Object.assign(parent.appendChild(document.createElement(tag)), { textContent: text });
}

function cell(column, row) {
  if (column.texts) return column.texts[row];
  const value = column.values[row];
  if (column.choices) return column.choices[Math.round(value)];
  const shown = Number.isNaN(value) ? "" : String(Number(value.toPrecision(6)));
  return column.errors ? `${shown} ± ${column.errors[row].toPrecision(2)}` : shown;
}

function draw(id, traces, layout) {
  const base = { height: 300, margin: { l: 60, r: 15, t: 25, b: 45 }, font: { size: 12 }, showlegend: false };
  const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom" };
  return Plotly.react($(id), traces, { ...base, legend, ...layout }, { responsive: true, displaylogo: false });
}

const titled = (text, more) => ({ title: { text: plain(text) }, automargin: true, zeroline: false, ...more });

// Which rows are shown, and which of those the brushes keep

function shownRows() {
  return $("all").checked ? everyRow : everyRow.filter((row) => data.statuses[row] === "front");
}

const onAxis = (column, row) => (column.log ? Math.log10(column.values[row]) : column.values[row]);

function keptRows() {
  const within = (row) =>
    [...state.ranges].every(([column, ranges]) => ranges.some(([low, high]) => low <= onAxis(column, row) && onAxis(column, row) <= high));
  return shownRows().filter((row) => (!state.boxed || state.boxed.has(row)) && within(row));
}

// The linked views

function drawFront(kept) {
  const columns = objectives.length > 1 ? objectives.slice(0, 8) : [{ label: "id", values: data.ids }, objectives[0]];
  const n = columns.length - 1, rows = shownRows(), keep = new Set(kept), traces = [];
  const layout = { height: Math.max(400, 170 * n), dragmode: "select", showlegend: true, hovermode: "closest", plot_bgcolor: "#f6f8fa" };
  const groups = [
    ["outside the selection", rows.filter((row) => !keep.has(row)), { color: "#e3e7eb", size: 6 }],
    ["infeasible", kept.filter((row) => ["infeasible", "out of bounds"].includes(data.statuses[row])), { color: COLORS.bad, size: 6, symbol: "x", opacity: 0.6 }],
    ["dominated", kept.filter((row) => ["dominated", "repeat"].includes(data.statuses[row])), { color: COLORS.other, size: 5 }],
    ["front", kept.filter((row) => data.statuses[row] === "front"), { color: COLORS.front, size: n > 2 ? 5 : 8 }],
    [state.chosen === data.knee ? "knee" : "chosen", [state.chosen], { color: COLORS.chosen, size: 15, symbol: "star", line: { width: 1 } }],
  ];
  const suffix = (i) => (i ? i + 1 : "");
  for (let i = 0; i < n; i++) {
    layout[`xaxis${suffix(i)}`] = titled(columns[i].label, { domain: [i / n + 0.01, (i + 1) / n - 0.01], anchor: `y${suffix(n - 1)}` });
    layout[`yaxis${suffix(i)}`] = titled(columns[i + 1].label, { domain: [1 - (i + 1) / n + 0.01, 1 - i / n - 0.01], anchor: "x" });
    for (let j = 0; j <= i; j++) {
      for (const [name, members, marker] of groups.filter((group) => group[1].length)) {
        const pick = (values) => members.map((row) => values[row]);
        const bars = (column) => column.errors && name === "front" && { array: pick(column.errors), thickness: 0.7, width: 0 };
        traces.push({
          type: (rows.length * n * (n + 1)) / 2 > 3000 ? "scattergl" : "scatter", mode: "markers", name, marker, showlegend: i === 0,
          x: pick(columns[j].values), y: pick(columns[i + 1].values), xaxis: `x${suffix(j)}`, yaxis: `y${suffix(i)}`,
          error_x: bars(columns[j]) || undefined, error_y: bars(columns[i + 1]) || undefined, legendgroup: name,
          customdata: members, text: pick(data.ids).map((id) => `point ${id}`), hoverinfo: "text+x+y",
        });
      }
    }
  }
  return draw("front", traces, layout);
}

function drawParallel() {
  const boxed = shownRows().filter((row) => !state.boxed || state.boxed.has(row)), step = Math.ceil(boxed.length / LINES);
  const rows = boxed.filter((row, i) => i % step === 0 || row === state.chosen);
  const dimensions = axes.map((column, place) => {
    const all = shownRows().map((row) => onAxis(column, row));
    const low = all.reduce((a, b) => Math.min(a, b)), high = all.reduce((a, b) => Math.max(a, b));
    const pad = high > low ? 0 : Math.abs(low) / 100 || 1;
    const ticks = column.choices ? { tickvals: column.choices.map((_, i) => i), ticktext: column.choices.map(plain) } : { tickformat: ".3~g" };
    return {
      name: String(place), label: plain(column.log ? `log₁₀ ${column.name}` : column.name), values: rows.map((row) => onAxis(column, row)),
      range: column.choices ? [-0.3, column.choices.length - 0.7] : [low - pad, high + pad], constraintrange: state.ranges.get(column), ...ticks,
    };
  });
  const shade = (row) => (row === state.chosen ? 1 : data.statuses[row] === "front" ? 0.5 : 0);
  const line = { color: rows.map(shade), cmin: 0, cmax: 1, colorscale: [[0, COLORS.other], [0.5, COLORS.front], [1, COLORS.chosen]] };
  $("parallel").style.minWidth = `${60 * axes.length}px`;
  const trace = { type: "parcoords", dimensions, line, labelangle: axes.length > 6 ? -20 : 0, unselected: { line: { opacity: 0.08 } } };
  return draw("parallel", [trace], { height: 380, margin: { l: 80, r: 80, t: 85, b: 25 } });
}

const tableColumns = [{ label: "id", values: data.ids }, { label: "status", texts: data.statuses }, ...data.columns];

function drawTable(kept) {
  const keys = state.sortBy.values ?? state.sortBy.texts, sign = state.descending ? -1 : 1;
  const sorted = [...kept].sort((a, b) => sign * ((keys[a] > keys[b]) - (keys[a] < keys[b])));
  const cut = kept.length > TABLE_ROWS ? `; the first ${TABLE_ROWS} in this order are listed` : "";
  $("count").textContent = `${kept.length} of ${shownRows().length} points${cut}. Click a heading to sort.`;
  const head = $("table").tHead, body = $("table").tBodies[0];
  head.replaceChildren();
  body.replaceChildren();
  const headings = element(head, "tr");
  for (const column of tableColumns) {
    const heading = element(headings, "th", column.label);
    if (column === state.sortBy) heading.setAttribute("aria-sort", state.descending ? "descending" : "ascending");
    heading.onclick = () => {
      Object.assign(state, { descending: column === state.sortBy && !state.descending, sortBy: column });
      drawTable(kept);
    };
  }
  for (const row of sorted.slice(0, TABLE_ROWS)) {
    const line = Object.assign(element(body, "tr"), { className: row === state.chosen ? "chosen" : "", onclick: () => choose(row) });
    for (const column of tableColumns) element(line, "td", cell(column, row));
  }
}

function drawPoint() {
  const row = state.chosen;
  $("point-title").textContent = `Point ${data.ids[row]}: ${row === data.knee ? "the knee" : data.statuses[row]}`;
  $("values").replaceChildren();
  for (const column of data.columns) {
    const pair = Object.assign(element($("values"), "div"), { className: column.role });
    element(pair, "dt", column.label);
    element(pair, "dd", cell(column, row));
  }
  if (!data.series) return;
  const { panels, observed, rows } = data.series, traces = [];
  $("series-note").textContent = rows[row] ? "" : "The report has no outputs of this point. mopls plot --kind series --id draws them.";
  const layout = { height: 70 + 190 * panels.length, showlegend: true, grid: { rows: panels.length, columns: 1, pattern: "independent" } };
  panels.forEach((panel, i) => {
    const suffix = i ? i + 1 : "", named = panel.kind === "U";
    layout[`yaxis${suffix}`] = titled(panel.name);
    layout[`xaxis${suffix}`] = { automargin: true, ...(named && { type: "category" }) };
    for (const [name, values, color] of [["observed", observed, "#222"], ["simulated", rows[row], COLORS.chosen]]) {
      if (values) traces.push({
        name, x: named ? panel.keys.map(plain) : panel.keys, y: panel.places.map((place) => values[Math.round(place)]), showlegend: i === 0,
        mode: named ? "markers" : "lines", line: { color, width: 1.1 }, xaxis: `x${suffix}`, yaxis: `y${suffix}`,
      });
    }
  });
  return draw("series", traces, layout);
}

function refresh() {
  const kept = keptRows();
  drawTable(kept);
  return drawFront(kept);
}

function choose(row) {
  state.chosen = row;
  return Promise.all([drawPoint(), refresh(), drawParallel()]);
}

function box(rows) {
  state.boxed = rows && rows.length ? new Set(rows) : null;
  refresh();
  drawParallel();
}

async function startLinkedViews() {
  $("all").checked = $("all").disabled = data.knee === null;
  $("all").checked ||= objectives.length === 1;
  $("front-box").className = $("point-box").className = objectives.length > 3 ? "wide" : "";
  await choose(state.chosen);
  $("all").onchange = () => box(null);
  $("front").on("plotly_click", (event) => choose(event.points[0].customdata));
  $("front").on("plotly_selected", (event) => event?.range && box(event.points.map((point) => point.customdata)));
  $("front").on("plotly_doubleclick", () => box(null));
  $("front").on("plotly_deselect", () => box(null));
  $("parallel").on("plotly_restyle", () => {
    state.ranges.clear();
    for (const { name, constraintrange: range } of $("parallel").data[0].dimensions) {
      if (range?.length) state.ranges.set(axes[Number(name)], Array.isArray(range[0]) ? range : [range]);
    }
    refresh();
  });
}

// The views of the whole run

function drawProgress() {
  const trace = { x: data.progress.evaluations, y: data.progress.shares, mode: "lines", line: { shape: "hv", color: COLORS.front } };
  return draw("progress", [trace], { xaxis: titled("evaluations"), yaxis: titled("hypervolume, share of the last", { range: [0, 1.03] }) });
}

function drawImportance() {
  const { shares, quality } = data.importance, largest = (j) => Math.max(...shares.map((row) => row[j]));
  const order = variables.map((_, j) => j).sort((a, b) => largest(b) - largest(a)).slice(0, 20);
  const traces = objectives.map((column, i) => ({
    type: "bar", name: `${plain(column.label)}, R² ${quality[i].toFixed(2)}`,
    x: order.map((j) => plain(variables[j].label)), y: order.map((j) => shares[i][j]),
  }));
  return draw("importance", traces, { showlegend: true, xaxis: { automargin: true, type: "category" }, yaxis: { tickformat: ".0%" } });
}

function drawTimeline() {
  const { start, end, workers, failed } = data.timeline;
  const length = end.reduce((a, b) => Math.max(a, b)), team = workers.reduce((a, b) => Math.max(a, b));
  const [unit, seconds] = length > 7200 ? ["h", 3600] : length > 300 ? ["min", 60] : ["s", 1];
  const traces = [["succeeded", COLORS.front], ["failed", COLORS.bad]].map(([name, color], kind) => {
    const own = start.map((_, i) => i).filter((i) => failed[i] === kind);
    return {
      name, mode: "lines", line: { color, simplify: false, width: Math.max(1, Math.min(18, 160 / team)) }, hoverinfo: "x+y",
      x: own.flatMap((i) => [start[i] / seconds, Math.max(end[i], start[i] + length / (kind ? 200 : 600)) / seconds, null]),
      y: own.flatMap((i) => [workers[i], workers[i], null]),
    };
  });
  const yaxis = titled("worker", { range: [0.4, team + 0.6], dtick: Math.ceil(team / 8) });
  return draw("timeline", traces, { showlegend: true, xaxis: titled(`time [${unit}]`), yaxis });
}

function listFailures() {
  if (!data.failures.length) element($("failures"), "p", "None.");
  for (const { cause, ids } of data.failures) {
    element($("failures"), "strong", `${ids.length} × (points ${ids.slice(0, 12).join(", ")}${ids.length > 12 ? ", …" : ""})`);
    element($("failures"), "pre", cause);
  }
}

$("summary").textContent = data.summary;
listFailures();
const views = [
  [data.ids.length, startLinkedViews, ["front", "point", "parallel", "table"]],
  [data.knee !== null && data.progress.evaluations.at(-1) > 0, drawProgress, ["progress"]],
  [data.importance, drawImportance, ["importance"]],
  [data.timeline.start.length, drawTimeline, ["timeline"]],
];
for (const [possible, , boxes] of views) for (const id of possible ? [] : boxes) $(`${id}-box`).hidden = true;
Promise.all(views.filter(([possible]) => possible).map(([, start]) => start())).then(() => (document.body.dataset.ready = "yes"));
