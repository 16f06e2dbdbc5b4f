// A long recording's totals and hours, in words. It matches leadone/reports/holter_summary.py.

import { count, percent } from "./format.js";
import { length } from "./timescale.js";

export const HOUR_COLUMNS = ["From", "Analysed", "Beats", "Lowest", "Mean", "Highest", "AF", "S", "V", "Pauses"];
const EPISODES_IN_TOTALS = 3;
const NOT_MEASURABLE = "not measurable";
const UNREAD = "–";

/** By group, rows of a name, a value and, where it has one, its place. */
export function totals(result) {
  const { holter, times } = result;
  const rateAt = (name, rate) =>
    rate ? [name, `${rate.bpm} bpm at ${times.at(rate.time_s)}`, [Math.max(rate.time_s - 5, 0), rate.time_s + 5]] : [name, NOT_MEASURABLE];
  const counted = {
    "Atrial fibrillation": af(result),
    Pauses: [["Count", count(holter.pauses.count)], ...(holter.pauses.longest_s ? [spell("Longest", holter.pauses.longest_s, times)] : [])],
    "Supraventricular beats": ectopy(holter.supraventricular, result),
    "Ventricular beats": ectopy(holter.ventricular, result),
  };
  for (const [title, [[name, value]]] of Object.entries(counted)) {
    // A zero would reassure, where nothing could be read.
    if (!holter.analysed_s && value === "0") counted[title] = [[name, NOT_MEASURABLE]];
  }
  return {
    Recording: [
      ["Analysed", `${length(holter.analysed_s)} (${percent(Math.min(holter.analysed_s / result.recording.duration_s, 1))})`],
      ["Beats", count(holter.beat_count)],
      ["SDNN", measured(holter.sdnn_ms, "ms")],
      ["RMSSD", measured(holter.rmssd_ms, "ms")],
    ],
    "Heart rate": [rateAt("Lowest", holter.lowest_rate), ["Mean", measured(holter.mean_rate_bpm, "bpm")], rateAt("Highest", holter.highest_rate)],
    ...counted,
  };
}

/** All but the first column. */
export function hourCells(hour) {
  const counted = (total) => (total || hour.analysed_s ? count(total) : UNREAD);
  return [
    length(hour.analysed_s),
    counted(hour.beat_count),
    ...[hour.lowest_rate_bpm, hour.mean_rate_bpm, hour.highest_rate_bpm].map((bpm) => String(bpm || UNREAD)),
    hour.af_s ? length(hour.af_s) : counted(0),
    ...[hour.supraventricular_count, hour.ventricular_count, hour.pause_count].map(counted),
  ];
}

function measured(value, unit) {
  return value === null ? NOT_MEASURABLE : `${Math.round(value)} ${unit}`;
}

function spell(name, [startS, endS], times) {
  return [name, `${length(endS - startS)} from ${times.at(startS)}`, [startS, endS]];
}

function af({ holter, episodes, times }) {
  const spansS = episodes.filter(({ label }) => label === "af").map((each) => [each.start_s, each.end_s]);
  spansS.sort((first, second) => second[1] - second[0] - (first[1] - first[0]));
  return [
    ["Episodes", count(holter.af.count) + (holter.af.count ? ` (${length(holter.af.total_s)} in all)` : "")],
    ["Burden", holter.af_burden === null ? NOT_MEASURABLE : percent(holter.af_burden)],
    ...spansS.slice(0, EPISODES_IN_TOTALS).map((spanS, index) => spell(index ? "Next" : "Longest", spanS, times)),
  ];
}

function ectopy(beats, { holter, times }) {
  if (!beats.beat_count) return [["Count", "0"]];
  const kinds = Object.entries({ single: beats.single_count, couplet: beats.couplet_count, run: beats.run_count });
  const runs = Object.entries({ "Longest run": beats.longest_run, "Fastest run": beats.fastest_run }).filter(([, run]) => run);
  return [
    ["Count", `${count(beats.beat_count)} (${percent(beats.beat_count / Math.max(holter.beat_count, 1))})`],
    ["As", kinds.map(([kind, total]) => `${count(total)} ${kind}${total === 1 ? "" : "s"}`).join(", ")],
    ...runs.map(([name, run]) => [name, `${run.beat_count} beats at ${run.rate_bpm} bpm, ${times.at(run.start_s)}`, [run.start_s, run.end_s]]),
  ];
}
