// A stretch of a long recording at a glance: its episodes, its flagged findings, its heart rate, and where the strip is.

import { MARGIN, chart, dots, horizontalRules, scale, steps, timeAxis } from "./charts.js";
import { byId, fill, html, svg } from "./dom.js";
import { clamp } from "./format.js";
import { beatLegend } from "./strip.js";
import { length } from "./timescale.js";
import { CLASSES, PRIORITY_NAMES, isFlagged } from "./wording.js";

const HEIGHT_PX = 160;
const BAND_PX = 22;
const MAX_RATE_BPM = 250;
const FLAG_MARKS = { urgent: "▲", review: "◇" };
const FLAG_GAP_PX = 6;

/** `beats` is null where the view is too wide for them, or while they are on their way. */
export function drawTimelineChart({ result, trace, choice }, viewS, beats) {
  const width = byId("timeline-chart").clientWidth;
  const bottom = HEIGHT_PX - MARGIN.bottom;
  const { x, labels } = timeAxis(result, viewS, width, HEIGHT_PX);
  const inView = ([fromS, toS]) => fromS <= viewS[1] && toS >= viewS[0];
  const span = (fromS, toS, leastPx = 1) => ({ x: x(fromS), width: Math.max(x(toS) - x(fromS), leastPx) });

  const visible = beats?.filter(({ timeS }) => inView([timeS, timeS])) ?? [];
  const rates = visible.filter(({ rrMs }) => rrMs).map(({ timeS, rrMs, kind }) => [timeS, 60_000 / rrMs, kind]);
  const hours = beats ? [] : result.holter.hours.filter((hour) => inView([hour.start_s, hour.end_s]));
  const highestBpm = Math.max(...rates.map(([, bpm]) => bpm), ...hours.map((hour) => hour.highest_rate_bpm));
  const topBpm = 50 * Math.ceil(clamp(highestBpm, 100, MAX_RATE_BPM) / 50);
  const y = scale([0, topBpm], [bottom, BAND_PX + 20]);

  // AF is drawn last and stands taller, so that it does not rest on telling red from green.
  const episodes = episodesWithin(result, viewS).sort((first, second) => (first.label === "af") - (second.label === "af"));
  const bands = episodes.map(({ label, start_s: startS, end_s: endS }) => {
    const [height, leastPx] = label === "af" ? [BAND_PX - 2, 2] : [BAND_PX / 2, 0];
    return svg("rect", { class: "episode", "data-label": label, ...span(startS, endS, leastPx), y: BAND_PX - height, height });
  });
  const flagged = result.findings.filter(({ priority, spans_s: spansS }) => isFlagged(priority) && spansS.some(inView));
  // The gravest are drawn last, on top.
  const flags = [...flagged].reverse().map(({ priority, spans_s: spansS }) => {
    const places = new Map(spansS.filter(inView).map(([fromS]) => [Math.round(x(fromS) / FLAG_GAP_PX), x(fromS)]));
    const mark = { class: "flag-mark", "data-priority": priority, y: BAND_PX + 13 };
    return [...places.values()].map((left) => svg("text", { ...mark, x: left }, FLAG_MARKS[priority]));
  });
  const lit = choice?.spansS.filter(inView).map((spanS) => svg("rect", { class: "lit", ...span(...spanS), y: BAND_PX, height: bottom - BAND_PX }));
  const stripS = [trace.start_s, trace.start_s + trace.duration_s];
  const figure = chart(
    [width, HEIGHT_PX],
    `Episodes and heart rate, ${result.times.span(viewS)}; the episodes are also listed below`,
    hourMarks(hours, x, y),
    lit,
    horizontalRules(steps(0, topBpm, 50), y, MARGIN.left, width - MARGIN.right),
    labels,
    bands,
    flags,
    dots(rates.map(([timeS, bpm, kind]) => [x(timeS), y(bpm), kind])),
    inView(stripS) && svg("rect", { class: "window", ...span(...stripS), y: 1, height: bottom }),
    svg("rect", { class: "brush", y: 1, height: bottom }),
  );
  fill(byId("timeline-chart"), figure);
  byId("timeline-shows").textContent = beats ? "with each beat's rate in bpm" : "with each hour's lowest, mean and highest rate in bpm";
  showLegend(flagged, episodes, viewS, visible);
}

export function episodesWithin({ episodes }, [fromS, toS]) {
  return episodes.filter((episode) => episode.start_s < toS && episode.end_s > fromS);
}

function hourMarks(hours, x, y) {
  const ranges = hours.filter((hour) => hour.lowest_rate_bpm && hour.highest_rate_bpm).map(
    (hour) => `M${x(hour.start_s)} ${y(hour.lowest_rate_bpm)}H${x(hour.end_s)}V${y(hour.highest_rate_bpm)}H${x(hour.start_s)}Z`,
  );
  const means = hours.filter((hour) => hour.mean_rate_bpm).map((hour) => `M${x(hour.start_s)} ${y(hour.mean_rate_bpm)}H${x(hour.end_s)}`);
  return [svg("path", { class: "rate-range", d: ranges.join("") }), svg("path", { class: "mean-rate", d: means.join("") })];
}

function showLegend(flagged, episodes, [fromS, toS], beats) {
  const totals = Object.entries(CLASSES).map(([label, { short }]) => {
    const ofClass = episodes.filter((episode) => episode.label === label);
    const totalS = ofClass.reduce((sum, episode) => sum + Math.min(episode.end_s, toS) - Math.max(episode.start_s, fromS), 0);
    return totalS > 0 && html("li", {}, html("i", { class: "episode", "data-label": label }), `${short} ${length(totalS)}`);
  });
  const flags = [...new Set(flagged.map(({ priority }) => priority))].map((priority) =>
    html("li", {}, html("b", { "data-priority": priority }, FLAG_MARKS[priority]), PRIORITY_NAMES[priority].toLowerCase()),
  );
  fill(byId("timeline-legend"), flags, totals, beatLegend(beats.map(({ kind }) => kind)));
}
