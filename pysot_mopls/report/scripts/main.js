// Starts each view for which the run has something to show, and hides the others.
import { startAnswer } from "./answer.js";
import { startAxes } from "./axes.js";
import { data } from "./data.js";
import { $ } from "./dom.js";
import { startFailures } from "./failures.js";
import { startFront } from "./front.js";
import { startParallel } from "./parallel.js";
import { startPoint } from "./point.js";
import { drawImportance, drawProgress, drawTimeline } from "./run.js";
import { startSeries } from "./series.js";
import { busyWith } from "./state.js";
import { startTable } from "./table.js";
import { startTaking } from "./taking.js";
import { startToolbar } from "./toolbar.js";
import { startUncertainty } from "./uncertainty.js";

const hasPoints = data.ids.length > 0;
const hasSuccess = data.statuses.some((status) => status !== "failed");
const views = [
  { box: "answer-box", isPossible: true, starts: [startAnswer] },
  { box: "toolbar", isPossible: hasPoints, starts: [startToolbar, startAxes] },
  { box: "front-box", isPossible: hasSuccess, starts: [startFront] },
  { box: "point-box", isPossible: hasPoints, starts: [startPoint, startTaking] },
  { box: "series-box", isPossible: data.series, starts: [startSeries] },
  { box: "draws-box", isPossible: data.draws, starts: [startUncertainty] },
  { box: "parallel-box", isPossible: hasSuccess, starts: [startParallel] },
  { box: "table-box", isPossible: hasSuccess, starts: [startTable] },
  { box: "progress-box", isPossible: data.progress, starts: [drawProgress] },
  { box: "importance-box", isPossible: hasSuccess, starts: [drawImportance] },
  { box: "failures-box", isPossible: data.failures.groups.length, starts: [startFailures] },
  { box: "timeline-box", isPossible: data.timeline.start.length, starts: [drawTimeline] },
];

// Boxes are hidden first, because a chart measures its room when it is drawn.
for (const { box, isPossible } of views) $(box).hidden = !isPossible;
for (const { starts } of views.filter((view) => view.isPossible)) {
  for (const start of starts) busyWith(start());
}
