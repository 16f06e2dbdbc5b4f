// Questions that need an answer before the page goes on.

import { html } from "./dom.js";

/** `build(answer)` gives the content. Settles with what is passed to `answer`, or with null on Escape. */
export function openDialog(title, build, { isWide = false, closeText = "Cancel" } = {}) {
  return new Promise((resolve) => {
    const answer = (value) => {
      dialog.close();
      dialog.remove();
      resolve(value);
    };
    const close = html("button", { type: "button", class: "quiet", onclick: () => answer(null) }, closeText);
    const dialog = html(
      "dialog",
      { class: isWide && "wide", "aria-label": title, onkeydown: pressByKey, onclose: () => answer(null) },
      html("header", {}, html("h3", {}, title), close),
      build(answer),
    );
    document.body.append(dialog);
    dialog.showModal();
  });
}

export const isDialogOpen = () => document.querySelector("dialog[open]") !== null;

/** Each choice is `[value, text]`, and has a key: 1 to 9, 0, then letters. */
export function chooseFrom(title, note, choices) {
  return openDialog(title, (answer) => {
    const buttons = choices.map(([value, text], index) => keyButton("1234567890ABCDEFGHIJ"[index], text, () => answer(value)));
    return [note && html("p", {}, note), html("div", { class: "menu" }, buttons)];
  });
}

/** The focus starts on the way out, so that a stray Enter agrees to nothing. */
export function confirmed(title, text, yesText, options) {
  const build = (answer) => [
    html("div", {}, text),
    html("footer", {}, html("button", { type: "button", class: "primary", onclick: () => answer(true) }, yesText)),
  ];
  return openDialog(title, build, options);
}

/** `submit` gets the fields' values and gives the answer. What it throws is shown, and the fields keep their text. */
export function askForm(title, fields, submitText, submit) {
  return openDialog(title, (answer) => {
    const problem = html("p", { class: "problem", role: "alert", hidden: true });
    const button = html("button", { class: "primary" }, submitText);
    async function onsubmit(event) {
      event.preventDefault();
      button.disabled = true;
      try {
        answer(await submit(Object.fromEntries(new FormData(event.target))));
      } catch (error) {
        Object.assign(problem, { hidden: false, textContent: error.message });
        button.disabled = false;
      }
    }
    return html("form", { onsubmit }, fields, problem, html("footer", {}, button));
  });
}

export function field(text, attributes, tag = "input", ...children) {
  return html("label", {}, text, html(tag, { autocomplete: "off", ...attributes }, children));
}

/** A button that shows its key. In a dialog, that key presses it. */
export function keyButton(key, text, onclick, attributes = {}) {
  const shown = { PageUp: "PgUp", PageDown: "PgDn" }[key] ?? key;
  const hint = key && html("kbd", { "aria-hidden": "true" }, shown);
  return html("button", { type: "button", "aria-keyshortcuts": key, onclick, ...attributes }, hint, html("span", {}, text));
}

export const isTyping = ({ target }) => target.matches("input:not([type=range], [type=radio]), select, textarea");

function pressByKey(event) {
  if (isTyping(event) || event.ctrlKey || event.metaKey || event.altKey) return;
  const buttons = [...event.currentTarget.querySelectorAll("[aria-keyshortcuts]")];
  const button = buttons.find((each) => each.getAttribute("aria-keyshortcuts").toLowerCase() === event.key.toLowerCase());
  if (!button) return;
  event.preventDefault();
  button.click();
}
