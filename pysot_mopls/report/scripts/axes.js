// Which variables the parallel coordinates and the table show. With many, the reader adds to the first few.
import { data, rankedVariables, variables } from "./data.js";
import { $, fillSelect } from "./dom.js";
import { update } from "./state.js";

const MOST_AT_FIRST = 16; // about what a wide screen holds

/** The variables whose values the report has for every point, the most telling first. */
export const available = rankedVariables.filter((variable) => variable.values);

function showVariables(shown) {
  const others = available.filter((variable) => !shown.includes(variable));
  fillSelect($("add-axis"), [["", "Add a variable…"], ...others.map((variable) => [variable.index, variable.name])]);
  $("add-axis").hidden = others.length === 0;
  $("add-axis").onchange = () => showVariables([variables[$("add-axis").value], ...shown]);
  const isAll = shown.length === variables.length;
  $("axes-note").textContent = isAll ? "" : `${shown.length} of ${variables.length} variables are shown: ${data.variables.ranking}.`;
  update({ shownVariables: shown });
}

export function startAxes() {
  showVariables(variables.length <= MOST_AT_FIRST && data.variables.complete ? variables : available.slice(0, MOST_AT_FIRST));
}
