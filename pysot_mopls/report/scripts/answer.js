// The top of the page: which point to take, why, and what to look out for.
import { data, objectives } from "./data.js";
import { $, element, fillTable } from "./dom.js";

export function startAnswer() {
  const { title, subtitle, verdict, reason, convergence, comparison, cautions, terms } = data.answer;
  document.title = $("title").textContent = title;
  $("subtitle").textContent = subtitle;
  $("verdict").textContent = verdict;
  $("reason").textContent = reason;
  $("convergence").textContent = convergence;
  fillTable($("comparison"), comparison.header, comparison.rows);
  for (const caution of cautions.length ? cautions : ["Nothing stands out."]) element($("cautions"), "li", caution);
  $("objective-terms").textContent = terms;
  $("terms").hidden = objectives.length < 2 || data.recommended === null;
}
