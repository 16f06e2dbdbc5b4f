// The worklist, gravest first, and one patient's history, newest first.

import { byId, callersText, fill, html } from "./dom.js";
import { localTime } from "./format.js";

const HOUR_MS = 3_600_000;
const SOON_MS = 6 * HOUR_MS;
const form = byId("filters");
let source = null;
let listing = new AbortController();
let nextPage = null;

/** The filters stay as they were left, unless a patient is given. `reporting` runs an action, and shows its failure. */
export async function showWorklist(client, reporting, patientId) {
  source = { client, reporting };
  byId("worklist").hidden = false;
  document.body.classList.add("has-result");
  await (patientId ? showHistory(patientId) : load());
  if (byId("problem").hidden) byId("worklist-title").focus();
}

export function hideWorklist() {
  listing.abort();
  byId("worklist").hidden = true;
  byId("worklist-rows").replaceChildren();
}

function showHistory(patientId) {
  form.reset();
  form.elements.review.value = "";
  form.elements.patient_id.value = patientId;
  return load();
}

function load() {
  const filters = Object.fromEntries([...new FormData(form)].filter(([, value]) => value.trim()));
  const isHistory = filters.patient_id && !filters.review;
  fill(byId("worklist-title"), isHistory ? ["History of ", callersText(filters.patient_id)] : "Worklist");
  const back = html("button", { type: "button", class: "quiet", onclick: showUnsigned }, "Back to all that are to be signed");
  const isByPriority = filters.review === "unsigned";
  fill(byId("worklist-order"), isByPriority ? "The gravest first, then the oldest" : "The newest first", filters.patient_id && back);
  byId("worklist-rows").replaceChildren();
  return loadPage(isByPriority ? { ...filters, order: "priority" } : filters);
}

function showUnsigned() {
  form.reset();
  return load();
}

function loadPage(query) {
  listing.abort();
  const { signal } = (listing = new AbortController());
  byId("worklist-more").hidden = true;
  byId("worklist-count").textContent = "Loading…";
  return source.reporting(async () => {
    const loaded = Promise.all([source.client.words(), source.client.list(query, signal)]);
    // A list that failed must not read as an empty one.
    const [words, { analyses, next_cursor: cursor }] = await loaded.finally(() => (byId("worklist-count").textContent = ""));
    signal.throwIfAborted();
    offer(form.elements.priority, words.priorities);
    offer(form.elements.label, words.labels);
    byId("worklist-rows").append(...analyses.map((analysis) => row(analysis, words)));
    const count = byId("worklist-rows").children.length;
    byId("worklist-count").textContent = cursor ? `The first ${count}.` : count > 0 ? `${count} in all.` : "None matches.";
    byId("worklist-more").hidden = !cursor;
    nextPage = { ...query, cursor };
  });
}

function offer(select, names) {
  if (select.length === 1) select.append(...Object.entries(names).map(([value, name]) => html("option", { value }, name)));
}

function row(analysis, words) {
  const { id, status, label, priority, patient_id: patientId, reference, review, gravest_finding: finding } = analysis;
  const history = patientId && html("button", { type: "button", class: "quiet", title: "This patient's history", onclick: () => showHistory(patientId) }, callersText(patientId));
  const cell = (name, ...content) => html("td", { "data-name": name }, content);
  return html(
    "tr",
    {},
    cell(null, priority && html("b", { class: "flag", "data-priority": priority }, words.priorities[priority])),
    cell(null, html("a", { href: `#${encodeURIComponent(id)}` }, finding?.name ?? words.labels[label] ?? words.statuses[status]), finding && html("small", {}, ` ${words.labels[label]}`)),
    cell("Patient", history),
    cell("Reference", reference && callersText(reference)),
    cell("Received", localTime(analysis.created_at)),
    cell("Review", label && [words.reviews[review.status], review.has_draft && ", with a draft"]),
    cell("ECG kept for", label && timeLeft(analysis.recording_expires_at)),
  );
}

/** Rounded down, so that it promises no more than there is. */
function timeLeft(expiresAt) {
  if (!expiresAt) return "Expired";
  const leftMs = new Date(expiresAt) - Date.now();
  const hours = Math.floor(leftMs / HOUR_MS);
  const text = leftMs <= 0 ? "Expired" : hours >= 48 ? `${Math.floor(hours / 24)} d` : hours >= 1 ? `${hours} h` : `${Math.floor(leftMs / 60_000)} min`;
  return html("time", { datetime: expiresAt, title: `Until ${localTime(expiresAt)}`, class: leftMs < SOON_MS && "soon" }, text);
}

form.addEventListener("change", ({ target }) => target.matches("select") && load());
form.addEventListener("submit", (event) => {
  event.preventDefault();
  load();
});
byId("worklist-more").addEventListener("click", () => loadPage(nextPage));
