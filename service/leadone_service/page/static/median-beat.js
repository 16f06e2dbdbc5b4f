// The median beat, enlarged on ECG paper, with its boundaries and the intervals between them.

import { CHART_HEIGHT_PX } from "./charts.js";
import { byId, fill, html, svg } from "./dom.js";
import { grid, waveform } from "./paper.js";

const MM_PER_MS = 0.05;
const GAINS_MM_PER_MV = [80, 40, 20, 10, 5, 2.5];
const PAPER_MM = 30;
const BRACKETS_MM = 8;

export function drawMedianBeat(beat) {
  const container = byId("median-beat");
  byId("median-scale").textContent = "";
  if (!beat) return fill(container, html("p", { class: "note" }, "No typical beat is clear enough to show."));

  const stepMs = 1000 / beat.sampling_rate_hz;
  const widthMm = 5 * Math.ceil((beat.samples.length * stepMs * MM_PER_MS - 0.5) / 5);
  const [low, high] = [Math.min(...beat.samples), Math.max(...beat.samples)];
  const gain = GAINS_MM_PER_MV.find((each) => (high - low) * each <= PAPER_MM - 1) ?? (PAPER_MM - 1) / (high - low);
  const x = (timeMs) => (timeMs - beat.start_ms) * MM_PER_MS;
  const y = (value) => PAPER_MM / 2 - (value - (high + low) / 2) * gain;

  const bounds = [beat.p_onset_ms, beat.p_offset_ms, beat.qrs_onset_ms, beat.qrs_offset_ms, beat.t_offset_ms];
  const intervals = [
    ["PR", beat.p_onset_ms, beat.qrs_onset_ms, 0],
    ["QRS", beat.qrs_onset_ms, beat.qrs_offset_ms, 0],
    ["QT", beat.qrs_onset_ms, beat.t_offset_ms, 1],
  ].filter(([, fromMs, toMs]) => fromMs !== null && toMs !== null);
  const brackets = intervals.map(([name, fromMs, toMs, level]) => {
    const top = PAPER_MM + 0.6 + 3.7 * level;
    return [
      svg("path", { class: "bracket", d: `M${x(fromMs) + 0.15} ${top}v.7H${x(toMs) - 0.15}v-.7` }),
      svg("text", { x: x((fromMs + toMs) / 2), y: top + 2.8 }, name),
    ];
  });

  const attributes = {
    viewBox: `0 0 ${widthMm} ${PAPER_MM + BRACKETS_MM}`,
    style: { maxHeight: `${CHART_HEIGHT_PX}px` },
    role: "img",
    "aria-label": `The median beat; intervals marked: ${intervals.map(([name]) => name).join(", ") || "none"}`,
  };
  const boundaries = bounds
    .filter((timeMs) => timeMs !== null)
    .map((timeMs) => svg("path", { class: "boundary", d: `M${x(timeMs)} 0V${PAPER_MM}` }));
  const line = waveform(beat.samples, (index) => index * stepMs * MM_PER_MS, y);
  fill(container, svg("svg", attributes, grid(widthMm, PAPER_MM), boundaries, brackets, line));
  const height = beat.unit ? `${Number(gain.toPrecision(3))} mm/mV` : "uncalibrated";
  byId("median-scale").textContent = `${1000 * MM_PER_MS} mm/s, ${height}`;
}
