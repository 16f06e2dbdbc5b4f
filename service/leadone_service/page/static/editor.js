// What a reviewer can do to the analysis on show. An action settles with what happened in words, or throws why it cannot.

import { Problem } from "./api.js";
import { Corrections } from "./corrections.js";
import { Cursor } from "./cursor.js";
import { chooseFrom, confirmed } from "./dialog.js";
import { beatNear, momentName, selection, spanLength } from "./selection.js";
import { sign } from "./signing.js";
import { Steps } from "./steps.js";
import { openTemplates } from "./templates.js";

const NOT_SAVED = "That change was dropped.";

export class Editor {
  constructor(opened, onRefused) {
    const cursor = new Cursor(opened);
    Object.assign(this, { opened, cursor, steps: new Steps(opened, cursor), corrections: new Corrections(opened, onRefused) });
  }

  get shown() {
    return this.opened.shown;
  }

  /** An analysis from an earlier release takes only a label and a signature. */
  get canCorrect() {
    return !this.shown.view.limits;
  }

  async step(direction) {
    if (!(await this.steps.toPlace(direction))) return `There is no ${direction > 0 ? "later" : "earlier"} place. ${this.steps.progress()}`;
  }

  async stepFinding(direction) {
    if (!(await this.steps.toFinding(direction))) return `There is no further finding. ${this.steps.progress()}`;
  }

  async confirm() {
    this.steps.confirm(await this.#requirePlace());
    return this.step(1);
  }

  async reject() {
    const { finding: { name, rejection }, spanS } = await this.#requirePlace();
    if (!rejection.by) throw new Problem(rejection.note);
    const outcome = rejection.by === "rhythm" ? await this.#askRhythm(spanS, rejection) : await this.#makeNormal(name, spanS, rejection);
    if (outcome && outcome !== NOT_SAVED) await this.steps.toPlace(1);
    return outcome;
  }

  setBeat(kind) {
    const pointedS = this.cursor.requireMoment();
    const beat = beatNear(this.shown, pointedS);
    if (!beat && !kind) throw new Problem("There is no beat here to remove.");
    if (beat?.kind === kind) return `That beat is already ${kind}.`;
    const timeS = beat?.timeS ?? pointedS;
    const place = momentName(this.shown, timeS);
    const what = !kind ? `Beat at ${place} removed.` : beat ? `Beat at ${place} set to ${kind}.` : `Beat added at ${place}: ${kind}.`;
    return this.#save(what, [{ op: "set_beat", time_s: timeS, kind }]);
  }

  async setRhythm() {
    if (!selection.spanS) throw new Problem("First mark a span: drag along the strip, or press M at one end and move to the other.");
    const [startS, endS] = this.shown.strip.span_s;
    if (selection.spanS[0] >= endS || selection.spanS[1] <= startS) await this.cursor.bringIntoView(selection.spanS);
    return this.#askRhythm(selection.spanS);
  }

  async setLabel() {
    const { labels } = this.opened.words;
    const note = `It is now “${labels[this.shown.result.label]}”. The probabilities stay the model's.`;
    const label = await chooseFrom("Set the label", note, Object.entries(labels));
    return label && this.#save(`Label set to “${labels[label]}”.`, [{ op: "set_label", label }]);
  }

  async showTemplates() {
    const retype = ({ id, count, counts }, fromKind, kind) => {
      const what = `Shape ${id}: ${(counts[fromKind] ?? count).toLocaleString("en")} set to ${kind}.`;
      return this.#save(what, [{ op: "set_template", template: id, from_kind: fromKind, kind }]);
    };
    const timeS = await openTemplates(this.opened, { retype, undo: () => this.undo() });
    if (timeS === null) return;
    this.cursor.set(timeS);
    await this.cursor.bringIntoView([timeS, timeS]);
  }

  async undo() {
    if (this.corrections.canUndo) return `Undone: ${await this.corrections.undo()}`;
    const { fallback } = this.shown.standing;
    if (!fallback) throw new Problem("There is nothing to undo.");
    const text = `None of your changes in this tab is left to undo. You can go back to ${fallback.name}, which takes back everyone's changes since. Symptoms stay.`;
    return (await confirmed("Drop the draft?", text, "Drop the draft")) && this.#save(`Back to ${fallback.name}.`, [{ op: "revert", version: fallback.version }]);
  }

  sign() {
    return sign(this.opened, this.corrections, this.steps.progress());
  }

  /** Nothing is confirmed or rejected unseen. */
  async #requirePlace() {
    if (!this.steps.current) throw new Problem("First step to a finding: press Next or J.");
    if (!(await this.steps.ensureInView())) throw new Problem("This is the place in question. Look at it, and press again.");
    return this.steps.current;
  }

  async #askRhythm(spanS, { by: isRejected, note } = {}) {
    const { rhythms } = this.opened.words;
    const title = `${isRejected ? "What is it instead" : "Which rhythm is it"}, for these ${spanLength(spanS)}?`;
    const code = await chooseFrom(title, note, Object.entries(rhythms));
    if (!code) return null;
    const outcome = await this.#save(`${spanLength(spanS)} set to “${rhythms[code]}”.`, [{ op: "set_rhythm", start_s: spanS[0], end_s: spanS[1], code }]);
    this.cursor.set(selection.timeS);
    return outcome;
  }

  async #makeNormal(name, [fromS, toS], { kinds }) {
    const beats = await this.opened.read("beats", { start_s: fromS, duration_s: toS - fromS });
    const timesS = beats.time_s.filter((_, index) => kinds.includes(beats.kind[index]));
    const what = `${name}: ${timesS.length} beat${timesS.length === 1 ? "" : "s"} set to normal.`;
    return this.#save(what, timesS.map((timeS) => ({ op: "set_beat", time_s: timeS, kind: "normal" })));
  }

  async #save(what, changes) {
    return (await this.corrections.save(what, changes)) ? what : NOT_SAVED;
  }
}
