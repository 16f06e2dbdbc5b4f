// Whose recording the next upload is: the patient's id, a reference and the diary.

import { Problem } from "./api.js";
import { field } from "./dialog.js";
import { byId, html } from "./dom.js";
import { parseElapsedS } from "./elapsed.js";

const form = byId("details");

/** As options of an upload of this many files. */
export function readDetails(fileCount = 1) {
  const typed = ["patient_id", "reference"].map((name) => [name, form.elements[name].value.trim()]);
  const details = Object.fromEntries(typed.filter(([, value]) => value));
  const symptoms = readDiary();
  if (symptoms.length === 0) return details;
  if (fileCount > 1) throw new Problem("Symptoms belong to one recording. Choose one file, or remove the symptoms.");
  return { ...details, symptoms: JSON.stringify(symptoms) };
}

/** Once the server has them. Left in the form, they would go with the next patient's file. */
export function clearDetails() {
  form.reset();
  byId("diary").replaceChildren();
  showDetails(false);
}

/** They are always on show until there is a result. */
function showDetails(isOpen) {
  form.classList.toggle("open", isOpen);
  byId("toggle-details").setAttribute("aria-expanded", isOpen);
  byId("toggle-details").textContent = isOpen ? "No patient" : "Patient";
}

function readDiary() {
  const rows = [...byId("diary").children].map((row) => [...row.querySelectorAll("input")].map(({ value }) => value.trim()));
  return rows.filter((row) => row.some(Boolean)).map(([time, text]) => {
    if (!text) throw new Problem(`Say what the symptom at ${time} was.`);
    return { time_s: parseElapsedS(time), text };
  });
}

function addDiaryRow() {
  const row = html(
    "li",
    {},
    field("Time from the start", { placeholder: "h:mm:ss" }),
    field("Symptom", { placeholder: "Such as dizzy" }),
    html("button", { type: "button", class: "quiet", onclick: () => row.remove() }, "Remove"),
  );
  byId("diary").append(row);
  row.querySelector("input").focus();
}

byId("add-diary-row").addEventListener("click", addDiaryRow);
// Filled in and hidden, they would go with a file unseen.
byId("toggle-details").addEventListener("click", () => (form.classList.contains("open") ? clearDetails() : showDetails(true)));
form.addEventListener("input", () => showDetails(true));
form.addEventListener("submit", (event) => event.preventDefault());
