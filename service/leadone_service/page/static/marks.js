// The rhythms and findings under a row of the strip. The rhythms form a band; a finding is a bar with its name.

import { svg } from "./dom.js";
import { isFlagged } from "./format.js";

const LANE_MM = 5.6;
const MIN_BAR_MM = 1;
const FOOT_MM = 1.2;
const TEXT_MM = 3.2;
const ruler = document.createElement("canvas").getContext("2d");

/** The marks, and the height that they add to the row. Those that do not meet share a lane. */
export function drawMarks(row, marks, onRhythm) {
  const lanes = [];
  const elements = marks.map(({ code, label, priority, spans_s: spansS, is_rhythm: isRhythm }) => {
    const bars = spansS
      .filter(([fromS, toS]) => fromS < row.endS && (toS > row.startS || fromS === row.startS))
      .map(([fromS, toS]) => [row.x(Math.max(fromS, row.startS)), row.x(Math.min(toS, row.endS))]);
    if (bars.length === 0) return null;
    const labelMm = widthMm(label, isFlagged(priority)) + 1.5;
    const labelLeft = Math.min(...bars.map(([left]) => left), row.widthMm - labelMm);
    const extent = [labelLeft, Math.max(labelLeft + labelMm, ...bars.map(([, right]) => right))];
    const top = row.heightMm + LANE_MM * takeLane(lanes, extent) + 0.5;
    const height = isFlagged(priority) ? 1.2 : 0.6;
    const rects = (attributes) => bars.map(([x, right]) => svg("rect", { x, y: top, width: Math.max(right - x, MIN_BAR_MM), ...attributes }));
    // The calipers would take the pointer, and with it the click.
    const listeners = isRhythm && { onpointerdown: (event) => event.stopPropagation(), onclick: () => onRhythm(code) };
    return svg(
      "g",
      { class: isRhythm ? "rhythm" : "finding", "data-code": code, "data-priority": priority, ...listeners },
      isRhythm && rects({ class: "band", height: LANE_MM - 0.4 }),
      rects({ height }),
      svg("text", { x: labelLeft + (isRhythm ? 0.8 : 0), y: top + height + 3.1, "font-size": TEXT_MM }, label),
    );
  });
  return { elements, heightMm: lanes.length && LANE_MM * lanes.length + FOOT_MM };
}

function widthMm(text, isBold) {
  ruler.font = `${isBold ? 700 : 400} 100px ${getComputedStyle(document.body).fontFamily}`;
  return (ruler.measureText(text).width / 100) * TEXT_MM;
}

function takeLane(lanes, [from, to]) {
  let lane = lanes.findIndex((taken) => taken.every(([left, right]) => right <= from || to <= left));
  if (lane < 0) lane = lanes.push([]) - 1;
  lanes[lane].push([from, to]);
  return lane;
}
