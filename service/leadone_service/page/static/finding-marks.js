// Each finding's seconds under a row of the strip: a bar, with the finding's name.

import { svg } from "./dom.js";
import { PRIORITY_NAMES, isFlagged, nameOf } from "./wording.js";

const LANE_MM = 5.6;
const MIN_BAR_MM = 1;
const FOOT_MM = 1.2;
const TEXT_MM = 3.2;
const ruler = document.createElement("canvas").getContext("2d");

/** The marks, and the height that they add to the row. Findings that do not meet share a lane. */
export function findingMarks(row, findings) {
  const lanes = [];
  const marks = findings.map(({ code, priority, spans_s: spansS }) => {
    const bars = spansS
      .filter(([fromS, toS]) => fromS < row.endS && (toS > row.startS || fromS === row.startS))
      .map(([fromS, toS]) => [row.x(Math.max(fromS, row.startS)), row.x(Math.min(toS, row.endS))]);
    if (bars.length === 0) return null;
    const label = isFlagged(priority) ? `${nameOf(code)} (${PRIORITY_NAMES[priority].toLowerCase()})` : nameOf(code);
    const labelMm = widthMm(label, isFlagged(priority)) + 1.5;
    const labelLeft = Math.min(...bars.map(([left]) => left), row.widthMm - labelMm);
    const extent = [labelLeft, Math.max(labelLeft + labelMm, ...bars.map(([, right]) => right))];
    const top = row.heightMm + LANE_MM * takeLane(lanes, extent) + 0.5;
    const height = isFlagged(priority) ? 1.2 : 0.6;
    return svg(
      "g",
      { class: "finding", "data-code": code, "data-priority": priority ?? "routine" },
      bars.map(([x, right]) => svg("rect", { x, y: top, width: Math.max(right - x, MIN_BAR_MM), height })),
      svg("text", { x: labelLeft, y: top + height + 2.9, "font-size": TEXT_MM }, label),
    );
  });
  return { marks, heightMm: lanes.length && LANE_MM * lanes.length + FOOT_MM };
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
