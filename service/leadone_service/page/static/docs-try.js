// A form that sends one route's request to this server and shows the answer.

import { byId, fill, html } from "./dom.js";

const MAX_SHOWN_CHARACTERS = 20_000;

export function tryItForm(operation) {
  const { method, parameters = [], requestBody } = operation;
  const inputs = parameters.map(({ name, required }) => html("input", { name, required, autocomplete: "off" }));
  const file = requestBody && html("input", { type: "file" });
  const output = html("div", { role: "status" });

  async function onsubmit(event) {
    event.preventDefault();
    fill(output, "Waiting…");
    try {
      const body = file && (file.files[0] ?? (await (await fetch("examples/af")).blob()));
      const { url, headers } = addressed(operation, inputs.map(({ value }) => value));
      fill(output, await described(await fetch(url, { method: method.toUpperCase(), headers, body })));
    } catch (error) {
      fill(output, html("p", { class: "problem" }, `The request could not be sent: ${error.message}`));
    }
  }

  const fields = [
    inputs.map((input) => html("label", {}, input.name, input)),
    file && html("label", { class: "wide" }, "Body: a file, or none to send a synthetic example", file),
  ];
  return [html("form", { onsubmit }, fields, html("button", { class: "primary" }, "Send")), output];
}

function addressed({ path, parameters = [] }, values) {
  const key = byId("key").value.trim();
  const headers = new Headers(key ? { Authorization: `Bearer ${key}` } : {});
  const query = new URLSearchParams();
  parameters.forEach(({ name, in: place }, index) => {
    const value = values[index];
    if (!value) return;
    if (place === "path") path = path.replace(`{${name}}`, encodeURIComponent(value));
    else if (place === "header") headers.set(name, value);
    else query.set(name, value);
  });
  return { url: `.${path}?${query}`, headers };
}

async function described(response) {
  const mediaType = response.headers.get("Content-Type") ?? "";
  const status = html("p", {}, html("b", {}, `${response.status} ${response.statusText} `), mediaType);
  if (/pdf|svg/.test(mediaType)) {
    const href = URL.createObjectURL(await response.blob());
    return [status, html("a", { href, download: response.url.split("?")[0].split("/").at(-1) }, "Save the file")];
  }
  const raw = await response.text();
  const text = raw && mediaType.includes("json") ? JSON.stringify(JSON.parse(raw), null, 2) : raw.replaceAll("\r", "\n");
  const cut = text.length > MAX_SHOWN_CHARACTERS ? `\n… and ${text.length - MAX_SHOWN_CHARACTERS} more characters` : "";
  return [status, text && html("pre", { tabindex: 0 }, text.slice(0, MAX_SHOWN_CHARACTERS) + cut)];
}
