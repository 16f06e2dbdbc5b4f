// The controls that choose a recording and its options, and the messages beside them.

import { byId, html } from "./dom.js";

const FILE_OPTIONS = ["sampling_rate_hz", "unit", "lead", "recording", "start_s", "duration_s"];
const form = byId("options");
// Options that went out with a file. Kept for the next one, an old rate would silently override its own.
const spent = new Set();

export function watchIntake({ onFiles, onExample, onRetry }) {
  function take(files) {
    if (files.length === 0) return;
    for (const name of spent) form.elements[name].value = "";
    onFiles([...files]);
  }

  byId("choose").addEventListener("click", () => byId("file").click());
  byId("file").addEventListener("change", ({ target }) => {
    take(target.files);
    target.value = "";
  });
  for (const button of document.querySelectorAll("[data-example]")) {
    button.addEventListener("click", () => onExample(button.dataset.example));
  }
  byId("toggle-options").addEventListener("click", () => showOptions(form.hidden));
  form.addEventListener("input", ({ target }) => spent.delete(target.name));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    onRetry();
  });

  document.addEventListener("dragover", (event) => {
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  document.addEventListener("dragleave", () => document.body.classList.remove("dropping"));
  document.addEventListener("drop", (event) => {
    event.preventDefault();
    document.body.classList.remove("dropping");
    take(event.dataTransfer.files);
  });
}

export const readKey = () => form.elements.key.value.trim();

export function modelOption() {
  return filledIn(["model"]);
}

export function takeFileOptions() {
  FILE_OPTIONS.forEach((name) => spent.add(name));
  const options = filledIn([...FILE_OPTIONS, "model"]);
  // Many phone keyboards offer only a decimal comma.
  options.sampling_rate_hz &&= options.sampling_rate_hz.replace(",", ".");
  return options;
}

function filledIn(names) {
  const entries = names.map((name) => [name, form.elements[name].value.trim()]);
  return Object.fromEntries(entries.filter(([, value]) => value));
}

export function offerModels(models) {
  const select = form.elements.model;
  if (select.length > 1) return;
  select.append(...models.map(({ name, description }) => html("option", { title: description }, name)));
}

/** The share done stays out of the status, which a screen reader would say again at every step. */
export function showProgress(text, fraction = null) {
  if (byId("progress").textContent !== text) byId("progress").textContent = text;
  byId("share-done").hidden = fraction === null;
  byId("share-bar").value = fraction ?? 0;
  byId("share-text").textContent = `${Math.floor(100 * fraction)}%`;
  hideProblem();
}

export function hideProblem() {
  byId("problem").hidden = true;
  for (const control of form.elements) control.removeAttribute("aria-invalid");
}

export function showProblem({ message, field }) {
  showProgress("");
  const control = [...form.elements].find(({ name }) => name && name === field);
  const asksForRate = field === "sampling_rate_hz" && !control.value;
  const hint = asksForRate ? " Enter the samples a second below; the device's manual gives the number." : "";
  Object.assign(byId("problem"), { hidden: false, textContent: message + hint });
  byId("problem").scrollIntoView({ block: "nearest" });
  if (!control) return;
  showOptions(true);
  control.setAttribute("aria-invalid", "true");
  control.setAttribute("aria-errormessage", "problem");
  control.focus();
}

export function showOptions(isOpen) {
  form.hidden = !isOpen;
  byId("toggle-options").setAttribute("aria-expanded", isOpen);
}
