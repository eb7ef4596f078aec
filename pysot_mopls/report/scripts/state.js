// What the reader has chosen and selected. Views listen for the parts that they show.
import { data, everyRow } from "./data.js";

export const state = {
  chosen: data.opening, // a row
  pinned: null, // a row to compare it with
  showAll: data.showAll,
  showFailed: false,
  shownVariables: [], // on the parallel axes and in the table
  enclosed: null, // the set of rows within a box or a lasso
  ranges: new Map(), // for a column, the lowest and highest value that its brush keeps
};

export const CHOICE = ["chosen", "pinned"];
export const SELECTION = ["showAll", "showFailed", "enclosed", "ranges"];
const listeners = [];
let drawing = 0;

/** Run `draw` now, and whenever one of the `parts` of the state changes. */
export function watch(parts, draw) {
  listeners.push({ parts, draw });
  busyWith(draw());
}

export function update(changes) {
  Object.assign(state, changes);
  for (const { parts, draw } of listeners) {
    if (parts.some((part) => part in changes)) busyWith(draw());
  }
}

/** Mark the page as busy until `work`, which may be a promise, is done. */
export async function busyWith(work) {
  drawing += 1;
  document.body.setAttribute("aria-busy", "true");
  try {
    await work;
  } finally {
    drawing -= 1;
    if (drawing === 0) document.body.setAttribute("aria-busy", "false");
  }
}

export const hasSelection = () => state.enclosed !== null || state.ranges.size > 0;
export const clearSelection = () => update({ enclosed: null, ranges: new Map() });

/** The rows of the kinds that the check boxes ask for. */
export function shownRows() {
  return everyRow.filter((row) => {
    const status = data.statuses[row];
    if (status === "failed") return state.showFailed;
    return state.showAll || status === "front" || row === data.recommended;
  });
}

/** Those of them that the selection keeps. */
export function keptRows() {
  const ranges = [...state.ranges];
  const isBrushed = (row) => ranges.every(([column, [low, high]]) => low <= column.values[row] && column.values[row] <= high);
  return shownRows().filter((row) => (state.enclosed?.has(row) ?? true) && isBrushed(row));
}
