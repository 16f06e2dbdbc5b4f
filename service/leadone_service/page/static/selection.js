// What a reviewer points at on the strip: a moment, which may be a beat, and a span. Both outlast a move of the strip.

import { byId, svg } from "./dom.js";
import { formatElapsed } from "./elapsed.js";
import { clamp, isLong } from "./format.js";

/** The server takes a beat this near for the one that is meant. */
const SAME_BEAT_S = 0.15;
const MIN_DRAG_PX = 8;
export const selection = { timeS: null, spanS: null };
let drawnRows = [];

export function select(timeS, spanS = null) {
  Object.assign(selection, { timeS, spanS });
  drawSelection(drawnRows);
}

export function drawSelection(rows) {
  drawnRows = rows;
  const { timeS, spanS } = selection;
  for (const row of rows) {
    row.element.querySelector(".selection")?.remove();
    const [left, right] = spanS ? [row.x(Math.max(spanS[0], row.startS)), row.x(Math.min(spanS[1], row.endS))] : [0, 0];
    const span = right > left && svg("rect", { class: "span", x: left, width: right - left, height: row.heightMm });
    const box = { x: row.x(timeS) - 2.5, y: 0.3, width: 5, height: row.heightMm - 0.6, rx: 1 };
    const cursor = timeS !== null && row.holds(timeS) && [svg("rect", { class: "cursor", ...box }), svg("path", { d: `M${row.x(timeS)} ${row.heightMm}v-4` })];
    if (span || cursor) row.element.append(svg("g", { class: "selection" }, span, cursor));
  }
}

export function scrollToSelection() {
  const timeS = selection.timeS ?? selection.spanS?.[0];
  (drawnRows.find((row) => row.holds(timeS)) ?? drawnRows[0]).element.scrollIntoView({ block: "nearest" });
}

/** The selected moment, if it is on the strip. What cannot be seen is not corrected. */
export function cursorS() {
  return selection.timeS !== null && drawnRows.some((row) => row.holds(selection.timeS)) ? selection.timeS : null;
}

export function beatNear({ strip }, timeS) {
  const distanceS = (beat) => Math.abs(beat.timeS - timeS);
  return strip.beats.filter((beat) => distanceS(beat) <= SAME_BEAT_S).sort((first, second) => distanceS(first) - distanceS(second))[0];
}

export function momentName({ result, strip }, timeS) {
  return isLong(result) ? strip.seconds[Math.round(timeS)] : `${timeS.toFixed(2)} s`;
}

export function spanLength([fromS, toS]) {
  return toS - fromS < 60 ? `${(toS - fromS).toFixed(1)} s` : formatElapsed(toS - fromS);
}

/** A click or a tap gives `onPoint` its time. A drag, which may cross rows, gives `onSpan` its span. */
export function watchPointer({ isActive, onPoint, onSpan }) {
  let down = null;
  const strip = byId("strip");
  const spanTo = (event) => [down.timeS, timeAt(event)].sort((first, second) => first - second);
  const isDrag = ({ clientX, clientY }) => Math.hypot(clientX - down.clientX, clientY - down.clientY) >= MIN_DRAG_PX;
  strip.addEventListener("pointerdown", (event) => {
    if (isActive() && event.button === 0) down = { clientX: event.clientX, clientY: event.clientY, timeS: timeAt(event) };
  });
  strip.addEventListener("pointermove", (event) => down && isDrag(event) && preview(spanTo(event)));
  strip.addEventListener("pointercancel", () => {
    down = null;
    drawSelection(drawnRows);
  });
  strip.addEventListener("pointerup", (event) => {
    if (!down) return;
    const [fromS, toS] = spanTo(event);
    if (isDrag(event) && toS > fromS) onSpan([fromS, toS]);
    else onPoint(down.timeS);
    down = null;
  });
}

/** Draws a span without selecting it: a command that still waits its turn is meant for the last selection. */
function preview(spanS) {
  const kept = { ...selection };
  select(null, spanS);
  Object.assign(selection, kept);
}

function timeAt({ clientX, clientY }) {
  const row = drawnRows.find(({ element }) => clientY < element.getBoundingClientRect().bottom) ?? drawnRows.at(-1);
  const { left, width } = row.element.getBoundingClientRect();
  const timeS = row.startS + (((clientX - left) * row.widthMm) / width - row.x(row.startS)) / row.mmPerS;
  return clamp(timeS, row.startS, row.endS - 0.001);
}
