// Saves a reviewer's changes, and takes them back. A change that the server refuses is never dropped unsaid.

import { Problem } from "./api.js";
import { confirmed } from "./dialog.js";
import { html } from "./dom.js";
import { reviewerField } from "./reviewer.js";

export class Corrections {
  /** This tab's changes since anyone else's, each with the version before it. */
  #done = [];

  /** `onRefused` is called before the reviewer is asked what to do. */
  constructor(opened, onRefused) {
    Object.assign(this, { opened, onRefused });
  }

  get version() {
    return this.opened.shown.analysis.review.version;
  }

  get canUndo() {
    return this.#done.length > 0;
  }

  /** `what` names the changes for the reviewer. Gives whether they were saved. */
  async save(what, changes) {
    const before = this.version;
    let analysis;
    try {
      analysis = await this.#post(changes);
    } catch (error) {
      if (!(error instanceof Problem) || error.status === 422) throw error;
      return (await this.#shouldRetry(what, error)) && this.save(what, changes);
    }
    this.#done.push({ what, before });
    await this.show(analysis);
    return true;
  }

  /** Gives what was taken back. Never over another reviewer's work, which going back to a version would take along. */
  async undo() {
    const { what, before } = this.#done.at(-1);
    const analysis = await this.#post([{ op: "revert", version: before }]).catch(async (error) => {
      if (error.status !== 409) throw error;
      await this.catchUp();
      throw new Problem("Nothing was undone: someone else has changed this analysis since. Their version is on show.");
    });
    this.#done.pop();
    await this.show(analysis);
    return what;
  }

  /** Shows what the server has just saved. */
  async show(analysis) {
    await this.opened.update(analysis).catch((error) => {
      throw error instanceof Problem ? new Problem(`That was saved, but cannot be shown: reload the page. ${error.message}`) : error;
    });
  }

  async catchUp() {
    this.forget();
    const { client, id, signal } = this.opened;
    await this.opened.update(await client.analysis(id, signal));
  }

  forget() {
    this.#done = [];
  }

  #post(changes) {
    return this.opened.client.write(this.opened.id, "corrections", { version: this.version, ...reviewerField(this.opened), changes });
  }

  async #shouldRetry(what, error) {
    const droppedCount = this.onRefused();
    const mine = this.version;
    if (error.status === 409) await this.catchUp();
    const isStale = this.version !== mine;
    const cause = isStale ? `Someone else has changed this analysis. The page now shows their version, ${this.version}.` : error.message;
    const text = [
      html("p", {}, cause),
      html("p", {}, error.status ? "Not saved: " : "Probably not saved: ", html("strong", {}, what)),
      droppedCount > 0 && html("p", {}, `Nor was what you pressed after it (${droppedCount}).`),
    ];
    return confirmed("Your change did not go through", text, isStale ? "Apply it to their version" : "Try again", { closeText: "Drop it" });
  }
}
