// JSON Schema in words.

import { html } from "./dom.js";

const LIMITS = {
  minimum: "at least",
  exclusiveMinimum: "over",
  maximum: "at most",
  exclusiveMaximum: "under",
  minLength: "shortest",
  maxLength: "longest",
  pattern: "matches",
  default: "default",
};

/** Paragraphs, with `code` set as code. */
export function prose(text) {
  const paragraphs = (text ?? "").split(/\n\s*\n/).filter((each) => each.trim());
  const inline = (paragraph) => paragraph.split("`").map((part, index) => (index % 2 ? html("code", {}, part) : part));
  return paragraphs.map((paragraph) => html("p", {}, inline(paragraph)));
}

export function typeOf(schema = {}) {
  const limits = Object.entries(LIMITS)
    .filter(([keyword]) => keyword in schema)
    .map(([keyword, words]) => `${words} ${JSON.stringify(schema[keyword])}`);
  return [bareType(schema), limits.length > 0 && html("small", {}, ` (${limits.join(", ")})`)];
}

function bareType(schema) {
  if (schema.$ref) {
    const name = schema.$ref.split("/").at(-1);
    return html("a", { href: `#schema-${name}` }, name);
  }
  const choices = schema.anyOf ?? schema.oneOf;
  if (choices) return joined(choices.map(typeOf), " or ");
  const values = "const" in schema ? [schema.const] : schema.enum;
  if (values) return joined(values.map((value) => html("code", {}, JSON.stringify(value))), " or ");
  if (schema.prefixItems) return ["[", joined(schema.prefixItems.map(typeOf), ", "), "]"];
  if (schema.items) return ["list of ", typeOf(schema.items)];
  if (schema.properties) {
    const members = Object.entries(schema.properties).map(([name, each]) => [`${name}: `, typeOf(each)]);
    return ["{", joined(members, ", "), "}"];
  }
  if (typeof schema.additionalProperties === "object") return ["map to ", typeOf(schema.additionalProperties)];
  return schema.format ?? [schema.type ?? "any"].flat().join(" or ");
}

function joined(parts, separator) {
  return parts.map((part, index) => [index > 0 && separator, part]);
}

export function schemaBody(schema) {
  const fields = Object.entries(schema.properties ?? {}).map(([name, each]) => ({
    name,
    required: schema.required?.includes(name),
    type: typeOf(each),
    description: each.description,
  }));
  return [prose(schema.description), fields.length > 0 ? fieldTable(fields) : html("p", {}, typeOf(schema))];
}

export function fieldTable(fields) {
  const rows = fields.map(({ name, required, type, description }) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, html("code", {}, name), required && html("small", {}, " required")),
      html("td", {}, type),
      html("td", {}, prose(description)),
    ),
  );
  return html("table", {}, html("tbody", {}, rows));
}
