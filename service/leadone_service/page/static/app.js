// The page's flow: a recording goes to the server, and its analysis comes back to be shown.

import { Client, Problem } from "./api.js";
import { submitAll } from "./batch.js";
import { clearDetails, readDetails } from "./details.js";
import { confirmed } from "./dialog.js";
import { openDisclosure } from "./disclosure.js";
import { byId, html } from "./dom.js";
import * as intake from "./intake.js";
import { Opened } from "./opened.js";
import { hideResult } from "./result.js";
import { offerReview, withdrawReview } from "./review.js";
import { showAccount } from "./session.js";
import { hideWorklist, showWorklist } from "./worklist.js";

const client = new Client(intake.readKey);
let opened = null;
let retry = () => byId("file").click();
let visit = new AbortController();

/** Clears the page, once any correction on its way has been saved. The signal aborts at the next such call. */
async function leave() {
  // Their questions were about what is on show.
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
  await withdrawReview();
  visit.abort();
  const { signal } = (visit = new AbortController());
  opened = null;
  hideResult();
  hideWorklist();
  return signal;
}

/** Replaces whatever is on show with the analysis that `obtain` gives. */
async function run(sourceName, obtain) {
  retry = () => run(sourceName, obtain);
  const signal = await leave();
  intake.showProgress("Analysing…");
  await reporting(async () => {
    const accepted = await obtain(signal);
    // With the id in the address, a reload comes back to this analysis.
    history.replaceState(null, "", `#${encodeURIComponent(accepted.id)}`);
    const analysis = await client.finished(accepted, signal, showQueued);
    opened = new Opened(client, analysis.id, signal, reporting);
    await opened.show(analysis, sourceName);
    intake.showProgress("");
    intake.showOptions(false);
    byId("erase").hidden = !opened.shown.standing.may_erase;
    offerReview(opened);
    loadModels();
  });
}

/** `send` gets the patient's details, and gives the accepted analysis. */
function upload(sourceName, send) {
  return run(sourceName, async (signal) => {
    history.replaceState(null, "", location.pathname);
    const accepted = await send(readDetails(), signal);
    clearDetails();
    return accepted;
  });
}

function uploadFile(file, earlierDetails = {}) {
  return upload(file.name, (details, signal) =>
    client.submit(file, { ...intake.takeFileOptions(), ...earlierDetails, ...details }, signal, showSent),
  );
}

/** They go on uploading while the reader opens the first. */
async function uploadFiles(files) {
  const details = readDetails(files.length);
  const options = { ...intake.takeFileOptions(), ...details };
  const { signal } = new AbortController();
  clearDetails();
  intake.showProgress("");
  await submitAll(files, {
    submit: (file) => client.submit(file, options, signal),
    finished: (accepted) => client.finished(accepted, signal, () => {}),
    onAlone: (file) => uploadFile(file, details),
    words: () => client.words(),
  });
}

function showQueued({ progress }) {
  intake.showProgress(progress ? "Analysing…" : "Waiting for the analysis…", progress || null);
}

function showSent(fraction) {
  intake.showProgress(fraction < 1 ? "Uploading…" : "Analysing…", fraction < 1 ? fraction : null);
}

async function download({ download: form, suffix }) {
  const { id } = opened;
  // A plain link could not carry the key.
  const href = URL.createObjectURL(await client.document(id, form, opened.shown.version));
  html("a", { href, download: `leadone-${id}.${suffix}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function erase() {
  const warning = "The recording, its result, and any corrections and signatures go for good. What was already sent elsewhere stays there.";
  if (!(await confirmed("Erase this analysis?", warning, "Erase for good"))) return;
  await client.erase(opened.id);
  await leave();
  history.replaceState(null, "", location.pathname);
  intake.showProgress("The recording and its analysis were erased from the server.");
  byId("choose").focus();
}

async function openWorklist(patientId = null) {
  retry = () => openWorklist(patientId);
  if (location.hash !== "#worklist") history.pushState(null, "", "#worklist");
  await leave();
  intake.showProgress("");
  await showWorklist(client, reporting, patientId);
  if (byId("problem").hidden) intake.showOptions(false);
}

function openLinked() {
  const id = location.hash.slice(1);
  if (id === "worklist") openWorklist();
  else if (id) run(null, () => ({ id }));
  else leave().then(() => document.body.classList.remove("has-result"));
}

function loadModels() {
  // Without the list the default model still works, and a missing key is asked for when it matters.
  client.models().then(intake.offerModels, () => {});
}

async function reporting(action) {
  intake.hideProblem();
  try {
    await action();
  } catch (error) {
    if (error.name === "AbortError") return;
    intake.showProblem(error instanceof Problem ? error : new Problem("The answer could not be shown. Try again."));
    if (!(error instanceof Problem)) reportError(error);
  }
}

intake.watchIntake({
  onFiles: (files) => (files.length === 1 ? uploadFile(files[0]) : reporting(() => uploadFiles(files))),
  onExample: (name) =>
    upload(null, async (details, signal) => client.submit(await client.example(name, signal), { ...intake.modelOption(), ...details }, signal)),
  onRetry: () => retry(),
});
for (const button of document.querySelectorAll("[data-download]")) {
  button.addEventListener("click", () => reporting(() => download(button.dataset)));
}
byId("erase").addEventListener("click", () => reporting(erase));
byId("open-disclosure").addEventListener("click", () => reporting(() => openDisclosure(opened)));
byId("open-history").addEventListener("click", () => openWorklist(opened.shown.analysis.patient_id));
byId("toggle-options").addEventListener("click", loadModels);
window.addEventListener("hashchange", openLinked);
showAccount();
openLinked();
