// Fetches the parts of a recording that are on show. Past an hour that goes for its beats too.

import { clamp } from "./format.js";
import { beatsOf } from "./rhythm.js";

export const STRIP_S = 30;
const AROUND_STRIP_S = 600;

export class Stretches {
  constructor(client, { id, result, next_beats_start_s: nextBeatsStartS }) {
    Object.assign(this, { client, id, result });
    this.allBeats = nextBeatsStartS ? null : beatsOf(result.beats, result);
  }

  /** The trace, and the beats of `beatSpanS`, which lies around it. */
  async strip(span, signal) {
    const durationS = this.result.recording.duration_s;
    const beatSpanS = this.allBeats ? [0, durationS] : centred(span.start_s + STRIP_S / 2, AROUND_STRIP_S, durationS);
    const [fromS, toS] = this.result.evidence_span_s;
    const asked = this.result.episodes.length ? { duration_s: toS - fromS, ...span } : span;
    const [trace, beats] = await Promise.all([this.client.trace(this.id, asked, signal), this.beats(beatSpanS, signal)]);
    return { trace, beats, beatSpanS };
  }

  /** They may go beyond the span. */
  async beats(spanS, signal) {
    return this.allBeats ?? beatsOf(await this.client.beats(this.id, spanS, signal), this.result);
  }
}

/** A span of this length within the recording, as near as it can be to having this middle. */
export function centred(middleS, lengthS, durationS) {
  const fromS = clamp(Math.round(middleS - lengthS / 2), 0, Math.max(durationS - lengthS, 0));
  return [fromS, Math.min(fromS + lengthS, durationS)];
}
