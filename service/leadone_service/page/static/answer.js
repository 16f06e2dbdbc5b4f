// The answer: its priority, headline and summary, the findings and the leading signs.

import { byId, callersText, fill, html } from "./dom.js";
import { choiceButton, flag } from "./highlight.js";

export function showAnswer({ result, view }, names) {
  const { priority } = result;
  byId("answer").dataset.label = result.label;
  fill(byId("source"), names.filter(Boolean).map((name) => callersText(name)));
  byId("priority").hidden = !priority;
  byId("priority").dataset.priority = priority ?? "";
  fill(byId("priority"), priority && [html("strong", {}, view.priority_names[priority]), " ", html("span", {}, view.advice)]);
  byId("label").textContent = view.headline;
  byId("label").dataset.priority = view.headline_priority ?? "";
  byId("label-source").textContent = view.label_source;
  byId("probabilities-note").textContent = view.probabilities_note;
  byId("unsure").hidden = !view.uncertainty;
  byId("unsure").textContent = view.uncertainty;
  byId("summary").textContent = result.summary;
  fill(byId("warnings"), result.warnings.map((warning) => html("li", {}, warning)));
  showList("findings", view.findings.map((finding) => item(finding, [flag(finding.priority), finding.description])));
  showList("leading-signs", view.leading_signs.map((sign) => item(sign, sign.statement)));
  showProbabilities(result, view);
  showMeasurements(view);
}

function item(choice, text) {
  if (choice.spans_s.length === 0) return html("li", {}, html("p", {}, text));
  const where = choice.spans_s.length > 1 ? `${choice.spans_s.length.toLocaleString("en")} places` : choice.where;
  return html("li", {}, choiceButton(choice, text, " ", html("span", { class: "seconds" }, `Show ${where}`)));
}

function showList(id, items) {
  fill(byId(id), items).parentElement.hidden = items.length === 0;
}

function showProbabilities(result, view) {
  const rows = Object.entries(view.classes).map(([label, { name, probability }]) => {
    const bar = html("span", { class: "meter" }, html("i", { style: { width: `${100 * result.probabilities[label]}%` } }));
    const attributes = { "data-label": label, class: label === result.label && "chosen" };
    return html("div", attributes, html("dt", {}, name), html("dd", {}, bar, probability));
  });
  fill(byId("probabilities"), rows);
}

function showMeasurements(view) {
  const cells = view.measurements.map(([name, value, unit]) => {
    const shownValue = value === null ? html("small", {}, "not measurable") : [`${value} `, html("small", {}, unit)];
    return html("div", {}, html("dt", {}, name), html("dd", {}, shownValue));
  });
  fill(byId("measurements"), cells);
}
