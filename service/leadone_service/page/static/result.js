// Puts an analysis on the page, and redraws its figures when the page's width changes.

import { drawPoincare, drawTachogram } from "./charts.js";
import { byId, fill, html } from "./dom.js";
import { showEvidence } from "./evidence.js";
import { CLASSES, clock, percent, probability } from "./format.js";
import { drawMedianBeat } from "./median-beat.js";
import { beatsOf, isLong } from "./rhythm.js";
import { drawStrip } from "./strip.js";
import { drawTimeline, showTimelineControls } from "./timeline.js";

let shown = null;
let drawnWidth = 0;

export function showResult(analysis, trace, { sourceName, stripS, onSeek }) {
  const { result } = analysis;
  shown = { result, trace, beats: beatsOf(result) };
  byId("result").hidden = false;
  byId("timeline").hidden = !isLong(result);
  document.body.classList.add("has-result");
  showVerdict(result, [sourceName, analysis.patient_id, analysis.reference]);
  showMeasurements(result);
  showEvidence(result);
  showFacts(analysis);
  if (isLong(result)) showTimelineControls(result, stripS, onSeek);
  drawFigures();
  byId("label").focus();
}

export function showStrip(trace) {
  shown.trace = trace;
  drawStrip(shown);
  drawTimeline(shown);
}

export function hideResult() {
  shown = null;
  byId("result").hidden = true;
}

function drawFigures() {
  drawnWidth = byId("result").clientWidth;
  drawStrip(shown);
  drawTachogram(byId("tachogram"), shown);
  drawPoincare(byId("poincare"), shown);
  drawMedianBeat(shown.result.median_beat);
  if (isLong(shown.result)) drawTimeline(shown);
}

function showVerdict(result, names) {
  byId("verdict").dataset.label = result.label;
  // bdi keeps a right-to-left name from reordering its neighbours.
  fill(byId("source"), names.filter(Boolean).map((name) => html("bdi", {}, name)));
  byId("label").textContent = CLASSES[result.label].name;
  byId("unsure").hidden = result.confident;
  byId("summary").textContent = result.summary;
  const findings = result.findings.map(({ description }) => description);
  const unsaid = findings.filter((each) => !result.summary.toLowerCase().includes(each.toLowerCase()));
  fill(byId("findings"), unsaid.map((each) => html("li", {}, each)));
  fill(byId("warnings"), result.warnings.map((warning) => html("li", {}, warning)));
  const rows = Object.entries(CLASSES).map(([label, { short }]) => {
    const chance = result.probabilities[label];
    const bar = html("span", { class: "meter" }, html("i", { style: { width: `${100 * chance}%` } }));
    const attributes = { "data-label": label, class: label === result.label && "chosen" };
    return html("div", attributes, html("dt", {}, short), html("dd", {}, bar, probability(chance)));
  });
  fill(byId("probabilities"), rows);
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
    const reading = value === null ? html("small", {}, "not measurable") : [`${value} `, html("small", {}, unit)];
    return html("div", {}, html("dt", {}, name), html("dd", {}, reading));
  });
  fill(byId("measurements"), cells);
}

function showFacts({ id, finished_at: finishedAt, result }) {
  const { recording, model } = result;
  const length = isLong(result) ? `${clock(recording.duration_s)} min` : `${recording.duration_s.toFixed(1)} s`;
  const facts = {
    Recording: `${length} at ${Number(recording.sampling_rate_hz.toFixed(3))} Hz`,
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
