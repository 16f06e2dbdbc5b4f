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
    const [fetched, permissions, words] = await Promise.all([this.#fetchViews(analysis), this.read("view/permissions"), this.client.words()]);
    const [fromS, toS] = fetched.result.evidence_span_s;
    const strip = await this.ranges.strip(fetched.view.opening_start_s, toS - fromS, this.signal);
    Object.assign(this, { permissions, words, shown: { ...fetched, ...strip, sourceName } });
    const onSeek = (startS) => this.reporting(() => this.seek(startS));
    showResult(this.shown, { onSeek, loadRange: (spanS, show) => this.#loadRange(spanS, show) });
  }

  /** Shows a later version in the same place. Without one, it asks for the latest. */
  async update(analysis = null) {
    const fetched = await this.#fetchViews(analysis ?? (await this.client.analysis(this.id, this.signal)));
    const { trace } = this.shown;
    const beats = await this.ranges.beside(trace.start_s, trace.duration_s, this.signal);
    // The reader may have moved the strip meanwhile.
    if (trace !== this.shown.trace) return this.update(fetched.analysis);
    updateResult({ ...fetched, ...beats });
  }

  async seek(startS) {
    this.#stripRun.abort();
    this.#stripRun = new AbortController();
    showStrip(await this.ranges.strip(startS, STRIP_S, AbortSignal.any([this.signal, this.#stripRun.signal])));
  }

  read(route, query = {}) {
    return this.client.read(this.id, route, query, this.signal);
  }

  async #fetchViews(analysis) {
    const result = analysis.review?.result ?? analysis.result;
    const [view, whole] = await Promise.all([this.read("view"), this.read("view", { duration_s: result.recording.duration_s })]);
    this.ranges = new Ranges(this.client, analysis, whole);
    return { analysis, result, view, whole };
  }

  #loadRange(spanS, show) {
    this.#rangeRun.abort();
    this.#rangeRun = new AbortController();
    return this.reporting(async () => show(await this.ranges.range(spanS, AbortSignal.any([this.signal, this.#rangeRun.signal]))));
  }
}
