// The controls that act on all views, and the address, which keeps the chosen and the pinned point.
import { data, pointName } from "./data.js";
import { $ } from "./dom.js";
import { rounded } from "./numbers.js";
import { CHOICE, SELECTION, clearSelection, hasSelection, keptRows, shownRows, state, update, watch } from "./state.js";

function readAddress() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const rowOf = (field) => data.ids.findIndex((id) => String(id) === fields.get(field));
  const chosen = rowOf("point");
  const pinned = rowOf("pin");
  update({ chosen: chosen < 0 ? data.opening : chosen, pinned: pinned < 0 ? null : pinned });
}

function writeAddress() {
  const fields = new URLSearchParams({ point: data.ids[state.chosen] });
  if (state.pinned !== null) fields.set("pin", data.ids[state.pinned]);
  history.replaceState(null, "", `#${fields}`);
}

function showChoice() {
  $("chosen-name").textContent = `Chosen: ${pointName(state.chosen)}`;
  $("recommend").disabled = state.chosen === data.recommended;
  $("pin").textContent = state.pinned === null ? "Pin to compare" : `Unpin ${pointName(state.pinned)}`;
}

function showSelection() {
  const rules = [...state.ranges].map(([column, [low, high]]) => `${column.name} from ${rounded(low, 3)} to ${rounded(high, 3)}`);
  if (state.enclosed) rules.unshift("enclosed on the front");
  const count = `${keptRows().length} of ${shownRows().length} points`;
  $("selection").textContent = hasSelection() ? `Selected: ${count} (${rules.join("; ")})` : "";
  $("clear").hidden = !hasSelection();
  $("all").checked = state.showAll;
  $("failed").checked = state.showFailed;
}

export function startToolbar() {
  readAddress();
  addEventListener("hashchange", readAddress);
  $("recommend").hidden = data.recommended === null;
  $("failed").parentElement.hidden = !data.statuses.includes("failed");
  $("recommend").onclick = () => update({ chosen: data.recommended });
  $("pin").onclick = () => update({ pinned: state.pinned === null ? state.chosen : null });
  $("all").onchange = () => update({ showAll: $("all").checked });
  $("failed").onchange = () => update({ showFailed: $("failed").checked });
  $("clear").onclick = clearSelection;
  watch(CHOICE, showChoice);
  watch(CHOICE, writeAddress);
  watch(SELECTION, showSelection);
}
