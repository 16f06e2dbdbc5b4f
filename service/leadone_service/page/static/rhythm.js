// What the figures read from a result.

import { NETWORK } from "./selection.js";

const BEATLESS_FINDINGS = ["ventricular_fibrillation", "ventricular_tachycardia"];
const MAX_BEATLESS_S = 1;

export const isLong = (result) => result.episodes.length > 0;

/** Each beat with the interval before it. `rrMs` is null where beats may hide: in noise, or in waves too fast to count. */
export function beatsOf(beats, { quality, findings }) {
  const rapidS = findings.filter(({ code }) => BEATLESS_FINDINGS.includes(code)).flatMap((each) => each.spans_s);
  return beats.time_s.map((timeS, index) => {
    const previousS = beats.time_s[index - 1];
    const isRapid = rapidS.some(([from, to]) => Math.min(to, timeS) - Math.max(from, previousS) > MAX_BEATLESS_S);
    const isClean = index > 0 && !isRapid && !quality.noisy_spans_s.some(([from, to]) => from < timeS && to > previousS);
    return { timeS, kind: beats.kind[index], rrMs: isClean ? 1000 * (timeS - previousS) : null };
  });
}

/** The seconds behind an old model's waveform network. It can oppose the answer, which the legend must say. */
export function drivingSeconds(result) {
  const entry = result.evidence[result.label].find(({ feature }) => feature === NETWORK);
  const meaning = entry?.contribution < 0 ? "counted against the answer" : "drove the answer";
  return { spansS: entry?.spans_s ?? [], meaning: `${meaning} (waveform network)` };
}
