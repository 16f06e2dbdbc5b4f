// What the figures read from a result.

import { NETWORK } from "./selection.js";
import { HOUR_S } from "./timescale.js";

export const isLong = (result) => result.episodes.length > 0;
export const hasPagedBeats = ({ holter, recording }) => Boolean(holter) && recording.duration_s > HOUR_S;

/** Each beat with the interval before it. `rrMs` is null across noise, where a beat may hide. */
export function beatsOf(beats, { quality }) {
  return beats.time_s.map((timeS, index) => {
    const previousS = beats.time_s[index - 1];
    const isClean = index > 0 && !quality.noisy_spans_s.some(([from, to]) => from < timeS && to > previousS);
    return { timeS, kind: beats.kind[index], rrMs: isClean ? 1000 * (timeS - previousS) : null };
  });
}

/** The seconds behind an old model's waveform network. It can oppose the answer, which the legend must say. */
export function drivingSeconds(result) {
  const entry = result.evidence[result.label].find(({ feature }) => feature === NETWORK);
  const meaning = entry?.contribution < 0 ? "counted against the answer" : "drove the answer";
  return { spansS: entry?.spans_s ?? [], meaning: `${meaning} (waveform network)` };
}
