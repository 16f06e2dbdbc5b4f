// The rhythms and findings under a row of the strip. The rhythms form a band; a finding is a bar with its name.

import { svg } from "./dom.js";
import { isFlagged } from "./format.js";

const LANE_MM = 5.6;
const MIN_BAR_MM = 1;
const FOOT_MM = 1.2;
const TEXT_MM = 3.2;
const ruler = document.createElement("canvas").getContext("2d");

/** The marks, and the height that they add to the row. The band is one lane; findings that do not meet share another. */
export function drawMarks(row, marks, onRhythm) {
  const lanes = marks.some((mark) => mark.is_rhythm) ? [[[0, row.widthMm]]] : [];
  const laneTop = (lane) => row.heightMm + LANE_MM * lane + 0.5;
  const elements = marks.map(({ code, name, label, priority, spans_s: spansS, is_rhythm: isRhythm }) => {
    const bars = spansS
      .filter(([fromS, toS]) => fromS < row.endS && (toS > row.startS || fromS === row.startS))
      .map(([fromS, toS]) => [row.x(Math.max(fromS, row.startS)), row.x(Math.min(toS, row.endS))]);
    if (bars.length === 0) return null;
    const roomFor = (text) => widthMm(text, isFlagged(priority)) + 1.5;
    // A name that ran past its own stretch would seem to name the next, so it goes under the band.
    const inBand = isRhythm && [label, name].find((text) => roomFor(text) <= bars[0][1] - bars[0][0]);
    const labelLeft = Math.min(...bars.map(([left]) => left), row.widthMm - roomFor(inBand || label));
    const extent = [labelLeft, Math.max(labelLeft + roomFor(label), ...bars.map(([, right]) => right))];
    const labelTop = laneTop(inBand ? 0 : takeLane(lanes, extent));
    const height = isFlagged(priority) ? 1.2 : 0.6;
    const rects = (attributes) =>
      bars.map(([x, right]) => svg("rect", { x, y: isRhythm ? laneTop(0) : labelTop, width: Math.max(right - x, MIN_BAR_MM), ...attributes }));
    // The calipers would take the pointer, and with it the click.
    const listeners = isRhythm && { onpointerdown: (event) => event.stopPropagation(), onclick: () => onRhythm(code) };
    return svg(
      "g",
      { class: isRhythm ? "rhythm" : "finding", "data-code": code, "data-priority": priority, ...listeners },
      isRhythm && rects({ class: "band", height: LANE_MM - 0.4 }),
      rects({ height }),
      isRhythm && !inBand && svg("rect", { x: bars[0][0], y: laneTop(0), width: 0.25, height: labelTop - laneTop(0) + 1.4 }),
      svg("text", { x: labelLeft + (isRhythm ? 0.8 : 0), y: labelTop + height + 3.1, "font-size": TEXT_MM }, inBand || label),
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
