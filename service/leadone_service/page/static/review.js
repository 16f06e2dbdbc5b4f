// Review mode. It takes the keys and the pointer, and runs one command at a time, so that none acts on a stale page.

import { Problem } from "./api.js";
import { keyOf, offeredTo } from "./commands.js";
import { isDialogOpen, isTyping } from "./dialog.js";
import { buildDock, showDock, showStatus } from "./dock.js";
import { byId } from "./dom.js";
import { Editor } from "./editor.js";
import { knowReviewer, reviewerName } from "./reviewer.js";
import { beatNear, cursorS, watchPointer } from "./selection.js";
import { askSymptom } from "./symptoms.js";

let editor = null;
// It stays on from one analysis to the next.
let isWanted = false;
let waiting = [];
let running = null;

const isActive = () => editor !== null && !byId("dock").hidden;

export function offerReview(opened) {
  const { standing, view } = opened.shown;
  editor = new Editor(opened, dropWaiting);
  byId("add-symptom").hidden = !(standing.may_add_symptoms && editor.canCorrect);
  byId("symptoms").hidden = byId("add-symptom").hidden && view.symptoms.length === 0;
  showMode(isWanted && standing.may_review && reviewerName(opened) !== null);
}

/** Settles once all that was asked for is done. */
export async function withdrawReview() {
  await running;
  showMode(false);
  editor = null;
}

function showMode(isOn) {
  byId("dock").hidden = !isOn;
  byId("start-review").hidden = isOn || !editor?.shown.standing.may_review;
  document.body.classList.toggle("reviewing", isOn);
  editor?.cursor.set(null);
  if (!isOn) return;
  buildDock(editor, enqueue, stop);
  showDock(editor);
}

async function start() {
  if (!(await knowReviewer(editor.opened))) return;
  if (editor.shown.isOriginal) await toggleOriginal();
  showMode((isWanted = true));
  byId("strip").focus({ preventScroll: true });
  byId("strip").parentElement.scrollIntoView({ block: "start" });
}

async function stop() {
  await running;
  showMode((isWanted = false));
  byId("start-review").focus();
}

/** Corrections are made to the latest version, so the tools go while another is on show. */
async function toggleOriginal() {
  await running;
  const { analysis, isOriginal, standing } = editor.shown;
  showMode(false);
  await editor.opened.update(analysis, !isOriginal);
  showMode(isWanted && isOriginal && standing.may_review);
  byId("version").scrollIntoView({ block: "nearest" });
}

function enqueue(command) {
  // What is typed ahead of a dialog is meant for the dialog.
  if (waiting.some(({ asks }) => asks)) return;
  waiting.push(command);
  running ??= runWaiting();
}

async function runWaiting() {
  byId("dock").setAttribute("aria-busy", "true");
  while (waiting.length > 0) {
    try {
      const outcome = await waiting[0].run(editor);
      const { name } = editor.shown.standing.latest;
      showStatus(typeof outcome === "string" ? `${name} · ${outcome}` : name);
    } catch (error) {
      await showFailure(error);
    }
    waiting.shift();
    showDock(editor);
  }
  byId("dock").removeAttribute("aria-busy");
  running = null;
}

async function showFailure(error) {
  const skipped = dropWaiting() > 0 ? " What you pressed after it was skipped." : "";
  const cause = error instanceof Problem ? error.message : "That did not finish. Try again.";
  showStatus(cause + skipped, true);
  if (!(error instanceof Problem) && error.name !== "AbortError") reportError(error);
}

/** Gives their number. They counted on the command that has just failed. */
function dropWaiting() {
  return waiting.splice(1).length;
}

async function addSymptom() {
  const { opened, corrections } = editor;
  const save = (symptom) => opened.client.write(opened.id, "symptoms", { symptoms: [symptom] });
  await running;
  const { version } = corrections;
  const analysis = await askSymptom(opened.shown, cursorS() ?? opened.shown.trace.start_s, save);
  if (!analysis) return;
  // A symptom is added to the latest version, which may be someone else's.
  const isPastOthers = analysis.review.version > version + 1;
  if (isPastOthers) corrections.forget();
  await corrections.show(analysis);
  const others = " Someone else had changed this analysis meanwhile: their changes are on show too.";
  showStatus(`${opened.shown.standing.latest.name} · Symptom added.${isPastOthers ? others : ""}`, isPastOthers);
}

function onKey(event) {
  if (!isActive() || isDialogOpen() || isTyping(event)) return;
  // A slider and a group of radio buttons keep their own keys.
  if (event.target.matches("input") && /^(Arrow|Page)/.test(event.key)) return;
  const command = offeredTo(editor).find(({ key }) => key === keyOf(event));
  if (!command) return;
  event.preventDefault();
  event.stopPropagation();
  // A held key must not run ahead of what is drawn.
  if (!(event.repeat && running)) enqueue(command);
}

watchPointer({
  isActive,
  onPoint: (timeS) => enqueue({ run: ({ cursor, shown }) => cursor.moveTo(beatNear(shown, timeS)?.timeS ?? timeS) }),
  onSpan: (spanS) => enqueue({ run: ({ cursor }) => cursor.set(null, spanS) }),
});
document.addEventListener("keydown", onKey, { capture: true });
byId("start-review").addEventListener("click", () => editor.opened.reporting(start));
byId("toggle-original").addEventListener("click", () => editor.opened.reporting(toggleOriginal));
byId("add-symptom").addEventListener("click", () => editor.opened.reporting(addSymptom));
window.addEventListener("beforeunload", (event) => running && event.preventDefault());
