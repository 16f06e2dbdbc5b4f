// The chosen sign or finding, whose seconds light up on the strip and the timeline.

import { byId, fill, html } from "./dom.js";
import { spans } from "./format.js";
import { isLong } from "./rhythm.js";
import { LEAD_IN_S, mostlyWithin } from "./selection.js";
import { nameOf } from "./wording.js";

let view = null;

/** `shown` gains `choice`. `seek` moves the strip of a long recording, and settles when it is drawn. */
export function watchChoices(shown, redraw, seek) {
  view = { shown, redraw, seek };
  shown.choice = null;
  showCaption();
}

export const findingChoice = (finding, index) => choiceOf(`finding-${index}`, finding.code, finding.spans_s);
export const signChoice = (sign, label) => choiceOf(`${label}-${sign.sign}`, sign.sign, sign.spans_s);
export const isChosen = ({ key }) => view.shown.choice?.key === key;

/** A button that lights the choice and brings it into sight, or puts it out again. */
export function choiceButton(choice, ...content) {
  const onclick = () => (isChosen(choice) ? choose(null) : reveal(choice));
  const state = { "data-choice": choice.key, "aria-pressed": String(isChosen(choice)), "aria-controls": "strip" };
  return html("button", { type: "button", class: "choice", ...state, onclick }, content);
}

/** Null, or a choice with no seconds, puts the light out. */
export async function choose(choice) {
  const { shown, redraw, seek } = view;
  shown.choice = choice?.spansS.length > 0 ? choice : null;
  for (const element of document.querySelectorAll("[data-choice]")) {
    const state = element.matches("button") ? "aria-pressed" : "data-chosen";
    element.setAttribute(state, isChosen({ key: element.dataset.choice }));
  }
  showCaption();
  redraw();
  if (shown.choice && isLong(shown.result) && !choice.spansS.some(isOnStrip)) await seek(choice.spansS[0][0] - LEAD_IN_S);
}

export async function reveal(choice) {
  await choose(choice);
  scrollToLight();
}

function choiceOf(key, code, spansS) {
  return { key, name: nameOf(code), spansS: [...spansS].sort(([first], [second]) => first - second) };
}

function isOnStrip(spanS) {
  const { start_s: startS, duration_s: durationS } = view.shown.trace;
  return mostlyWithin(spanS, [startS, startS + durationS]);
}

function scrollToLight() {
  byId("strip").querySelector("svg:has(.lit)")?.scrollIntoView({ block: "nearest" });
}

function showCaption() {
  const { choice, result } = view.shown;
  fill(byId("highlight-text"), choice && [html("i", { class: "lit" }), `${choice.name}: ${spans(choice.spansS, result)}`]);
  byId("highlight-clear").hidden = !choice;
  for (const id of ["highlight-previous", "highlight-next"]) byId(id).hidden = !(choice?.spansS.length > 1 && isLong(result));
}

/** To the nearest span that is off the strip, going round at either end. */
function step(direction) {
  const { choice, trace } = view.shown;
  const others = choice.spansS.filter((spanS) => !isOnStrip(spanS));
  if (direction < 0) others.reverse();
  const spanS = others.find(([fromS]) => direction * (fromS - trace.start_s) > 0) ?? others[0];
  if (spanS) view.seek(spanS[0] - LEAD_IN_S);
}

byId("highlight-previous").addEventListener("click", () => step(-1));
byId("highlight-next").addEventListener("click", () => step(1));
byId("highlight-clear").addEventListener("click", () => {
  choose(null);
  byId("strip").focus({ preventScroll: true });
});
byId("result").addEventListener("keydown", ({ key, target }) => {
  if (key !== "Escape" || !view.shown.choice) return;
  // The caption's buttons are about to go, and would take the focus with them.
  if (byId("highlight").contains(target)) byId("strip").focus({ preventScroll: true });
  choose(null);
});
