// Puts an analysis on the page, and redraws its figures when the page's width changes.

import { showAnswer } from "./answer.js";
import { drawPoincare, drawTachogram } from "./charts.js";
import { byId, fill, html } from "./dom.js";
import { showEvidence } from "./evidence.js";
import { clamp, isLong } from "./format.js";
import { renewChoice, watchChoices } from "./highlight.js";
import { showHolter } from "./holter.js";
import { drawMedianBeat } from "./median-beat.js";
import { STRIP_S } from "./ranges.js";
import { drawStrip, listRhythms } from "./strip.js";
import { showSymptoms } from "./symptoms.js";
import { drawTimeline, followStrip, reloadTimeline, startTimeline, zoomTo } from "./timeline.js";
import { showVersion } from "./version.js";

let shown = null;
let drawnWidth = 0;

/** `fetched` has the `analysis`, its latest `result`, their `view`, the `whole` range, and what `Ranges.strip` gives. */
export function showResult(fetched, { onSeek, loadRange }) {
  shown = fetched;
  const { result } = shown;
  const lastStartS = Math.ceil(result.recording.duration_s - STRIP_S);
  const seek = (startS) => onSeek(clamp(Math.round(startS), 0, lastStartS));
  watchChoices(shown, drawStripAndTimeline, seek);
  byId("result").hidden = false;
  byId("timeline").hidden = !isLong(result);
  document.body.classList.add("has-result");
  showTexts();
  if (isLong(result)) startTimeline(shown, { seek, onSeek, loadRange });
  drawFigures();
  byId("label").focus();
}

/** A later version of the same analysis. The strip stays where it is on the screen, whatever grows above it. */
export function updateResult(fetched) {
  const topPx = byId("strip").getBoundingClientRect().top;
  Object.assign(shown, fetched);
  renewChoice();
  showTexts();
  if (isLong(shown.result)) reloadTimeline();
  drawFigures();
  scrollBy(0, byId("strip").getBoundingClientRect().top - topPx);
}

export function showStrip(fetched) {
  Object.assign(shown, fetched);
  followStrip();
  drawFigures();
}

export function hideResult() {
  shown = null;
  byId("result").hidden = true;
}

function showTexts() {
  const { analysis, sourceName } = shown;
  showVersion(shown);
  showAnswer(shown, [sourceName, analysis.patient_id, analysis.reference]);
  showSymptoms(shown);
  showHolter(shown, showHour);
  showEvidence(shown);
  showFacts(analysis);
}

function showHour(spanS) {
  zoomTo(spanS);
  byId("timeline").scrollIntoView({ block: "start" });
  byId("position").focus({ preventScroll: true });
}

function drawFigures() {
  drawnWidth = byId("result").clientWidth;
  drawStripAndTimeline();
  listRhythms(shown);
  byId("tachogram-note").textContent = shown.around === shown.whole ? "ms" : `ms, in the ${shown.around.length} around the strip`;
  drawTachogram(byId("tachogram"), shown.result, shown.around);
  drawPoincare(byId("poincare"), shown.around);
  drawMedianBeat(shown.result.median_beat);
}

function drawStripAndTimeline() {
  drawStrip(shown);
  if (isLong(shown.result)) drawTimeline();
}

function showFacts({ id, finished_at: finishedAt, result }) {
  const { recording, model } = result;
  const lasting = isLong(result) ? shown.whole.length : `${recording.duration_s.toFixed(1)} s`;
  const facts = {
    Recording: `${lasting} at ${Number(recording.sampling_rate_hz.toFixed(3))} Hz`,
    "Part from": recording.start_s && `${recording.start_s} s`,
    Format: recording.format,
    Unit: recording.unit ?? "unknown",
    Lead: recording.lead,
    Model: `${model.name} ${model.version}`,
    Analysed: new Date(finishedAt).toLocaleString(),
    Id: id,
  };
  const known = Object.entries(facts).filter(([, value]) => value);
  fill(byId("facts"), known.map(([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value))));
  byId("disclaimer").textContent = result.disclaimer;
}

window.addEventListener("resize", () => {
  if (shown && byId("result").clientWidth !== drawnWidth) drawFigures();
});
