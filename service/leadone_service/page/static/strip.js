// The strip at 25 mm/s and 10 mm/mV, wrapped into as many rows as the screen needs.

import { attachCalipers, watchBeatKeys } from "./calipers.js";
import { byId, fill, html, svg } from "./dom.js";
import { BEAT_LETTERS, clamp, isLong } from "./format.js";
import { choiceButton, choose } from "./highlight.js";
import { drawMarks } from "./marks.js";
import { grid, waveform } from "./paper.js";
import { drawSelection } from "./selection.js";

const MM_PER_S = 25;
const MM_PER_MV = 10;
const GUTTER_MM = 10;
const MARKS_MM = 5;
const ROW_LENGTHS_S = [10, 6, 5, 4, 3];
const MIN_PX_PER_MM = 3.2;
// The last row may run over by this much: "30 s" from a device is often a little more.
const SPARE_S = 0.2;

export function drawStrip({ result, view, trace, strip, choice }) {
  const rows = layOutRows(trace, byId("strip").clientWidth);
  const visible = strip.beats.filter(({ timeS }) => rows.some((row) => row.holds(timeS)));
  const [drivingS, drivingMeaning] = view.network_shading;
  const lightRhythm = (code) => choose(rhythmChoice(strip.lanes.find((lane) => lane.code === code)));
  for (const row of rows) {
    const marks = drawMarks(row, strip.marks, lightRhythm);
    row.element = svg(
      "svg",
      { viewBox: `0 0 ${row.widthMm} ${row.heightMm + marks.heightMm}`, "aria-hidden": "true" },
      !choice && shading(row, drivingS, "driving"),
      shading(row, result.quality.noisy_spans_s, "noise"),
      choice && shading(row, choice.spans_s, "lit"),
      grid(row.widthMm, row.heightMm),
      timeMarks(row, strip.seconds),
      beatMarks(row, visible),
      trace.unit && svg("path", { class: "calibration", d: `M1 ${row.y(0)}h1.5V${row.y(1)}h5V${row.y(0)}h1.5` }),
      rowWaveform(row, trace),
      // Hides an artefact that runs off the foot of the paper.
      svg("rect", { class: "lanes", y: row.heightMm, width: row.widthMm, height: marks.heightMm }),
      marks.elements,
      symptomMarks(row, view.symptoms),
    );
    attachCalipers(row, trace.unit);
  }
  fill(byId("strip"), rows.map((row) => row.element));
  drawSelection(rows);
  watchBeatKeys(rows, visible, isLong(result) ? strip.seconds : null);
  showCaption(result, trace, strip);
  showLegend(rows, visible, drivingMeaning);
}

/** The strip's rhythms as buttons, which give the keyboard what a click on the band does. */
export function listRhythms({ strip }) {
  fill(byId("strip-rhythms"), strip.lanes.map((lane) => html("li", {}, choiceButton(rhythmChoice(lane), lane.label))));
}

function rhythmChoice(lane) {
  return { ...lane, key: `rhythm-${lane.code}` };
}

function layOutRows(trace, widthPx) {
  const widthOf = (lengthS) => GUTTER_MM + Math.round((lengthS + SPARE_S) * MM_PER_S);
  const rowS = ROW_LENGTHS_S.find((lengthS) => widthPx / widthOf(lengthS) >= MIN_PX_PER_MM) ?? ROW_LENGTHS_S.at(-1);
  const rowCount = Math.max(1, Math.ceil((trace.duration_s - SPARE_S) / rowS));
  const { aboveMm, belowMm } = headroom(trace.samples);
  const heightMm = aboveMm + belowMm;
  return Array.from({ length: rowCount }, (_, index) => {
    const startS = trace.start_s + index * rowS;
    const endS = index === rowCount - 1 ? trace.start_s + trace.duration_s : startS + rowS;
    return {
      startS,
      endS,
      heightMm,
      widthMm: widthOf(rowS),
      mmPerS: MM_PER_S,
      mmPerMv: MM_PER_MV,
      holds: (timeS) => startS <= timeS && timeS < endS,
      x: (timeS) => GUTTER_MM + (timeS - startS) * MM_PER_S,
      y: (valueMv) => aboveMm - valueMv * MM_PER_MV,
    };
  });
}

/** Rows grow to fit the beats, in whole large squares. A brief artefact does not count, and is cut off. */
function headroom(samples) {
  const sorted = Float32Array.from(samples.filter((value) => value !== null)).sort();
  const quantileMm = (fraction) => MM_PER_MV * (sorted[Math.floor(fraction * sorted.length)] ?? 0);
  const squares = (lengthMm) => 5 * Math.ceil(lengthMm / 5);
  return {
    aboveMm: clamp(squares(quantileMm(0.9995) + MARKS_MM - 1), 20, 40),
    belowMm: clamp(squares(-quantileMm(0.0005) + 2), 10, 35),
  };
}

function rowWaveform(row, { samples, start_s: startS, sampling_rate_hz: rateHz }) {
  const first = Math.round((row.startS - startS) * rateHz);
  const part = samples.slice(first, Math.round((row.endS - startS) * rateHz) + 1);
  return waveform(part, (index) => row.x(startS + (first + index) / rateHz), row.y);
}

function shading(row, spansS, name) {
  return spansS.map(([fromS, toS]) => {
    const [x, right] = [row.x(Math.max(fromS, row.startS)), row.x(Math.min(toS, row.endS))];
    return right > x && svg("rect", { class: name, x, width: right - x, height: row.heightMm });
  });
}

function timeMarks(row, seconds) {
  const marks = [];
  for (let second = Math.ceil(row.startS - 0.002); second < row.endS - SPARE_S; second++) {
    marks.push(svg("text", { class: "second", x: row.x(second) + 0.6, y: row.heightMm - 1.2 }, seconds[second]));
  }
  return marks;
}

function beatMarks(row, beats) {
  return beats.map(({ timeS, kind, rrMs }) => {
    const middleS = timeS - rrMs / 2000;
    const hasRoom = (rrMs / 1000) * MM_PER_S > 8;
    return [
      row.holds(timeS) && svg("text", { class: "beat", "data-kind": kind, x: row.x(timeS), y: 3.7 }, BEAT_LETTERS[kind]),
      hasRoom && row.holds(middleS) && svg("text", { class: "rr", x: row.x(middleS), y: 3.6 }, rrMs.toFixed(0)),
    ];
  });
}

function symptomMarks(row, symptoms) {
  return symptoms.filter(({ time_s: timeS }) => row.holds(timeS)).map(({ time_s: timeS }) => {
    const side = row.x(timeS) > row.widthMm / 2 ? { x: row.x(timeS) - 1, "text-anchor": "end" } : { x: row.x(timeS) + 1 };
    const line = svg("path", { d: `M${row.x(timeS)} ${MARKS_MM}V${row.heightMm}` });
    return svg("g", { class: "symptom" }, line, svg("text", { ...side, y: MARKS_MM + 3 }, "Symptom"));
  });
}

function showCaption(result, trace, strip) {
  const isRepresentative = Math.abs(trace.start_s - result.evidence_span_s[0]) < 0.01;
  const longTitle = `${isRepresentative ? "Representative strip" : "Strip"}, ${strip.name}`;
  byId("strip-title").textContent = isLong(result) ? longTitle : "Rhythm strip";
  if (trace.hasExpired) return fill(byId("strip-scale"), html("strong", { class: "refused" }, "The ECG has expired. Only its beats and rhythms remain."));
  fill(
    byId("strip-scale"),
    trace.inverted && html("strong", {}, "Recorded upside down; shown upright. "),
    trace.unit ? "25 mm/s, 10 mm/mV" : ["25 mm/s, ", html("strong", {}, "amplitude uncalibrated")],
    "; baseline and hum filtered",
  );
}

function showLegend(rows, beats, drivingMeaning) {
  const shades = Object.entries({ noise: "noisy or missing", driving: drivingMeaning })
    .filter(([name]) => rows.some((row) => row.element.querySelector(`.${name}`)))
    .map(([name, meaning]) => html("li", {}, html("i", { class: name }), meaning));
  fill(byId("strip-legend"), beatLegend(beats.map(({ kind }) => kind)), shades);
}

export function beatLegend(kinds) {
  return Object.entries(BEAT_LETTERS).map(([kind, letter]) => {
    const total = kinds.filter((each) => each === kind).length;
    return total > 0 && html("li", {}, html("b", { "data-kind": kind }, letter), `${kind} (${total.toLocaleString("en")})`);
  });
}
