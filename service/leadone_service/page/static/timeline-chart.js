// A stretch of a long recording at a glance: its rhythms, its flagged findings, its heart rate, and where the strip is.

import { MARGIN, chart, dots, horizontalRules, scale, steps, timeAxis } from "./charts.js";
import { byId, fill, html, svg } from "./dom.js";
import { clamp, isFlagged } from "./format.js";
import { beatLegend } from "./strip.js";

const RATES_PX = 138;
const BAND_PX = 22;
export const LANE_PX = 28;
const BAR_PX = 10;
const LETTER_PX = 6.5;
// A run of seconds must show in a fortnight.
const MIN_BAR_PX = 3;
const MAX_RATE_BPM = 250;
const FLAG_MARKS = { urgent: "▲", review: "◇" };
const FLAG_GAP_PX = 14;

/** The range's `beats` is null where it is too wide for them. */
export function drawTimelineChart({ result, view, strip, choice }, range) {
  const { span_s: viewS, beats, lanes, classes } = range;
  const width = byId("timeline-chart").clientWidth;
  const lanesPx = LANE_PX * lanes.length;
  const top = lanesPx || BAND_PX;
  const [height, bottom] = [top + RATES_PX, top + RATES_PX - MARGIN.bottom];
  const { x, labels } = timeAxis(range, width, height);
  const inView = ([fromS, toS]) => fromS <= viewS[1] && toS >= viewS[0];
  const span = (fromS, toS, minPx = 1) => ({ x: x(fromS), width: Math.max(x(toS) - x(fromS), minPx) });

  const visible = beats ?? [];
  const rates = visible.filter(({ rrMs }) => rrMs).map(({ timeS, rrMs, kind }) => [timeS, 60_000 / rrMs, kind]);
  const hours = beats ? [] : result.holter.hours.filter((hour) => inView([hour.start_s, hour.end_s]));
  const highestBpm = Math.max(...rates.map(([, bpm]) => bpm), ...hours.map((hour) => hour.highest_rate_bpm));
  const topBpm = 50 * Math.ceil(clamp(highestBpm, 100, MAX_RATE_BPM) / 50);
  const y = scale([0, topBpm], [bottom, top + 20]);

  const flagged = view.findings.filter(({ priority, spans_s: spansS }) => isFlagged(priority) && spansS.some(inView));
  // The gravest are drawn last, on top.
  const flags = [...flagged].reverse().map(({ priority, spans_s: spansS }) => {
    const places = new Map(spansS.filter(inView).map(([fromS]) => [Math.round(x(fromS) / FLAG_GAP_PX), x(fromS)]));
    const mark = { class: "flag-mark", "data-priority": priority, y: top + 13 };
    return [...places.values()].map((left) => svg("text", { ...mark, x: left }, FLAG_MARKS[priority]));
  });
  // One for each pixel, since a day can have tens of thousands.
  const litBars = new Map(choice?.spans_s.filter(inView).map((spanS) => [spanS.map((each) => Math.round(x(each))).join(), span(...spanS)]));
  const lit = [...litBars.values()].map((bar) => svg("rect", { class: "lit", ...bar, y: top, height: bottom - top }));
  const figure = chart(
    [width, height],
    `Rhythms and heart rate, ${range.name}; the episodes are also listed below`,
    hourMarks(hours, x, y),
    lit,
    horizontalRules(steps(0, topBpm, 50), y, MARGIN.left, width - MARGIN.right),
    labels,
    lanes.map((lane, index) => rhythmLane(lane, LANE_PX * (index + 1), span(...viewS), span)),
    classBand(classes, span),
    flags,
    dots(rates.map(([timeS, bpm, kind]) => [x(timeS), y(bpm), kind])),
    // Under the lanes, where it would hide the very run that the strip shows.
    inView(strip.span_s) && svg("rect", { class: "window", ...span(...strip.span_s), y: lanesPx + 1, height: bottom - lanesPx }),
    svg("rect", { class: "brush", y: 1, height: bottom }),
  );
  fill(byId("timeline-chart"), figure);
  byId("timeline-shows").textContent = beats ? "with each beat's rate in bpm" : "with each hour's lowest, mean and highest rate in bpm";
  showLegend(view, flagged, classes, visible);
}

/** The rhythm's name, over a track with a bar for each of its stretches. */
function rhythmLane({ code, label, priority, spans_s: spansS }, bottom, track, span) {
  const y = bottom - BAR_PX;
  // On a phone, a long name is squeezed rather than cut off.
  const fit = LETTER_PX * label.length > track.width && { x: 0, textLength: track.x + track.width, lengthAdjust: "spacingAndGlyphs" };
  const bars = spansS.map((spanS) => span(...spanS, MIN_BAR_PX)).map(({ x, width }) => `M${x} ${y}h${width}v${BAR_PX}H${x}Z`);
  return svg(
    "g",
    { class: "rhythm", "data-code": code, "data-priority": priority },
    svg("rect", { class: "track", ...track, y, height: BAR_PX }),
    svg("path", { d: bars.join("") }),
    svg("text", { x: track.x, y: y - 3, ...fit }, label),
  );
}

/** For a result without rhythms. AF is drawn last and stands taller, so that it does not rest on telling red from green. */
function classBand(classes, span) {
  return classes.toSorted((first, second) => (first.code === "af") - (second.code === "af")).map(({ code, spans_s: spansS }) => {
    const [height, minPx] = code === "af" ? [BAND_PX - 2, 2] : [BAND_PX / 2, 0];
    return spansS.map((spanS) => svg("rect", { class: "episode", "data-label": code, ...span(...spanS, minPx), y: BAND_PX - height, height }));
  });
}

function hourMarks(hours, x, y) {
  const ranges = hours.filter((hour) => hour.lowest_rate_bpm && hour.highest_rate_bpm).map(
    (hour) => `M${x(hour.start_s)} ${y(hour.lowest_rate_bpm)}H${x(hour.end_s)}V${y(hour.highest_rate_bpm)}H${x(hour.start_s)}Z`,
  );
  const means = hours.filter((hour) => hour.mean_rate_bpm).map((hour) => `M${x(hour.start_s)} ${y(hour.mean_rate_bpm)}H${x(hour.end_s)}`);
  return [svg("path", { class: "rate-range", d: ranges.join("") }), svg("path", { class: "mean-rate", d: means.join("") })];
}

function showLegend(view, flagged, classes, beats) {
  const totals = classes.map(({ code, label }) => html("li", {}, html("i", { class: "episode", "data-label": code }), label));
  const flags = [...new Set(flagged.map(({ priority }) => priority))].map((priority) =>
    html("li", {}, html("b", { "data-priority": priority }, FLAG_MARKS[priority]), view.priority_names[priority].toLowerCase()),
  );
  fill(byId("timeline-legend"), flags, totals, beatLegend(beats.map(({ kind }) => kind)));
}
