// Taking the chosen point away: to the clipboard, or as a file. Numbers keep every digit.
import { data, pointOf, variableText, variables } from "./data.js";
import { $, element } from "./dom.js";
import { state } from "./state.js";

/** Text as one cell, which no spreadsheet takes for a formula, whichever sign it splits cells at. */
function textCell(text) {
  const inert = text.replace(/(^\s*|[;\t]\s*"?)([=+\-@＝＋－＠])/g, "$1'$2");
  return /[",\t\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

function lines(separator) {
  const point = pointOf(state.chosen);
  return variables.map((variable) => {
    const value = variableText(variable, point[variable.index]);
    return textCell(variable.name) + separator + (variable.choices ? textCell(value) : value);
  });
}

async function copy() {
  try {
    await navigator.clipboard.writeText(lines("\t").join("\n"));
    $("copied").textContent = "Copied.";
  } catch {
    $("copied").textContent = "The browser does not allow copying here. Download the file instead.";
  }
}

function download() {
  const byteOrderMark = "\ufeff"; // Excel needs it to see that a file is UTF-8
  const file = new Blob([byteOrderMark, ["variable,value", ...lines(","), ""].join("\r\n")], { type: "text/csv" });
  const link = element(document.body, "a", "", { href: URL.createObjectURL(file), download: `point-${data.ids[state.chosen]}.csv` });
  link.click();
  link.remove();
}

export function startTaking() {
  $("copy").onclick = copy;
  $("download").onclick = download;
}
