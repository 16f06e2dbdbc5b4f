// The answer: its priority, class and summary, the findings and the leading signs.

import { byId, fill, html } from "./dom.js";
import { probability, spans } from "./format.js";
import { choiceButton, findingChoice, signChoice } from "./highlight.js";
import { listedFindings, signsOf } from "./selection.js";
import { CLASSES, PRIORITY_NAMES, advice, isFlagged, uncertainty } from "./wording.js";

const LEADING_SIGNS = 3;

export function showAnswer(result, names) {
  byId("answer").dataset.label = result.label;
  // bdi keeps a right-to-left name from reordering its neighbours.
  fill(byId("source"), names.filter(Boolean).map((name) => html("bdi", {}, name)));
  showPriority(result);
  byId("label").textContent = CLASSES[result.label].name;
  byId("unsure").hidden = result.confident;
  byId("unsure").textContent = uncertainty(result);
  byId("summary").textContent = result.summary;
  fill(byId("warnings"), result.warnings.map((warning) => html("li", {}, warning)));
  showFindings(result);
  showLeadingSigns(result);
  showProbabilities(result);
}

function showPriority(result) {
  const { priority } = result;
  byId("priority").hidden = !priority;
  byId("priority").dataset.priority = priority ?? "";
  fill(byId("priority"), priority && [html("strong", {}, PRIORITY_NAMES[priority]), " ", html("span", {}, advice(result))]);
}

function showFindings(result) {
  const items = listedFindings(result).map((finding, index) => {
    const { priority, description } = finding;
    const flag = isFlagged(priority) && [html("b", { class: "flag", "data-priority": priority }, PRIORITY_NAMES[priority]), " "];
    return item(findingChoice(finding, index), [flag, description], result);
  });
  showList("findings", items);
}

function showLeadingSigns(result) {
  const signs = signsOf(result, result.label).filter(({ contribution }) => contribution > 0);
  const items = signs.slice(0, LEADING_SIGNS).map((sign) => item(signChoice(sign, result.label), sign.statement, result));
  showList("leading-signs", items);
}

function item(choice, text, result) {
  if (choice.spansS.length === 0) return html("li", {}, html("p", {}, text));
  const where = choice.spansS.length > 1 ? `${choice.spansS.length} places` : spans(choice.spansS, result);
  return html("li", {}, choiceButton(choice, text, " ", html("span", { class: "seconds" }, `Show ${where}`)));
}

function showList(id, items) {
  fill(byId(id), items).parentElement.hidden = items.length === 0;
}

function showProbabilities(result) {
  const rows = Object.entries(CLASSES).map(([label, { short }]) => {
    const fraction = result.probabilities[label];
    const bar = html("span", { class: "meter" }, html("i", { style: { width: `${100 * fraction}%` } }));
    const attributes = { "data-label": label, class: label === result.label && "chosen" };
    return html("div", attributes, html("dt", {}, short), html("dd", {}, bar, probability(fraction)));
  });
  fill(byId("probabilities"), rows);
}
