// Fetches what is on show of a recording: the strip, and the beats, rhythms and labels of a range of time.

import { clamp } from "./format.js";

export const STRIP_S = 30;
/** The strip starts this much before what it is moved to, so that the onset shows. */
export const LEAD_IN_S = 5;
const AROUND_STRIP_S = 600;

export class Ranges {
  /** `read(route, query, signal)` asks for one version of the analysis. `whole` is the range of the whole recording. */
  constructor(read, { next_beats_start_s: nextBeatsStartS }, whole) {
    Object.assign(this, { read, whole, isPastAnHour: Boolean(nextBeatsStartS) });
  }

  /** The trace with its range, and the range `around` it that the RR plots show. */
  async strip(startS, durationS, signal) {
    const [trace, beside] = await Promise.all([
      this.#trace({ start_s: startS, duration_s: durationS }, signal),
      this.beside(startS, durationS, signal),
    ]);
    return { trace, ...beside };
  }

  /** The two ranges alone. A correction changes them, but not the trace. */
  async beside(startS, durationS, signal) {
    const [strip, around] = await Promise.all([
      this.range([startS, startS + durationS], signal),
      this.isPastAnHour ? this.range(centred(startS + STRIP_S / 2, AROUND_STRIP_S, this.whole.span_s[1]), signal) : this.whole,
    ]);
    return { strip, around };
  }

  async range([fromS, toS], signal) {
    if (fromS === 0 && toS === this.whole.span_s[1]) return this.whole;
    return this.read("view", { start_s: fromS, duration_s: toS - fromS }, signal);
  }

  /** A result can outlast its samples. The strip then has the beats and rhythms alone. */
  #trace(stretch, signal) {
    return this.read("trace", stretch, signal).catch((error) => {
      if (error.status !== 410) throw error;
      return { ...stretch, samples: [], sampling_rate_hz: 1, hasExpired: true };
    });
  }
}

/** A span of this length within the recording, as near as it can be to having this middle. */
export function centred(middleS, lengthS, durationS) {
  const fromS = clamp(Math.round(middleS - lengthS / 2), 0, Math.max(durationS - lengthS, 0));
  return [fromS, Math.min(fromS + lengthS, durationS)];
}
