// The walk through the findings and each of their places. A confirmation changes nothing, so only this tab knows of it.

import { chooseFrom } from "./dialog.js";
import { light } from "./highlight.js";
import { selection } from "./selection.js";

const confirmedById = new Map();

export class Steps {
  #key = null;
  #number = 0;
  #placeS = null;

  constructor(opened, cursor) {
    if (!confirmedById.has(opened.id)) confirmedById.set(opened.id, new Set());
    Object.assign(this, { opened, cursor, confirmed: confirmedById.get(opened.id) });
  }

  get findings() {
    const { findings, unlisted, step_keys: keys } = this.opened.shown.view;
    return keys.map((key) => [...findings, ...unlisted].find((each) => each.key === key));
  }

  /** Null before the first step, and once a correction has taken the place away. */
  get current() {
    const finding = this.findings.find(({ key }) => key === this.#key);
    const index = finding?.spans_s.findIndex(([fromS]) => fromS === this.#placeS[0]) ?? -1;
    return index < 0 ? null : { finding, index, spanS: finding.spans_s[index] };
  }

  /** Gives false if the selection or the strip had left the present place, and brings them back. */
  async ensureInView() {
    const { finding, spanS } = this.current;
    const [startS, endS] = this.opened.shown.strip.span_s;
    const isSelected = finding.rejection.is_beat ? Math.abs(selection.timeS - middleOf(spanS)) < 0.05 : `${selection.spanS}` === `${spanS}`;
    if (isSelected && spanS[0] < endS && spanS[1] > startS) return true;
    await this.#goTo(finding, spanS);
    return false;
  }

  describe() {
    const { findings, current } = this;
    if (!current) return findings.length > 0 ? `${this.progress()} Step to the next.` : "No finding has a place to step to.";
    const { finding, index, spanS } = current;
    const state = this.confirmed.has(idOf(finding, spanS)) ? ", confirmed" : "";
    return `${finding.name}: ${count(index + 1)} of ${count(finding.spans_s.length)}${state}`;
  }

  progress() {
    const total = this.findings.reduce((sum, { spans_s: spansS }) => sum + spansS.length, 0);
    const done = this.findings.reduce((sum, finding) => sum + this.#confirmedCount(finding), 0);
    return `${count(done)} of ${count(total)} place${total === 1 ? "" : "s"} confirmed.`;
  }

  /** Past a finding's last place comes the next finding. Gives false at either end of them all. */
  async toPlace(direction) {
    const finding = this.findings.find(({ key }) => key === this.#key);
    const beyond = finding?.spans_s.filter(([fromS]) => direction * (fromS - this.#placeS[0]) > 0) ?? [];
    if (beyond.length === 0) return this.toFinding(direction, direction < 0 ? -1 : 0);
    return this.#goTo(finding, beyond.at(direction > 0 ? 0 : -1));
  }

  async toFinding(direction, placeIndex = 0) {
    const number = this.findings.findIndex(({ key }) => key === this.#key);
    // Where a finding has gone, the one after it has moved up.
    const finding = this.findings[number >= 0 ? number + direction : this.#number - (direction < 0)];
    return finding ? this.#goTo(finding, finding.spans_s.at(placeIndex)) : false;
  }

  async pick() {
    const text = (finding) => `${finding.name}: ${count(this.#confirmedCount(finding))} of ${count(finding.spans_s.length)} confirmed`;
    const finding = await chooseFrom("Go to a finding", this.findings.length === 0 && this.describe(), this.findings.map((each) => [each, text(each)]));
    if (finding) await this.#goTo(finding, finding.spans_s.find((spanS) => !this.confirmed.has(idOf(finding, spanS))) ?? finding.spans_s[0]);
  }

  confirm({ finding, spanS }) {
    this.confirmed.add(idOf(finding, spanS));
  }

  #confirmedCount(finding) {
    return this.confirmed.size && finding.spans_s.filter((spanS) => this.confirmed.has(idOf(finding, spanS))).length;
  }

  async #goTo(finding, spanS) {
    [this.#key, this.#number, this.#placeS] = [finding.key, this.findings.indexOf(finding), spanS];
    if (finding.rejection.is_beat) this.cursor.set(middleOf(spanS));
    else this.cursor.set(null, spanS);
    if (this.opened.shown.choice !== finding) light(finding);
    await this.cursor.bringIntoView(spanS);
    return true;
  }
}

const middleOf = ([fromS, toS]) => (fromS + toS) / 2;
const idOf = ({ key }, spanS) => `${key} ${spanS}`;
const count = (number) => number.toLocaleString("en");
