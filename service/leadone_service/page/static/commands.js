// The reviewer's commands. This one table gives the keys, the buttons and the help, so that they cannot differ.

import { openDialog } from "./dialog.js";
import { openDisclosure } from "./disclosure.js";
import { byId, html } from "./dom.js";
import { BEAT_KEYS, isLong } from "./format.js";

const corrects = (editor) => editor.canCorrect;
const pages = (editor) => isLong(editor.shown.result);
const KEY_NAMES = { ArrowLeft: "←", ArrowRight: "→", PageUp: "PgUp", PageDown: "PgDn", Delete: "Del", Escape: "Esc" };

/** `tools` and `text` place and name its button. `asks` marks one that opens a dialog. `when` says if it is offered. */
export const COMMANDS = [
  { key: "K", tools: "step", text: "Back", help: "The place before", run: (editor) => editor.step(-1) },
  { key: "J", tools: "step", text: "Next", help: "The next place of a finding, the gravest finding first", run: (editor) => editor.step(1) },
  { key: "Shift+K", help: "The finding before", run: (editor) => editor.stepFinding(-1) },
  { key: "Shift+J", help: "The next finding", run: (editor) => editor.stepFinding(1) },
  { key: "C", tools: "step", text: "Confirm", help: "Confirm this place and go on. It changes nothing, and only this tab keeps count", run: (editor) => editor.confirm() },
  { key: "X", tools: "step", text: "Reject", help: "Reject this place: a beat becomes normal, and for a rhythm you say what it is", when: corrects, run: (editor) => editor.reject() },
  { key: "F", tools: "step", text: "Findings", help: "Go to a finding", asks: true, run: (editor) => editor.steps.pick() },
  { key: "ArrowLeft", help: "The beat before", run: (editor) => editor.cursor.toBeat(-1) },
  { key: "ArrowRight", help: "The next beat", run: (editor) => editor.cursor.toBeat(1) },
  { key: "Shift+ArrowLeft", help: "40 ms earlier", run: (editor) => editor.cursor.nudge(-1) },
  { key: "Shift+ArrowRight", help: "40 ms later, to reach a beat that was missed", run: (editor) => editor.cursor.nudge(1) },
  ...Object.entries(BEAT_KEYS).map(([kind, key]) => ({
    key,
    tools: "beat",
    kind,
    help: `Set the beat to ${kind}, or add one where there is none`,
    when: corrects,
    run: (editor) => editor.setBeat(kind),
  })),
  { key: "Delete", tools: "beat", text: "Remove", help: "Remove the beat", when: corrects, run: (editor) => editor.setBeat(null) },
  { key: "M", tools: "beat", text: "Span from here", help: "Mark one end of a span, then move to the other. Or drag along the strip", when: corrects, run: (editor) => editor.cursor.startSpan() },
  { key: "R", tools: "span", text: "Set rhythm", help: "Set the span's rhythm", asks: true, when: corrects, run: (editor) => editor.setRhythm() },
  { key: "Escape", tools: "span", text: "Unmark", help: "Let go of the beat and the span", run: (editor) => editor.cursor.set(null) },
  { key: "PageUp", help: "30 s earlier", when: pages, run: (editor) => editor.cursor.page(-1) },
  { key: "PageDown", help: "30 s later", when: pages, run: (editor) => editor.cursor.page(1) },
  { key: "A", help: "Page through all of the recording", asks: true, when: pages, run: (editor) => openDisclosure(editor.opened) },
  { key: "T", tools: "whole", text: "Shapes", help: "Retype all the beats of one shape (template)", asks: true, when: corrects, run: (editor) => editor.showTemplates() },
  { key: "L", tools: "whole", text: "Label", help: "Set the label", asks: true, run: (editor) => editor.setLabel() },
  { key: "D", help: "Add a symptom to the diary", asks: true, when: () => !byId("add-symptom").hidden, run: () => byId("add-symptom").click() },
  { key: "Z", tools: "whole", text: "Undo", help: "Undo your last change; Ctrl+Z does too", run: (editor) => editor.undo() },
  { key: "G", tools: "whole", text: "Sign", help: "Sign this version", asks: true, run: (editor) => editor.sign() },
  { key: "?", tools: "whole", text: "Keys", help: "This list", asks: true, run: showHelp },
];

export const offeredTo = (editor) => COMMANDS.filter(({ when }) => when?.(editor) ?? true);
export const keyName = (key) => key.replace(/\w+$/, (name) => KEY_NAMES[name] ?? name);

/** A key press as the table spells it. Null for one that is the browser's. */
export function keyOf({ key, shiftKey, ctrlKey, metaKey, altKey }) {
  if (ctrlKey || metaKey || altKey) return key === "z" && !altKey && !shiftKey ? "Z" : null;
  if (key === "?") return key;
  const name = key === "Backspace" ? "Delete" : key.length === 1 ? key.toUpperCase() : key;
  return shiftKey ? `Shift+${name}` : name;
}

async function showHelp(editor) {
  const rows = offeredTo(editor).map(({ key, help }) => html("div", {}, html("dt", {}, html("kbd", {}, keyName(key))), html("dd", {}, help)));
  const note = html("p", {}, "Each change is saved at once, as a draft. A draft goes nowhere until it is signed.");
  await openDialog("Keys", () => [note, html("dl", { class: "keys" }, rows)], { isWide: true, closeText: "Close" });
}
