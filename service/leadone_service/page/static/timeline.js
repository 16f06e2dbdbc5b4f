// A long recording at a glance: its episodes, its heart rate, and which 30 s the strip shows.

import { MARGIN, chart, dots, horizontalRules, scale, steps, timeAxis } from "./charts.js";
import { byId, fill, html, svg } from "./dom.js";
import { clamp, clock } from "./format.js";
import { LEAD_IN_S } from "./selection.js";
import { beatLegend } from "./strip.js";
import { CLASSES, PRIORITY_NAMES, isFlagged } from "./wording.js";

const HEIGHT_PX = 160;
const BAND_PX = 22;
const MAX_RATE_BPM = 250;
const FLAG_MARKS = { urgent: "▲", review: "◇" };
let shownStartS = 0;

export function showTimelineControls(result, { stripS, lastStartS, seek, onSeek }) {
  const durationS = result.recording.duration_s;
  byId("position").max = lastStartS;
  byId("position").onchange = ({ target }) => seek(target.valueAsNumber);
  byId("earlier").onclick = () => seek(shownStartS - stripS);
  byId("later").onclick = () => seek(shownStartS + stripS);
  byId("most-telling").onclick = () => onSeek(result.evidence_span_s[0]);
  byId("timeline-chart").onclick = ({ clientX, currentTarget }) => {
    const { left, right } = currentTarget.getBoundingClientRect();
    seek(scale([left + MARGIN.left, right - MARGIN.right], [0, durationS])(clientX) - stripS / 2);
  };

  const { episodes } = result;
  byId("episode-count").textContent = episodes.length === 1 ? "1 episode" : `${episodes.length} episodes`;
  const items = episodes.map(({ label, start_s: startS, end_s: endS }) => {
    const text = `${CLASSES[label].short}, ${clock(startS)} to ${clock(endS)}`;
    // Starts a little early, so that the onset is on the strip.
    const button = html("button", { type: "button", "data-label": label, onclick: () => seek(startS - LEAD_IN_S) }, text);
    return html("li", {}, button);
  });
  fill(byId("episodes"), items);
  const totals = Object.entries(CLASSES).map(([label, { short }]) => {
    const ofClass = episodes.filter((episode) => episode.label === label);
    const totalS = ofClass.reduce((sum, episode) => sum + episode.end_s - episode.start_s, 0);
    const swatch = html("i", { class: "episode", "data-label": label });
    return totalS > 0 && html("li", {}, swatch, `${short} ${clock(totalS)}`);
  });
  const flags = [...new Set(flaggedFindings(result).map(({ priority }) => priority))].map((priority) =>
    html("li", {}, html("b", { "data-priority": priority }, FLAG_MARKS[priority]), PRIORITY_NAMES[priority].toLowerCase()),
  );
  fill(byId("timeline-legend"), flags, totals, beatLegend(result.beats.kind));
}

export function drawTimeline({ result, trace, beats, choice }) {
  shownStartS = trace.start_s;
  byId("position").value = shownStartS;
  byId("position").setAttribute("aria-valuetext", clock(shownStartS));

  const width = byId("timeline-chart").clientWidth;
  const bottom = HEIGHT_PX - MARGIN.bottom;
  const { x, labels } = timeAxis(result, width, HEIGHT_PX);
  const rates = beats.filter(({ rrMs }) => rrMs).map(({ timeS, rrMs, kind }) => [timeS, 60_000 / rrMs, kind]);
  const topBpm = 50 * Math.ceil(clamp(Math.max(...rates.map(([, bpm]) => bpm)), 100, MAX_RATE_BPM) / 50);
  const y = scale([0, topBpm], [bottom, BAND_PX + 20]);
  const span = (fromS, toS) => ({ x: x(fromS), width: Math.max(x(toS) - x(fromS), 1) });
  // AF stands taller, so that it does not rest on telling red from green.
  const bands = result.episodes.map(({ label, start_s: startS, end_s: endS }) => {
    const height = label === "af" ? BAND_PX - 2 : BAND_PX / 2;
    return svg("rect", { class: "episode", "data-label": label, ...span(startS, endS), y: BAND_PX - height, height });
  });
  // The gravest are drawn last, on top.
  const flags = flaggedFindings(result).reverse().map(({ priority, spans_s: spansS }) =>
    spansS.map(([fromS]) => svg("text", { class: "flag-mark", "data-priority": priority, x: x(fromS), y: BAND_PX + 13 }, FLAG_MARKS[priority])),
  );
  const lit = choice?.spansS.map(([fromS, toS]) => svg("rect", { class: "lit", ...span(fromS, toS), y: BAND_PX, height: bottom - BAND_PX }));
  const frame = { class: "window", ...span(trace.start_s, trace.start_s + trace.duration_s), y: 1, height: bottom };
  const figure = chart(
    [width, HEIGHT_PX],
    "Episodes and heart rate over the whole recording; the episodes are also listed below",
    lit,
    horizontalRules(steps(0, topBpm, 50), y, MARGIN.left, width - MARGIN.right),
    labels,
    bands,
    flags,
    dots(rates.map(([timeS, bpm, kind]) => [x(timeS), y(bpm), kind])),
    svg("rect", frame),
  );
  fill(byId("timeline-chart"), figure);
}

function flaggedFindings({ findings }) {
  return findings.filter(({ priority, spans_s: spansS }) => isFlagged(priority) && spansS.length > 0);
}
