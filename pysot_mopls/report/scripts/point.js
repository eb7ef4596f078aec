// The chosen point's values and variables, beside those of the pinned point.
import { cell, constraints, data, pointName, pointOf, pointRole, rankedVariables, variableText, variables } from "./data.js";
import { $, element, fillTable } from "./dom.js";
import { rounded } from "./numbers.js";
import { CHOICE, state, watch } from "./state.js";

const MOST_LISTED = 100; // variables; a longer table is slow, and the filter finds the rest
const compared = () => (state.pinned === null || state.pinned === state.chosen ? [state.chosen] : [state.chosen, state.pinned]);

/** A bar from bound to bound, with a mark for each of the named values. It is dashed if it spans only a part of loose bounds. */
function rangeBar(variable, marks) {
  const warp = variable.log ? Math.log : (value) => value;
  const [low, high] = variable.shown;
  const bar = Object.assign(document.createElement("span"), { className: "range" });
  if (low > variable.low || high < variable.high) Object.assign(bar, { className: "range part", title: `${rounded(low, 3)} to ${rounded(high, 3)}` });
  for (const [className, value] of Object.entries(marks)) {
    const share = (warp(value) - warp(low)) / (warp(high) - warp(low));
    if (share >= 0 && share <= 1) element(bar, "i", "", { className }).style.left = `${100 * share}%`;
  }
  return bar;
}

function variableRow(variable, points) {
  const values = points.map((point) => point[variable.index]);
  const brief = (value) => (variable.choices ? variableText(variable, value) : rounded(value));
  const firstGuess = data.variables.firstGuess ? [brief(variable.firstGuess)] : [];
  const bar = rangeBar(variable, { first: variable.firstGuess, pinned: values[1], chosen: values[0] });
  return [variable.label, ...values.map((value) => variableText(variable, value)), ...firstGuess, brief(variable.low), bar, brief(variable.high)];
}

function listVariables() {
  const isHeld = pointOf(state.chosen) !== undefined;
  $("copy").disabled = $("download").disabled = !isHeld;
  const wanted = $("variable-filter").value.trim().toLowerCase();
  const ordered = variables.length > MOST_LISTED ? rankedVariables : variables;
  const matching = isHeld ? ordered.filter((variable) => variable.name.toLowerCase().includes(wanted)) : [];
  const rows = compared().filter(pointOf);
  const points = rows.map(pointOf);
  const header = ["variable", ...rows.map(pointName), ...(data.variables.firstGuess ? ["first guess"] : []), "lower", "", "upper"];
  fillTable($("variables"), header, matching.slice(0, MOST_LISTED).map((variable) => variableRow(variable, points)));

  let note = "";
  if (!isHeld) note = `The report had no room for this point's variables. Use: mopls choose STUDY --id ${data.ids[state.chosen]}`;
  else if (matching.length === 0) note = "No variable has such a name.";
  else if (matching.length > MOST_LISTED) note = `${MOST_LISTED} of ${matching.length} variables are listed: ${data.variables.ranking}. A copy has all.`;
  $("variables-note").textContent = note;
}

function showPoint() {
  const row = state.chosen;
  $("point-title").textContent = `Point ${data.ids[row]}: ${pointRole(row)}`;
  $("point-cause").textContent = data.failures.causes[row] ?? "";
  $("copied").textContent = "";
  const columns = data.statuses[row] === "failed" ? [] : data.columns;
  const values = columns.map((column) => [column.label, ...compared().map((each) => cell(column, each))]);
  fillTable($("values"), ["", ...compared().map(pointName)], values);
  listVariables();
}

export function startPoint() {
  $("constraint-terms").hidden = constraints.length === 0;
  $("variable-filter").hidden = variables.length <= 10;
  $("variable-filter").oninput = listVariables;
  watch(CHOICE, showPoint);
}
