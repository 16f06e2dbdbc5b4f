// The chosen sign, finding or rhythm, whose seconds light up on the strip and the timeline.
// A choice has a `key`, a `name`, its `spans_s`, and `where` they are in words.

import { byId, fill, html } from "./dom.js";
import { isFlagged, isLong } from "./format.js";
import { LEAD_IN_S } from "./ranges.js";

let watched = null;

/** `shown` gains `choice`. `seek` moves the strip of a long recording, and settles when it is drawn. */
export function watchChoices(shown, redraw, seek) {
  watched = { shown, redraw, seek };
  shown.choice = null;
  showCaption();
}

/** After a correction: a finding keeps its light, on the places that it has now. */
export function renewChoice() {
  const { shown } = watched;
  shown.choice = [...shown.view.findings, ...shown.view.unlisted].find(isChosen) ?? null;
  showCaption();
}

export const isChosen = ({ key }) => watched.shown.choice?.key === key;

export function flag(priority) {
  return isFlagged(priority) && [html("b", { class: "flag", "data-priority": priority }, watched.shown.view.priority_names[priority]), " "];
}

/** A button that lights the choice and brings it into sight, or puts it out again. */
export function choiceButton(choice, ...content) {
  const onclick = () => (isChosen(choice) ? choose(null) : reveal(choice));
  const state = { "data-choice": choice.key, "aria-pressed": String(isChosen(choice)), "aria-controls": "strip" };
  return html("button", { type: "button", class: "choice", ...state, onclick }, content);
}

/** Null, or a choice with no seconds, puts the light out. */
export async function choose(choice) {
  const { shown, seek } = watched;
  light(choice);
  if (shown.choice && isLong(shown.result) && !choice.spans_s.some(isOnStrip)) await seek(choice.spans_s[0][0] - LEAD_IN_S);
}

/** As `choose`, but the strip stays where it is. */
export function light(choice) {
  const { shown, redraw } = watched;
  shown.choice = choice?.spans_s.length > 0 ? choice : null;
  for (const element of document.querySelectorAll("[data-choice]")) {
    const state = element.matches("button") ? "aria-pressed" : "data-chosen";
    element.setAttribute(state, isChosen({ key: element.dataset.choice }));
  }
  showCaption();
  redraw();
}

export async function reveal(choice) {
  await choose(choice);
  scrollToLight();
}

/** At least half of the span, or of the strip if that is shorter. */
function isOnStrip([fromS, toS]) {
  const [startS, endS] = watched.shown.strip.span_s;
  return Math.min(toS, endS) - Math.max(fromS, startS) >= Math.min(toS - fromS, endS - startS) / 2;
}

function scrollToLight() {
  byId("strip").querySelector("svg:has(.lit)")?.scrollIntoView({ block: "nearest" });
}

function showCaption() {
  const { choice, result } = watched.shown;
  fill(byId("highlight-text"), choice && [html("i", { class: "lit" }), [choice.name, choice.where].filter(Boolean).join(": ")]);
  byId("highlight-clear").hidden = !choice;
  for (const id of ["highlight-previous", "highlight-next"]) byId(id).hidden = !(choice?.spans_s.length > 1 && isLong(result));
}

/** To the nearest span that is off the strip, going round at either end. */
function step(direction) {
  const { choice, trace } = watched.shown;
  const others = choice.spans_s.filter((spanS) => !isOnStrip(spanS));
  if (direction < 0) others.reverse();
  const spanS = others.find(([fromS]) => direction * (fromS - trace.start_s) > 0) ?? others[0];
  if (spanS) watched.seek(spanS[0] - LEAD_IN_S);
}

byId("highlight-previous").addEventListener("click", () => step(-1));
byId("highlight-next").addEventListener("click", () => step(1));
byId("highlight-clear").addEventListener("click", () => {
  choose(null);
  byId("strip").focus({ preventScroll: true });
});
byId("result").addEventListener("keydown", ({ key, target }) => {
  if (key !== "Escape" || !watched.shown.choice) return;
  // The caption's buttons are about to go, and would take the focus with them.
  if (byId("highlight").contains(target)) byId("strip").focus({ preventScroll: true });
  choose(null);
});
