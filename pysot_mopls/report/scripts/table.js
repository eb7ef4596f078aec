// The table of the selected points. It works with the keyboard alone.
import { cell, data, everyRow, objectives, pointRole } from "./data.js";
import { $, element } from "./dom.js";
import { CHOICE, SELECTION, keptRows, shownRows, state, update, watch } from "./state.js";

const MOST_LISTED = 200;
const ID = { label: "id", values: data.ids };
const STATUS = { label: "status", texts: everyRow.map(pointRole) };
const order = { column: objectives[0] ?? ID, descending: objectives[0]?.maximize ?? false }; // the best first

function sorted(rows) {
  const keys = order.column.values ?? order.column.texts;
  const sign = order.descending ? -1 : 1;
  const isBlank = (row) => Number.isNaN(keys[row]) || keys[row] === "";
  const isOut = (row) => order.column.role === "objective" && ["infeasible", "out of bounds"].includes(data.statuses[row]);
  return rows.sort((a, b) => isBlank(a) - isBlank(b) || isOut(a) - isOut(b) || sign * ((keys[a] > keys[b]) - (keys[a] < keys[b])));
}

function sortBy(column, place) {
  order.descending = column === order.column ? !order.descending : (column.maximize ?? false);
  order.column = column;
  drawTable();
  $("table").querySelectorAll("th button")[place].focus();
}

function onKey(event, row) {
  const line = event.currentTarget;
  const moves = { ArrowDown: line.nextSibling, ArrowUp: line.previousSibling, Home: line.parentNode.firstChild, End: line.parentNode.lastChild };
  if (event.key in moves) moves[event.key]?.focus();
  else if (event.key === "Enter" || event.key === " ") update({ chosen: row });
  else return;
  event.preventDefault();
}

function drawHead(columns) {
  $("table").tHead.replaceChildren();
  const headings = $("table").tHead.insertRow();
  columns.forEach((column, place) => {
    const heading = element(headings, "th", "", { scope: "col" });
    if (column === order.column) heading.setAttribute("aria-sort", order.descending ? "descending" : "ascending");
    element(heading, "button", column.label, { onclick: () => sortBy(column, place) });
  });
}

let lines = new Map(); // the table's line for each listed row

function markChoice() {
  const entry = lines.has(state.chosen) ? state.chosen : lines.keys().next().value; // where the Tab key lands
  for (const [row, line] of lines) {
    line.classList.toggle("chosen", row === state.chosen);
    line.classList.toggle("pinned", row === state.pinned);
    line.setAttribute("aria-current", row === state.chosen);
    line.tabIndex = row === entry ? 0 : -1;
  }
}

function drawTable() {
  const columns = [ID, STATUS, ...data.columns, ...state.shownVariables];
  const kept = sorted(keptRows());
  const cut = kept.length > MOST_LISTED ? `; the first ${MOST_LISTED} in this order are listed` : "";
  $("count").textContent = `${kept.length} of ${shownRows().length} points${cut}. A heading sorts. A click, or the arrow keys and Enter, choose a point.`;
  drawHead(columns);
  const body = $("table").tBodies[0];
  body.replaceChildren();
  lines = new Map();
  for (const row of kept.slice(0, MOST_LISTED)) {
    const line = element(body, "tr", "", { onclick: () => update({ chosen: row }), onkeydown: (event) => onKey(event, row) });
    for (const column of columns) element(line, "td", cell(column, row));
    lines.set(row, line);
  }
  markChoice();
}

export function startTable() {
  watch([...SELECTION, "shownVariables"], drawTable);
  watch(CHOICE, markChoice);
}
