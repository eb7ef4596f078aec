// The run as Python has written it. A row is an evaluated point; the failed ones come last.
import { $ } from "./dom.js";
import { exact, indices, rounded } from "./numbers.js";

function unpacked(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return Array.from(new Float64Array(bytes.buffer));
}

export const data = JSON.parse($("data").textContent, (_, value) => (value?.float64 === undefined ? value : unpacked(value.float64)));
export const everyRow = indices(data.ids.length);
const farRows = new Set(data.far);
/** Whether a row is near enough to the best point to share a chart with it. */
export const isNear = (row) => !farRows.has(row);
export const objectives = data.columns.filter((column) => column.role === "objective");
export const constraints = data.columns.filter((column) => column.role === "constraint");

/** Of a very large run, only some variables have `values` for every row. */
export const variables = data.variables.names.map((name, index) => ({
  role: "variable",
  index,
  name,
  label: data.variables.labels[index] ?? name,
  low: data.variables.low[index],
  high: data.variables.high[index],
  shown: data.variables.shown?.map((ends) => ends[index]) ?? [data.variables.low[index], data.variables.high[index]],
  firstGuess: data.variables.firstGuess?.[index],
  log: data.variables.log[index] === 1,
  choices: data.variables.choices[index],
  values: data.variables.columns[index],
}));

/** The most telling first. */
export const rankedVariables = data.variables.order.map((index) => variables[index]);

/** The values of all variables in a row, or undefined if the report had no room for them. */
export function pointOf(row) {
  return data.variables.complete ? variables.map((variable) => variable.values[row]) : data.variables.points[row];
}

/** A variable's value with every digit, or the name of its choice. */
export function variableText(variable, value) {
  return variable.choices ? variable.choices[Math.round(value - variable.low)] : exact(value);
}

/** What a table shows of a column in a row. */
export function cell(column, row) {
  if (column.texts) return column.texts[row];
  const value = column.values[row];
  if (column.choices) return variableText(column, value);
  const hasError = column.errors && Number.isFinite(value);
  return hasError ? `${rounded(value)} ± ${rounded(column.errors[row], 2)}` : rounded(value);
}

export const pointName = (row) => `point ${data.ids[row]}`;

/** What sets a row apart, in a few words. */
export function pointRole(row) {
  const roles = [];
  if (row === data.recommended) roles.push(objectives.length === 1 && data.statuses[row] === "front" ? "the best" : "recommended");
  if (row === data.knee) roles.push("the knee");
  if (row === data.firstGuess) roles.push("the first guess");
  const status = data.statuses[row];
  return roles.join(", ") || (data.statusWords[status] ?? status);
}
