// The analysis on show: fetches what the page draws of it, and again when a reviewer has changed it.

import { Ranges, STRIP_S } from "./ranges.js";
import { showResult, showStrip, updateResult } from "./result.js";

export class Opened {
  #stripRun = new AbortController();
  #rangeRun = new AbortController();

  /** `signal` aborts when the reader leaves it. `reporting` runs an action, and shows its failure. */
  constructor(client, id, signal, reporting) {
    Object.assign(this, { client, id, signal, reporting });
  }

  async show(analysis, sourceName) {
    const [fetched, words] = await Promise.all([this.#fetchVersion(analysis, false), this.client.words()]);
    const [fromS, toS] = fetched.result.evidence_span_s;
    const strip = await fetched.ranges.strip(fetched.view.opening_start_s, toS - fromS, this.signal);
    Object.assign(this, { words, shown: { ...fetched, ...strip, sourceName } });
    const onSeek = (startS) => this.reporting(() => this.seek(startS));
    showResult(this.shown, { onSeek, loadRange: (spanS, show) => this.#loadRange(spanS, show) });
  }

  /** Shows the analysis's latest version, or the machine's original, in the same place. */
  async update(analysis, isOriginal = false) {
    const fetched = await this.#fetchVersion(analysis, isOriginal);
    let trace, beside;
    // The reader may move the strip meanwhile.
    while (trace !== this.shown.trace) {
      ({ trace } = this.shown);
      beside = await fetched.ranges.beside(trace.start_s, trace.duration_s, this.signal);
    }
    this.#stripRun.abort();
    updateResult({ ...fetched, ...beside });
  }

  async seek(startS) {
    this.#stripRun.abort();
    this.#stripRun = new AbortController();
    showStrip(await this.shown.ranges.strip(startS, STRIP_S, AbortSignal.any([this.signal, this.#stripRun.signal])));
  }

  /** Of the version on show. */
  read(route, query = {}) {
    return this.shown.ranges.read(route, query, this.signal);
  }

  /** Each call names its version, so that another reviewer's work cannot mix into this one. */
  async #fetchVersion(analysis, isOriginal) {
    const { review } = analysis;
    const [result, version] = isOriginal ? [analysis.result, 0] : [review.result ?? analysis.result, review.version];
    const read = (route, query, signal) => this.client.read(this.id, route, { version, ...query }, signal);
    const [view, whole, standing] = await Promise.all([
      read("view", {}, this.signal),
      read("view", { duration_s: result.recording.duration_s }, this.signal),
      read("view/standing", { version: review.version }, this.signal),
    ]);
    return { analysis, isOriginal, version, result, view, whole, standing, ranges: new Ranges(read, analysis, whole) };
  }

  #loadRange(spanS, show) {
    this.#rangeRun.abort();
    this.#rangeRun = new AbortController();
    return this.reporting(async () => show(await this.shown.ranges.range(spanS, AbortSignal.any([this.signal, this.#rangeRun.signal]))));
  }
}
