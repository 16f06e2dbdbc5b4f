// A viewer of openapi.json: each route with its parameters and answers, then the schemas.

import { tryItForm } from "./docs-try.js";
import { fieldTable, prose, schemaBody, typeOf } from "./docs-schema.js";
import { byId, fill, html } from "./dom.js";

const METHODS = ["post", "get", "put", "patch", "delete"];

function operationsOf(paths = {}) {
  return Object.entries(paths).flatMap(([path, item]) =>
    METHODS.filter((method) => item[method]).map((method) => ({ path, method, ...item[method] })),
  );
}

function operationCard(operation, canTry) {
  const { path, method, summary, description, parameters = [], requestBody, responses = {} } = operation;
  const title = [html("b", { class: `method ${method}` }, method.toUpperCase()), html("code", {}, path)];
  const answers = Object.entries(responses).map(([status, response]) => ({
    name: status,
    type: contentTypes(response.content),
    description: [response.description, ...headerNotes(response.headers)].join("\n\n"),
  }));
  const fields = parameters.map(({ name, in: place, required, schema, description }) => ({
    name,
    required,
    type: [typeOf(schema), html("small", {}, ` in ${place}`)],
    description,
  }));
  return html(
    "details",
    { class: "card" },
    html("summary", {}, title, html("span", {}, description?.split(/\.\s|\.$/)[0].replaceAll("`", "") ?? summary)),
    prose(description),
    fields.length > 0 && [html("h3", {}, "Parameters"), fieldTable(fields)],
    requestBody && [html("h3", {}, "Body"), prose(requestBody.description), contentTypes(requestBody.content)],
    answers.length > 0 && [html("h3", {}, "Answers"), fieldTable(answers)],
    canTry && [html("h3", {}, "Try it"), tryItForm(operation)],
  );
}

function headerNotes(headers = {}) {
  return Object.entries(headers).map(([name, { description = "" }]) => `Header \`${name}\`. ${description}`);
}

function contentTypes(content = {}) {
  return Object.entries(content).map(([mediaType, { schema }]) =>
    html("div", {}, typeOf(schema), html("small", {}, ` ${mediaType}`)),
  );
}

function schemaCard([name, schema]) {
  return html("details", { class: "card", id: `schema-${name}` }, html("summary", {}, html("code", {}, name)), schemaBody(schema));
}

function openLinkedSchema() {
  const card = byId(location.hash.slice(1));
  if (!card) return;
  card.open = true;
  card.scrollIntoView();
}

try {
  const spec = await (await fetch("openapi.json")).json();
  byId("version").textContent = `API ${spec.info.version}`;
  fill(byId("description"), prose(spec.info.summary), prose(spec.info.description));
  fill(byId("routes"), operationsOf(spec.paths).map((each) => operationCard(each, true)));
  fill(byId("webhooks"), operationsOf(spec.webhooks).map((each) => operationCard(each, false)));
  byId("webhooks-title").hidden = !spec.webhooks;
  fill(byId("schemas"), Object.entries(spec.components.schemas).map(schemaCard));
  window.addEventListener("hashchange", openLinkedSchema);
  openLinkedSchema();
} catch (error) {
  fill(byId("routes"), html("p", { class: "problem", role: "alert" }, "openapi.json could not be loaded."));
  throw error;
}
