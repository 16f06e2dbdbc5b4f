// A long recording at a glance: its episodes, its heart rate, and which 30 s the strip shows.

import { MARGIN, chart, dots, horizontalRules, scale, steps, timeAxis } from "./charts.js";
import { byId, fill, html, svg } from "./dom.js";
import { CLASSES, clamp, clock } from "./format.js";
import { beatLegend } from "./strip.js";

const HEIGHT_PX = 160;
const BAND_PX = 22;
const MAX_RATE_BPM = 250;
let shownStartS = 0;

export function showTimelineControls(result, stripS, onSeek) {
  const durationS = result.recording.duration_s;
  const lastStartS = Math.ceil(durationS - stripS);
  const seek = (startS) => onSeek(clamp(Math.round(startS), 0, lastStartS));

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
    const button = html("button", { type: "button", "data-label": label, onclick: () => seek(startS - 5) }, text);
    return html("li", {}, button);
  });
  fill(byId("episodes"), items);
  const totals = Object.entries(CLASSES).map(([label, { short }]) => {
    const ofClass = episodes.filter((episode) => episode.label === label);
    const totalS = ofClass.reduce((sum, episode) => sum + episode.end_s - episode.start_s, 0);
    const swatch = html("i", { class: "episode", "data-label": label });
    return totalS > 0 && html("li", {}, swatch, `${short} ${clock(totalS)}`);
  });
  fill(byId("timeline-legend"), totals, beatLegend(result.beats.kind));
}

export function drawTimeline({ result, trace, beats }) {
  shownStartS = trace.start_s;
  byId("position").value = shownStartS;
  byId("position").setAttribute("aria-valuetext", clock(shownStartS));

  const width = byId("timeline-chart").clientWidth;
  const bottom = HEIGHT_PX - MARGIN.bottom;
  const { x, labels } = timeAxis(result, width, HEIGHT_PX);
  const rates = beats.filter(({ rrMs }) => rrMs).map(({ timeS, rrMs, kind }) => [timeS, 60_000 / rrMs, kind]);
  const topBpm = 50 * Math.ceil(clamp(Math.max(...rates.map(([, bpm]) => bpm)), 100, MAX_RATE_BPM) / 50);
  const y = scale([0, topBpm], [bottom, BAND_PX + 12]);
  const span = (fromS, toS) => ({ x: x(fromS), width: Math.max(x(toS) - x(fromS), 1) });
  // AF stands taller, so that it does not rest on telling red from green.
  const bands = result.episodes.map(({ label, start_s: startS, end_s: endS }) => {
    const height = label === "af" ? BAND_PX - 2 : BAND_PX / 2;
    return svg("rect", { class: "episode", "data-label": label, ...span(startS, endS), y: BAND_PX - height, height });
  });
  const frame = { class: "window", ...span(trace.start_s, trace.start_s + trace.duration_s), y: 1, height: bottom };
  const figure = chart(
    [width, HEIGHT_PX],
    "Episodes and heart rate over the whole recording; the episodes are also listed below",
    horizontalRules(steps(0, topBpm, 50), y, MARGIN.left, width - MARGIN.right),
    labels,
    bands,
    dots(rates.map(([timeS, bpm, kind]) => [x(timeS), y(bpm), kind])),
    svg("rect", frame),
  );
  fill(byId("timeline-chart"), figure);
}
