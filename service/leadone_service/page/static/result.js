// Puts an analysis on the page, and redraws its figures when the page's width changes.

import { drawPoincare, drawTachogram } from "./charts.js";
import { byId, fill, html } from "./dom.js";
import { showEvidence } from "./evidence.js";
import { clamp, percent } from "./format.js";
import { watchChoices } from "./highlight.js";
import { showHolter } from "./holter.js";
import { drawMedianBeat } from "./median-beat.js";
import { isLong } from "./rhythm.js";
import { STRIP_S } from "./stretches.js";
import { drawStrip } from "./strip.js";
import { drawTimeline, followStrip, startTimeline, zoomTo } from "./timeline.js";
import { length } from "./timescale.js";
import { showAnswer } from "./answer.js";

let shown = null;
let drawnWidth = 0;

export function showResult(analysis, stretch, { sourceName, onSeek, loadBeats }) {
  const { result } = analysis;
  shown = { result, ...stretch };
  const lastStartS = Math.ceil(result.recording.duration_s - STRIP_S);
  const seek = (startS) => onSeek(clamp(Math.round(startS), 0, lastStartS));
  watchChoices(shown, drawStripAndTimeline, seek);
  byId("result").hidden = false;
  byId("timeline").hidden = !isLong(result);
  document.body.classList.add("has-result");
  showAnswer(result, [sourceName, analysis.patient_id, analysis.reference]);
  showMeasurements(result);
  showHolter(result, showHour);
  showEvidence(result);
  showFacts(analysis);
  if (isLong(result)) startTimeline(shown, { seek, onSeek, loadBeats });
  drawFigures();
  byId("label").focus();
}

export function showStrip(stretch) {
  Object.assign(shown, stretch);
  followStrip();
  drawFigures();
}

export function hideResult() {
  shown = null;
  byId("result").hidden = true;
}

function showHour(spanS) {
  zoomTo(spanS);
  byId("timeline").scrollIntoView({ block: "start" });
  byId("position").focus({ preventScroll: true });
}

function drawFigures() {
  drawnWidth = byId("result").clientWidth;
  drawStripAndTimeline();
  const [fromS, toS] = shown.beatSpanS;
  const isWhole = toS - fromS >= shown.result.recording.duration_s;
  byId("tachogram-note").textContent = isWhole ? "ms" : `ms, in the ${length(toS - fromS)} around the strip`;
  drawTachogram(byId("tachogram"), shown);
  drawPoincare(byId("poincare"), shown);
  drawMedianBeat(shown.result.median_beat);
}

function drawStripAndTimeline() {
  drawStrip(shown);
  if (isLong(shown.result)) drawTimeline();
}

function showMeasurements(result) {
  const { measurements: measured, af_burden: burden } = result;
  const rows = [
    ["Heart rate", measured.heart_rate_bpm, "bpm"],
    ["PR", measured.pr_ms, "ms"],
    ["QRS", measured.qrs_ms, "ms"],
    ["QT", measured.qt_ms, "ms"],
    ["QTc (Fridericia)", measured.qtc_ms, "ms"],
    ["Readable", percent(result.quality.usable_fraction), ""],
    ...(burden === null ? [] : [["AF burden", percent(burden), ""]]),
  ];
  const cells = rows.map(([name, value, unit]) => {
    const shownValue = value === null ? html("small", {}, "not measurable") : [`${value} `, html("small", {}, unit)];
    return html("div", {}, html("dt", {}, name), html("dd", {}, shownValue));
  });
  fill(byId("measurements"), cells);
}

function showFacts({ id, finished_at: finishedAt, result }) {
  const { recording, model } = result;
  const lasting = isLong(result) ? length(recording.duration_s) : `${recording.duration_s.toFixed(1)} s`;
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
