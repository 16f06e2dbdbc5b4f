// The timeline's controls: zooming from the whole recording down to minutes, and moving the strip.

import { MARGIN, scale } from "./charts.js";
import { byId, fill, html } from "./dom.js";
import { clamp, count } from "./format.js";
import { LEAD_IN_S } from "./selection.js";
import { STRIP_S, centred } from "./stretches.js";
import { drawTimelineChart, episodesWithin } from "./timeline-chart.js";
import { HOUR_S, length } from "./timescale.js";
import { CLASSES } from "./wording.js";

const ZOOM_LENGTHS_S = [120, 600, HOUR_S, 3 * HOUR_S, 12 * HOUR_S, 24 * HOUR_S, 96 * HOUR_S];
const MAX_BY_BEAT_S = 3 * HOUR_S;
const MIN_DRAG_PX = 6;
const MAX_LISTED = 100;
let timeline = null;

/** `loadBeats` calls back with a span's beats, unless it is asked for another span first. */
export function startTimeline(shown, { seek, onSeek, loadBeats }) {
  const { result } = shown;
  timeline = { shown, seek, loadBeats, durationS: result.recording.duration_s };
  byId("most-telling").onclick = () => onSeek(result.evidence_span_s[0]);
  showView([0, timeline.durationS]);
}

export function drawTimeline() {
  const { shown, viewS, beats } = timeline;
  byId("position").value = shown.trace.start_s;
  byId("position").setAttribute("aria-valuetext", shown.result.times.at(shown.trace.start_s));
  drawTimelineChart(shown, viewS, beats);
}

/** Keeps the strip in view after it has moved. */
export function followStrip() {
  const [fromS, toS] = timeline.viewS;
  if (stripMiddleS() < fromS || stripMiddleS() > toS) zoomAbout(stripMiddleS(), toS - fromS);
}

/** Shows this span, and takes the strip along to its start unless it is there already. */
export function zoomTo([fromS, toS]) {
  zoomAbout((fromS + toS) / 2, Math.max(toS - fromS, ZOOM_LENGTHS_S[0]));
  if (stripMiddleS() < fromS || stripMiddleS() > toS) timeline.seek(fromS);
}

function stripMiddleS() {
  const { trace } = timeline.shown;
  return trace.start_s + trace.duration_s / 2;
}

function viewLengthS() {
  return Math.round(timeline.viewS[1] - timeline.viewS[0]);
}

function zoomAbout(middleS, lengthS) {
  showView(centred(middleS, lengthS, timeline.durationS));
}

function showView(viewS) {
  const { shown, loadBeats, durationS } = timeline;
  const [fromS, toS] = viewS;
  const isLoaded = shown.beatSpanS[0] <= fromS && toS <= shown.beatSpanS[1];
  Object.assign(timeline, { viewS, beats: isLoaded ? shown.beats : null });
  const isWhole = toS - fromS >= durationS;
  byId("timeline-span").textContent = `${isWhole ? "All" : shown.result.times.span(viewS)}, ${length(toS - fromS)}`;
  Object.assign(byId("position"), { min: Math.floor(fromS), max: Math.ceil(toS - STRIP_S) });
  // `disabled` would drop the keyboard's focus.
  byId("zoom-in").setAttribute("aria-disabled", viewLengthS() <= ZOOM_LENGTHS_S[0]);
  for (const id of ["zoom-out", "zoom-whole"]) byId(id).setAttribute("aria-disabled", isWhole);
  listEpisodes();
  drawTimeline();
  if (isLoaded || viewLengthS() > MAX_BY_BEAT_S) return;
  loadBeats(viewS, (beats) => {
    if (timeline.viewS !== viewS) return;
    timeline.beats = beats;
    drawTimeline();
  });
}

function listEpisodes() {
  const { shown, viewS, seek } = timeline;
  const episodes = episodesWithin(shown.result, viewS);
  const afFirst = (first, second) => (second.label === "af") - (first.label === "af");
  const longerFirst = (first, second) => second.end_s - second.start_s - (first.end_s - first.start_s);
  const listed = new Set([...episodes].sort((...pair) => afFirst(...pair) || longerFirst(...pair)).slice(0, MAX_LISTED));
  const rest = episodes.length > MAX_LISTED ? `: ${MAX_LISTED} are listed, AF and the longest; zoom in for the rest` : "";
  byId("episode-count").textContent = `${count(episodes.length)} episode${episodes.length === 1 ? "" : "s"}${rest}`;
  const items = episodes.filter((each) => listed.has(each)).map(({ label, start_s: startS, end_s: endS }) => {
    const text = `${CLASSES[label].short}, ${shown.result.times.span([startS, endS])}`;
    // Starts a little early, so that the onset is on the strip.
    const button = html("button", { type: "button", "data-label": label, onclick: () => seek(startS - LEAD_IN_S) }, text);
    return html("li", {}, button);
  });
  fill(byId("episodes"), items);
}

/** A click moves the strip, and a drag zooms. */
function watchPointer(element) {
  let fromPx = null;
  const pxOf = ({ clientX }) => clamp(clientX - element.getBoundingClientRect().left, MARGIN.left, element.clientWidth - MARGIN.right);
  const timeOf = (px) => scale([MARGIN.left, element.clientWidth - MARGIN.right], timeline.viewS)(px);
  const showBrush = (onePx, otherPx) => {
    element.querySelector(".brush").setAttribute("x", Math.min(onePx, otherPx));
    element.querySelector(".brush").setAttribute("width", Math.abs(onePx - otherPx));
  };
  const release = () => {
    fromPx = null;
    showBrush(0, 0);
  };
  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    fromPx = pxOf(event);
    element.setPointerCapture(event.pointerId);
  });
  element.addEventListener("pointermove", (event) => fromPx !== null && showBrush(fromPx, pxOf(event)));
  element.addEventListener("pointercancel", release);
  element.addEventListener("pointerup", (event) => {
    if (fromPx === null) return;
    const [leftPx, rightPx] = [Math.min(fromPx, pxOf(event)), Math.max(fromPx, pxOf(event))];
    release();
    if (rightPx - leftPx < MIN_DRAG_PX) timeline.seek(timeOf(leftPx) - STRIP_S / 2);
    else zoomTo([Math.round(timeOf(leftPx)), Math.round(timeOf(rightPx))]);
  });
}

const onClick = (id, action) => byId(id).addEventListener("click", action);
onClick("earlier", () => timeline.seek(timeline.shown.trace.start_s - STRIP_S));
onClick("later", () => timeline.seek(timeline.shown.trace.start_s + STRIP_S));
onClick("zoom-in", () => zoomAbout(stripMiddleS(), ZOOM_LENGTHS_S.findLast((each) => 1.5 * each < viewLengthS()) ?? ZOOM_LENGTHS_S[0]));
onClick("zoom-out", () => zoomAbout(stripMiddleS(), ZOOM_LENGTHS_S.find((each) => each > 1.5 * viewLengthS()) ?? timeline.durationS));
onClick("zoom-whole", () => showView([0, timeline.durationS]));
byId("position").addEventListener("change", ({ target }) => timeline.seek(target.valueAsNumber));
watchPointer(byId("timeline-chart"));
