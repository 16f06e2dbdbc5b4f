// The page's flow: a recording goes to the server, and its analysis comes back to be shown.

import { Client, Problem } from "./api.js";
import { byId, html } from "./dom.js";
import * as intake from "./intake.js";
import { Ranges, STRIP_S } from "./ranges.js";
import { hideResult, showResult, showStrip } from "./result.js";

const client = new Client(intake.readKey);
let current = null;
let retry = () => byId("file").click();
let analysisRun = new AbortController();
let stripRun = new AbortController();
let rangeRun = new AbortController();

/** Replaces whatever is on show with the analysis that `obtain` gives. */
async function run(sourceName, obtain) {
  retry = () => run(sourceName, obtain);
  analysisRun.abort();
  const { signal } = (analysisRun = new AbortController());
  clear();
  intake.showProgress("Analysing…");
  await reporting(async () => {
    const accepted = await obtain(signal);
    // With the id in the address, a reload comes back to this analysis.
    history.replaceState(null, "", `#${encodeURIComponent(accepted.id)}`);
    const analysis = await client.finished(accepted, signal, showQueued);
    const { recording, evidence_span_s: [fromS, toS] } = analysis.result;
    const [view, whole] = await Promise.all([
      client.read(analysis.id, "view", {}, signal),
      client.read(analysis.id, "view", { duration_s: recording.duration_s }, signal),
    ]);
    const ranges = new Ranges(client, analysis, whole);
    const strip = await ranges.strip(view.opening_start_s, toS - fromS, signal);
    current = ranges;
    intake.showProgress("");
    intake.showOptions(false);
    showResult(analysis, { view, whole, ...strip }, { sourceName, onSeek: seek, loadRange });
    loadModels();
  });
}

function showQueued({ progress }) {
  intake.showProgress(progress ? "Analysing…" : "Waiting for the analysis…", progress || null);
}

function showSent(fraction) {
  intake.showProgress(fraction < 1 ? "Uploading…" : "Analysing…", fraction < 1 ? fraction : null);
}

function clear() {
  stripRun.abort();
  rangeRun.abort();
  current = null;
  history.replaceState(null, "", location.pathname);
  hideResult();
}

function seek(startS) {
  stripRun.abort();
  const { signal } = (stripRun = new AbortController());
  return reporting(async () => {
    showStrip(await current.strip(startS, STRIP_S, signal));
    intake.showProgress("");
  });
}

function loadRange(spanS, show) {
  rangeRun.abort();
  const { signal } = (rangeRun = new AbortController());
  return reporting(async () => show(await current.range(spanS, signal)));
}

async function download({ download: form, suffix }) {
  const { id } = current;
  // A plain link could not carry the key.
  const href = URL.createObjectURL(await client.document(id, form));
  html("a", { href, download: `leadone-${id}.${suffix}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

async function erase() {
  await client.erase(current.id);
  clear();
  intake.showProgress("The recording and its analysis were erased from the server.");
  byId("choose").focus();
}

function openLinked() {
  const id = location.hash.slice(1);
  if (id) run(null, () => ({ id }));
}

function loadModels() {
  // Without the list the default model still works, and a missing key is asked for when it matters.
  client.models().then(intake.offerModels, () => {});
}

async function reporting(action) {
  try {
    await action();
  } catch (error) {
    if (error.name === "AbortError") return;
    intake.showProblem(error instanceof Problem ? error : new Problem("The answer could not be shown. Try again."));
    if (!(error instanceof Problem)) reportError(error);
  }
}

intake.watchIntake({
  onFile: (file) => run(file.name, (signal) => client.submit(file, intake.takeFileOptions(), signal, showSent)),
  onExample: (name) =>
    run(null, async (signal) => client.submit(await client.example(name, signal), intake.modelOption(), signal)),
  onRetry: () => retry(),
});
for (const button of document.querySelectorAll("[data-download]")) {
  button.addEventListener("click", () => reporting(() => download(button.dataset)));
}
byId("erase").addEventListener("click", () => reporting(erase));
byId("toggle-options").addEventListener("click", loadModels);
window.addEventListener("hashchange", openLinked);
openLinked();
