// The reviewer's tools, at the foot of the screen: where the walk is, what is selected, and what was last done.

import { keyName, offeredTo } from "./commands.js";
import { keyButton } from "./dialog.js";
import { byId, fill, html } from "./dom.js";
import { beatNear, cursorS, momentName, selection, spanLength } from "./selection.js";

export function buildDock(editor, onCommand, onClose) {
  for (const tools of ["step", "beat", "span", "whole"]) {
    const buttons = offeredTo(editor).filter((command) => command.tools === tools).map((command) => {
      const { key, kind, text, help } = command;
      const attributes = { title: help, "aria-keyshortcuts": key, "data-kind": kind, class: key === "G" && "primary" };
      const name = kind ? editor.opened.words.beat_kinds[kind] : text;
      return keyButton(keyName(key), name, () => onCommand(command), { ...attributes, "aria-label": name });
    });
    fill(byId(`tools-${tools}`), buttons);
  }
  byId("tools-whole").append(html("button", { type: "button", class: "quiet", onclick: onClose }, "Close"));
  showStatus(editor.shown.standing.latest.name);
}

export function showDock(editor) {
  const hasSpan = editor.canCorrect && selection.spanS !== null;
  byId("dock-step").textContent = editor.steps.describe();
  byId("dock-selection").textContent = editor.shown.view.limits ?? describeSelection(editor);
  byId("tools-beat").hidden = hasSpan || cursorS() === null;
  byId("tools-beat").querySelector("[aria-keyshortcuts=Delete]")?.toggleAttribute("hidden", !beatNear(editor.shown, cursorS()));
  byId("tools-span").hidden = !hasSpan;
}

export function showStatus(text, isProblem = false) {
  byId("dock-status").textContent = text;
  byId("dock-status").classList.toggle("refused", isProblem);
}

function describeSelection({ shown, cursor }) {
  const timeS = cursorS();
  if (selection.spanS) return `A span of ${spanLength(selection.spanS)}${cursor.isMarking ? ". Move or tap to its other end." : ""}`;
  if (timeS === null) return "Click a beat or press ← → to retype it. Drag along the strip to set a rhythm.";
  const beat = beatNear(shown, timeS);
  if (!beat) return `No beat at ${momentName(shown, timeS)}. Add one:`;
  return `Beat at ${momentName(shown, beat.timeS)}: ${beat.kind}${beat.rrMs ? `, RR ${beat.rrMs.toFixed(0)} ms` : ""}`;
}

// The page scrolls clear of the dock, however many lines it takes.
new ResizeObserver(() => document.documentElement.style.setProperty("--dock-height", `${byId("dock").offsetHeight}px`)).observe(byId("dock"));
