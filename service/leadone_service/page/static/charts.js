// The RR tachogram and the Poincaré plot, drawn in pixels.

import { fill, html, svg } from "./dom.js";
import { BEAT_LETTERS, isLong } from "./format.js";

export const CHART_HEIGHT_PX = 220;
export const MARGIN = { left: 38, right: 14, top: 8, bottom: 20 };
const MAX_RR_MS = 4000;
const HALF_LETTER_PX = 2.8;

export function drawTachogram(container, result, range) {
  const { beats } = range;
  const timed = beats.filter(({ rrMs }) => rrMs !== null);
  if (timed.length < 2) return tooFewBeats(container);
  const width = container.clientWidth;
  const bottom = CHART_HEIGHT_PX - MARGIN.bottom;
  const { x, labels } = timeAxis(range, width, CHART_HEIGHT_PX);
  const rr = rrAxis(timed);
  const y = scale(rr.domain, [bottom, MARGIN.top]);
  const joins = beats.map(({ timeS, rrMs }, index) =>
    rrMs === null ? "" : `${beats[index - 1]?.rrMs ? "L" : "M"}${x(timeS)} ${y(rrMs)}`,
  );
  const noise = result.quality.noisy_spans_s.map(([fromS, toS]) =>
    svg("rect", { class: "noise", x: x(fromS), y: MARGIN.top, width: x(toS) - x(fromS), height: bottom - MARGIN.top }),
  );
  const description = `${timed.length} RR intervals over time, from ${rr.minMs} to ${rr.maxMs} ms`;
  fill(
    container,
    chart(
      [width, CHART_HEIGHT_PX],
      description,
      noise,
      horizontalRules(rr.ticks, y, MARGIN.left, width - MARGIN.right),
      labels,
      !isLong(result) && svg("path", { class: "joins", d: joins.join("") }),
      dots(timed.map(({ timeS, rrMs, kind }) => [x(timeS), y(rrMs), kind])),
    ),
  );
}

export function drawPoincare(container, { beats }) {
  const pairs = beats.slice(1).map((next, index) => [beats[index], next]);
  const clean = pairs.filter((pair) => pair.every(({ rrMs }) => rrMs !== null));
  if (clean.length < 2) return tooFewBeats(container);
  const side = Math.min(container.clientWidth - MARGIN.left - MARGIN.right, CHART_HEIGHT_PX - MARGIN.top - MARGIN.bottom);
  const left = MARGIN.left + (container.clientWidth - MARGIN.left - MARGIN.right - side) / 2;
  const bottom = MARGIN.top + side;
  const rr = rrAxis(beats.filter(({ rrMs }) => rrMs !== null));
  const x = scale(rr.domain, [left, left + side]);
  const y = scale(rr.domain, [bottom, MARGIN.top]);
  fill(
    container,
    chart(
      [container.clientWidth, CHART_HEIGHT_PX],
      `${clean.length} RR intervals, each against the next`,
      horizontalRules(rr.ticks, y, left, left + side),
      rr.ticks.map((tick) => [
        svg("path", { class: "rule", d: `M${x(tick)} ${MARGIN.top}V${bottom}` }),
        svg("text", { class: "below", x: x(tick), y: bottom + 15 }, tick),
      ]),
      svg("path", { class: "joins", d: `M${left} ${bottom}l${side} ${-side}` }),
      // The beat between the two intervals gives the colour.
      dots(clean.map(([first, next]) => [x(first.rrMs), y(next.rrMs), first.kind])),
    ),
  );
}

export function chart([width, height], description, ...marks) {
  return svg("svg", { class: "chart", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description }, marks);
}

/** Values past either end are held at that end. */
export function scale([low, high], [from, to]) {
  return (value) => from + (to - from) * Math.min(Math.max((value - low) / (high - low), 0), 1);
}

export function timeAxis({ span_s: spanS, tick_sets: tickSets }, width, height) {
  const x = scale(spanS, [MARGIN.left, width - MARGIN.right]);
  const fits = ([first, next]) => !next || x(next[0]) - x(first[0]) >= Math.max(52, 6.5 * next[1].length + 14);
  const labels = (tickSets.find(fits) ?? tickSets.at(-1)).map(([timeS, text]) => {
    const isCutOff = x(timeS) + HALF_LETTER_PX * text.length > width;
    return !isCutOff && svg("text", { class: "below", x: x(timeS), y: height - 5 }, text);
  });
  return { x, labels };
}

export function horizontalRules(ticks, y, left, right) {
  return ticks.map((tick) => [
    svg("path", { class: "rule", d: `M${left} ${y(tick)}H${right}` }),
    svg("text", { class: "beside", x: left - 6, y: y(tick) + 4 }, tick),
  ]);
}

/** One path a kind of beat, since an hour has thousands of them. */
export function dots(points) {
  const diameter = points.length < 200 ? 6 : points.length < 1000 ? 3.5 : 2;
  return Object.keys(BEAT_LETTERS).map((kind) => {
    const d = points.filter((point) => point[2] === kind).map(([x, y]) => `M${x.toFixed(1)} ${y.toFixed(1)}h.01`);
    return svg("path", { class: "dots", "data-kind": kind, "stroke-width": diameter, d: d.join("") });
  });
}

export function steps(from, to, step) {
  return Array.from({ length: Math.floor((to - from) / step) + 1 }, (_, index) => from + index * step);
}

/** Never narrower than 400 to 1,200 ms, so that a steady rhythm looks steady. */
function rrAxis(beats) {
  const values = beats.map(({ rrMs }) => Math.round(rrMs));
  const [minMs, maxMs] = [Math.min(...values), Math.max(...values)];
  const span = Math.min(Math.max(maxMs, 1200), MAX_RR_MS) - Math.min(minMs, 400);
  const step = span <= 1000 ? 200 : span <= 1800 ? 400 : 1000;
  const low = step * Math.floor(Math.min(minMs, 400) / step);
  const high = step * Math.ceil(Math.min(Math.max(maxMs, 1200), MAX_RR_MS) / step);
  return { minMs, maxMs, domain: [low, high], ticks: steps(low, high, step) };
}

function tooFewBeats(container) {
  fill(container, html("p", { class: "note" }, "Too few clean beats to draw."));
}
