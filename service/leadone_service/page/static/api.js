// The calls that the page makes. Paths are relative, so that it works under a proxy's prefix.

import { endSession, providerLabels, session } from "./session.js";

// Short, since each answer brings the progress.
const LONG_POLL_S = 2;
const POLL_PAUSE_MS = 500;
// These go in the body, since proxies log the query string.
const PATIENT_DETAILS = ["patient_id", "reference", "symptoms"];

/** A failure in plain words. `field` names the option that can fix it. */
export class Problem extends Error {
  constructor(message, field = null, status = null) {
    super(message);
    Object.assign(this, { field, status });
  }
}

export class Client {
  constructor(readKey) {
    this.readKey = readKey;
  }

  async example(name, signal) {
    return (await this.request(`examples/${name}`, { signal })).blob();
  }

  async models() {
    return (await (await this.request("v1/models")).json()).models;
  }

  /** The names of labels, priorities, rhythms and the like. */
  async words() {
    this.knownWords ??= await (await this.request("words")).json();
    return this.knownWords;
  }

  async list(query, signal) {
    return (await this.request(`v1/analyses?${new URLSearchParams(query)}`, { signal })).json();
  }

  async analysis(id, signal) {
    return (await this.request(pathOf(id), { signal })).json();
  }

  /** Corrections, a signature or symptoms. Gives the analysis with them. */
  async write(id, route, content) {
    const init = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(content) };
    return (await this.request(`${pathOf(id)}/${route}`, init)).json();
  }

  /** `onSent` gets the share of the file that has gone out. */
  async submit(file, options, signal, onSent = () => {}) {
    const query = new URLSearchParams();
    const form = new FormData();
    for (const [name, value] of Object.entries(options)) (PATIENT_DETAILS.includes(name) ? form : query).append(name, value);
    const hasDetails = PATIENT_DETAILS.some((name) => form.has(name));
    form.append("file", file, "recording");
    // The server reads bare JSON sooner than a form.
    const content = hasDetails ? { body: form } : { body: file, headers: { "Content-Type": "application/octet-stream" } };
    return (await this.request(`v1/analyses?${query}`, { ...content, signal, onSent }, post)).json();
  }

  /** Waits until the analysis has a result, and shows `onQueued` each state before that. */
  async finished(analysis, signal, onQueued) {
    while (analysis.status !== "succeeded") {
      if (analysis.status === "failed") {
        throw new Problem(`The analysis failed. ${analysis.error}`);
      }
      signal.throwIfAborted();
      if (analysis.status === "queued") onQueued(analysis);
      const headers = { Prefer: `wait=${LONG_POLL_S}` };
      analysis = await (await this.request(pathOf(analysis.id), { headers, signal })).json();
      // A proxy that drops the Prefer header must not turn this into a busy loop.
      if (analysis.status === "queued") await new Promise((wake) => setTimeout(wake, POLL_PAUSE_MS));
    }
    return analysis;
  }

  /** The JSON of one of an analysis's routes. */
  async read(id, route, query, signal) {
    return (await this.request(`${pathOf(id)}/${route}?${new URLSearchParams(query)}`, { signal })).json();
  }

  /** Only the tables of beats and episodes heed `version`. A report is of what was signed. */
  async document(id, form, version) {
    return (await this.request(form ? `${pathOf(id)}/${form}?version=${version}` : pathOf(id))).blob();
  }

  async erase(id) {
    await this.request(pathOf(id), { method: "DELETE" });
  }

  async request(path, init = {}, send = fetch) {
    const key = this.readKey();
    if (/[^ -~]/.test(key)) throw new Problem("That API key has a character that keys cannot have.", "key");
    const credential = key || session()?.token;
    const headers = { ...init.headers, ...(credential && { Authorization: `Bearer ${credential}` }) };
    const response = await send(path, { ...init, headers }).catch((error) => {
      if (error.name === "AbortError") throw error;
      throw new Problem("Nothing came back from the server. Check the connection and try again.");
    });
    if (response.status === 401) throw await refusalOf(response, key, credential);
    if (!response.ok) throw await problemIn(response);
    return response;
  }
}

/** As `fetch` would, which cannot tell how much it has sent. */
function post(path, { body, headers, signal, onSent }) {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const request = new XMLHttpRequest();
    request.open("POST", path);
    for (const header of Object.entries(headers)) request.setRequestHeader(...header);
    request.upload.onprogress = ({ loaded, total }) => onSent(total ? loaded / total : 1);
    request.onload = () => {
      const waitS = request.getResponseHeader("Retry-After");
      resolve(new Response(request.response || null, { status: request.status, headers: waitS ? { "Retry-After": waitS } : {} }));
    };
    request.onerror = () => reject(new TypeError("The upload failed."));
    request.onabort = () => reject(signal.reason ?? new TypeError("The upload was stopped."));
    signal.addEventListener("abort", () => request.abort());
    request.send(body);
  });
}

function pathOf(id) {
  return `v1/analyses/${encodeURIComponent(id)}`;
}

async function refusalOf(response, key, credential) {
  if (key) return new Problem("The server does not accept that API key. Enter yours below.", "key");
  if (credential) {
    endSession();
    return new Problem(`${(await problemIn(response)).message} Sign in again.`);
  }
  if ((await providerLabels()).length) return new Problem("Sign in first, or enter an API key under Options.");
  return new Problem("This server needs an API key. Enter yours below.", "key");
}

async function problemIn(response) {
  const { detail, field } = await response.json().catch(() => ({}));
  const waitS = response.headers.get("Retry-After");
  const fallback = response.status === 413 ? "The file is too large for this server." : null;
  const message = detail ?? fallback ?? `The server answered with error ${response.status}.`;
  return new Problem(waitS ? `${message} Try again in ${waitS} s.` : message, field, response.status);
}
