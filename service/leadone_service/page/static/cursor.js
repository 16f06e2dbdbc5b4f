// Moves the selection by keyboard, and takes the strip along.

import { Problem } from "./api.js";
import { clamp, isLong } from "./format.js";
import { LEAD_IN_S, STRIP_S } from "./ranges.js";
import { cursorS, scrollToSelection, select, selection } from "./selection.js";

const NUDGE_S = 0.04;
// A span that ends on a beat takes that beat in.
const EDGE_S = 0.005;

export class Cursor {
  #anchorS = null;

  constructor(opened) {
    this.opened = opened;
    this.durationS = opened.shown.result.recording.duration_s;
  }

  /** Moves the strip unless the span shows on it with room to either side. */
  async bringIntoView([fromS, toS]) {
    const [startS, endS] = this.opened.shown.strip.span_s;
    if (fromS < startS + 1 || Math.min(toS, fromS + STRIP_S / 2) > endS - 1) await this.#seek(fromS - LEAD_IN_S);
    scrollToSelection();
  }

  async page(direction) {
    await this.#seek(this.opened.shown.trace.start_s + direction * STRIP_S);
  }

  async toBeat(direction) {
    const fromS = cursorS() ?? this.#startS(direction);
    const next = () => {
      const beyond = this.opened.shown.strip.beats.filter(({ timeS }) => direction * (timeS - fromS) > 0);
      return beyond.at(direction > 0 ? 0 : -1);
    };
    // One beat of the last strip stays in sight.
    if (!next()) await this.#seek(direction > 0 ? this.opened.shown.strip.span_s[1] - 2 : this.opened.shown.strip.span_s[0] + 2 - STRIP_S);
    if (next()) this.moveTo(next().timeS);
    scrollToSelection();
  }

  async nudge(direction) {
    const timeS = clamp((cursorS() ?? this.#startS(1)) + direction * NUDGE_S, 0, this.durationS - EDGE_S);
    this.moveTo(timeS);
    await this.bringIntoView([timeS, timeS]);
  }

  /** While a span is being marked, its free end follows. */
  moveTo(timeS) {
    const ends = [this.#anchorS, timeS];
    const spanS = this.#anchorS === null ? null : [Math.max(Math.min(...ends) - EDGE_S, 0), Math.min(Math.max(...ends) + EDGE_S, this.durationS)];
    select(timeS, spanS);
  }

  startSpan() {
    this.#anchorS = this.requireMoment();
    this.moveTo(this.#anchorS);
  }

  get isMarking() {
    return this.#anchorS !== null;
  }

  set(timeS, spanS = null) {
    this.#anchorS = null;
    select(timeS, spanS);
  }

  requireMoment() {
    if (cursorS() === null) throw new Problem("First point at the strip: click or tap it, or press ← or →.");
    return cursorS();
  }

  #startS(direction) {
    const [startS, endS] = this.opened.shown.strip.span_s;
    const spanStartS = selection.spanS?.[0];
    return spanStartS >= startS && spanStartS < endS ? spanStartS : direction > 0 ? startS : endS;
  }

  async #seek(wantedS) {
    const { result, trace } = this.opened.shown;
    const startS = clamp(Math.round(wantedS), 0, Math.ceil(this.durationS - STRIP_S));
    if (isLong(result) && startS !== trace.start_s) await this.opened.seek(startS);
  }
}
