// The timeline's controls: zooming from the whole recording down to minutes, and moving the strip.

import { MARGIN, scale } from "./charts.js";
import { byId, fill, html } from "./dom.js";
import { clamp } from "./format.js";
import { LEAD_IN_S, STRIP_S, centred } from "./ranges.js";
import { LANE_PX, drawTimelineChart } from "./timeline-chart.js";

const HOUR_S = 3600;
const ZOOM_LENGTHS_S = [120, 600, HOUR_S, 3 * HOUR_S, 12 * HOUR_S, 24 * HOUR_S, 96 * HOUR_S];
const MIN_DRAG_PX = 6;
let timeline = null;

/** `loadRange` calls back with a span's range, unless it is asked for another span first. */
export function startTimeline(shown, { seek, onSeek, loadRange }) {
  const { result } = shown;
  timeline = { shown, seek, loadRange, range: shown.whole, durationS: result.recording.duration_s };
  byId("representative").onclick = () => onSeek(result.evidence_span_s[0]);
  showView([0, timeline.durationS]);
}

export function drawTimeline() {
  const { shown, range } = timeline;
  byId("position").value = shown.trace.start_s;
  byId("position").setAttribute("aria-valuetext", shown.strip.name);
  drawTimelineChart(shown, range);
}

export function reloadTimeline() {
  showView(timeline.viewS);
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
  timeline.viewS = viewS;
  timeline.loadRange(viewS, showRange);
}

function showRange(range) {
  const [fromS, toS] = range.span_s;
  const isWhole = range === timeline.shown.whole;
  timeline.range = range;
  byId("timeline-span").textContent = `${isWhole ? "All" : range.name}, ${range.length}`;
  Object.assign(byId("position"), { min: Math.floor(fromS), max: Math.ceil(toS - STRIP_S) });
  // `disabled` would drop the keyboard's focus.
  byId("zoom-in").setAttribute("aria-disabled", viewLengthS() <= ZOOM_LENGTHS_S[0]);
  for (const id of ["zoom-out", "zoom-whole"]) byId(id).setAttribute("aria-disabled", isWhole);
  byId("episode-count").textContent = range.episodes.title;
  const items = range.episodes.listed.map(([code, text, startS]) =>
    html("li", {}, html("button", { type: "button", "data-label": code, onclick: () => timeline.seek(startS - LEAD_IN_S) }, text)),
  );
  fill(byId("episodes"), items);
  drawTimeline();
}

/** Where a click takes the strip. In a rhythm's lane, to the onset of its nearest stretch, unless the click is well inside one. */
function clickedStartS(timeS, lane, slackS) {
  const distanceS = ([fromS, toS]) => Math.max(fromS - timeS, timeS - toS, 0);
  const nearest = lane?.spans_s.reduce((best, each) => (distanceS(each) < distanceS(best) ? each : best));
  const isInside = !nearest || (nearest[0] + slackS < timeS && timeS < nearest[1]);
  return isInside ? timeS - STRIP_S / 2 : nearest[0] - LEAD_IN_S;
}

/** A click moves the strip, and a drag zooms. */
function watchPointer(element) {
  let fromPx = null;
  const pxOf = ({ clientX }) => clamp(clientX - element.getBoundingClientRect().left, MARGIN.left, element.clientWidth - MARGIN.right);
  const timeOf = (px) => scale([MARGIN.left, element.clientWidth - MARGIN.right], timeline.range.span_s)(px);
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
    const lane = timeline.range.lanes[Math.floor((event.clientY - element.getBoundingClientRect().top) / LANE_PX)];
    const slackS = timeOf(MARGIN.left + MIN_DRAG_PX) - timeOf(MARGIN.left);
    if (rightPx - leftPx < MIN_DRAG_PX) timeline.seek(clickedStartS(timeOf(leftPx), lane, slackS));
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
