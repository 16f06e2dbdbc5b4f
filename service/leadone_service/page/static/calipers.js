// Measuring on the strip: drag between two points, or step from beat to beat by keyboard.

import { byId, fill, svg } from "./dom.js";
import { clamp } from "./format.js";

const HINT = "Drag to measure; arrow keys step through the beats.";
const MIN_DRAG_MM = 0.5;
const MIN_RR_MS = 200;
const overlay = svg("g", { class: "calipers" });

export function attachCalipers(row, unit) {
  let from = null;
  const pointOf = ({ clientX, clientY }) => {
    const box = row.element.getBoundingClientRect();
    const mmPerPx = row.widthMm / box.width;
    return {
      x: clamp((clientX - box.left) * mmPerPx, 0, row.widthMm),
      y: clamp((clientY - box.top) * mmPerPx, 0, row.heightMm),
    };
  };
  row.element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    from = pointOf(event);
    row.element.setPointerCapture(event.pointerId);
    clear();
  });
  row.element.addEventListener("pointermove", (event) => {
    if (!from) return;
    const to = pointOf(event);
    if (Math.hypot(to.x - from.x, to.y - from.y) < MIN_DRAG_MM) return;
    const spanMs = (1000 * Math.abs(to.x - from.x)) / row.mmPerS;
    const height = unit ? `, ${((from.y - to.y) / row.mmPerMv).toFixed(2)} mV` : "";
    show(row, [from.x, to.x], `M${from.x} ${from.y}H${to.x}V${to.y}`, interval(spanMs), interval(spanMs) + height);
  });
  row.element.addEventListener("pointerup", () => (from = null));
  // A touch that turns into a scroll was not a measurement.
  row.element.addEventListener("pointercancel", () => {
    from = null;
    clear();
  });
}

/** `seconds` has the labels of a long recording's seconds. */
export function watchBeatKeys(rows, beats, seconds) {
  let index = -1;
  clear();
  byId("strip").onkeydown = (event) => {
    if (event.key === "Escape") return clear();
    const next = { ArrowRight: index + 1, ArrowLeft: index - 1, Home: 0, End: beats.length - 1 }[event.key];
    if (next === undefined || beats.length === 0 || event.altKey || event.metaKey) return;
    event.preventDefault();
    index = clamp(next, 0, beats.length - 1);
    const { timeS, kind, rrMs } = beats[index];
    const row = rows.find((each) => each.holds(timeS));
    const [left, right] = [row.x(Math.max(timeS - rrMs / 1000, row.startS)), row.x(timeS)];
    const measured = rrMs === null ? "" : interval(rrMs);
    const readout = `Beat ${index + 1} of ${beats.length}: ${kind}, at ${seconds?.[Math.round(timeS)] ?? `${timeS.toFixed(2)} s`}`;
    show(row, [left, right], `M${left} 6H${right}`, measured, measured ? `${readout}, RR ${measured}` : readout);
    row.element.scrollIntoView({ block: "nearest" });
  };
}

function interval(spanMs) {
  return `${spanMs.toFixed(0)} ms${spanMs >= MIN_RR_MS ? ` (${(60_000 / spanMs).toFixed(0)} bpm)` : ""}`;
}

function show(row, legsX, bridge, label, readout) {
  const middle = clamp((legsX[0] + legsX[1]) / 2, 15, row.widthMm - 15);
  fill(
    overlay,
    svg("path", { d: legsX.map((x) => `M${x} 0V${row.heightMm}`).join("") + bridge }),
    svg("text", { x: middle, y: row.heightMm - 3.8 }, label),
  );
  row.element.append(overlay);
  byId("strip-readout").textContent = readout;
}

function clear() {
  overlay.remove();
  byId("strip-readout").textContent = HINT;
}
