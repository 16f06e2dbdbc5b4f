// Each class's signs, with the single features beneath them: what was measured, where that lies against
// normal recordings, and what it weighed. A result without signs shows its strongest features.

import { byId, fill, html } from "./dom.js";
import { number, probability, spans } from "./format.js";
import { choose, isChosen, reveal, signChoice } from "./highlight.js";
import { isLong } from "./rhythm.js";
import { NETWORK, evidenceOutsideSigns, signFeatures, signsOf } from "./selection.js";
import { CLASSES, nameOf } from "./wording.js";

export function showEvidence(result) {
  const choices = Object.entries(CLASSES).map(([label, { short }]) => {
    const onchange = () => showClass(result, label);
    const radio = html("input", { type: "radio", name: "class", checked: label === result.label, onchange });
    return html("label", { "data-label": label }, radio, `${short} ${probability(result.probabilities[label])}`);
  });
  fill(byId("evidence-classes"), choices);
  byId("evidence-title").textContent = signsOf(result, result.label).length > 0 ? "Signs" : "Evidence";
  showClass(result, result.label);
}

function showClass(result, label) {
  const [signs, entries] = [signsOf(result, label), evidenceOutsideSigns(result, label)];
  // One scale for all four classes, so that their bars compare.
  const weighed = Object.keys(CLASSES).flatMap((each) => [...signsOf(result, each), ...evidenceOutsideSigns(result, each)]);
  const largest = Math.max(...weighed.map(({ contribution }) => Math.abs(contribution)));
  const view = { result, label, largest };
  byId("evidence").dataset.label = label;
  fill(
    byId("evidence"),
    entries.length > 0 && featureTable(entries, view),
    signs.map((sign) => signRow(sign, view)),
    entries.length + signs.length === 0 && html("p", {}, "No evidence was weighed for this class."),
  );
  const baseline = result.sign_baselines[label];
  fill(
    byId("evidence-note"),
    `Weights are in log-odds; a negative one counts against “${CLASSES[label].short}”. `,
    baseline !== undefined && `The class starts from ${signed(baseline)}. `,
    "Typical normal is the 5th to 95th percentile among normal recordings.",
    isLong(result) && ` Measured from ${result.times.span(result.evidence_span_s)}.`,
  );
}

/** Opening a sign lights its seconds, and closing it puts them out. */
function signRow(sign, view) {
  const choice = signChoice(sign, view.label);
  const features = signFeatures(view.result, sign);
  const onclick = () => {
    if (!row.open) choose(choice);
    else if (isChosen(choice)) choose(null);
  };
  const seconds = `Show on the strip: ${spans(choice.spansS, view.result)}`;
  const row = html(
    "details",
    { class: "sign", "data-choice": choice.key, "data-chosen": String(isChosen(choice)) },
    html("summary", { onclick }, html("b", {}, nameOf(sign.sign)), html("span", {}, sign.statement), weight(sign.contribution, view.largest)),
    choice.spansS.length > 0
      ? html("button", { type: "button", class: "quiet", onclick: () => reveal(choice) }, seconds)
      : html("p", { class: "note" }, "This sign has no one place on the strip."),
    features.length > 0 && featureTable(features, view),
  );
  return row;
}

function featureTable(entries, { result, label, largest }) {
  const titles = ["Feature", "Measured", "Typical normal", `Weight for “${CLASSES[label].short}”`];
  const rows = entries.map((entry) => {
    const seconds = entry.spans_s.length > 0 && html("small", {}, `Mostly from ${spans(entry.spans_s, result)}`);
    return html(
      "tr",
      {},
      html("th", { scope: "row" }, entry.description, seconds),
      html("td", { class: "measured" }, measured(entry)),
      html("td", {}, entry.typical_normal && normalRange(entry)),
      html("td", {}, entry.contribution !== null && weight(entry.contribution, largest)),
    );
  });
  const head = html("thead", {}, html("tr", {}, titles.map((title) => html("th", { scope: "col" }, title))));
  return html("table", {}, head, html("tbody", {}, rows));
}

function measured({ feature, value, unit }) {
  if (value !== null) return [`${number(value)} `, html("small", {}, unit)];
  return feature !== NETWORK && html("small", {}, "not measurable");
}

/** The band always fills the middle third. A value too far out to fit becomes an arrow at that end. */
function normalRange({ value, typical_normal: [low, high] }) {
  const position = high > low ? (1 + (value - low) / (high - low)) / 3 : 0.5 + Math.sign(value - low);
  const side = value < low ? "below" : value > high ? "above" : "within";
  const marker = html("i", {
    class: `${side}${position < 0 || position > 1 ? " far" : ""}`,
    style: { left: `${100 * Math.min(Math.max(position, 0), 1)}%` },
    role: "img",
    "aria-label": `The measured value is ${side} the range`,
  });
  const text = high > low ? `${number(low)} to ${number(high)}` : number(low);
  return html("div", { class: "range" }, html("span", { class: "gauge" }, value !== null && marker), text);
}

function weight(contribution, largest) {
  const side = contribution >= 0 ? "for" : "against";
  // A feature can outweigh its sign, when the sign's other features pull the other way.
  const width = `${50 * Math.min(Math.abs(contribution) / (largest || 1), 1)}%`;
  const bar = html("i", { class: side, style: { width } });
  return html("span", { class: "weight" }, html("span", { class: "balance" }, bar), signed(contribution));
}

function signed(logOdds) {
  const size = Math.abs(logOdds).toFixed(2);
  return `${logOdds < 0 && Number(size) > 0 ? "−" : "+"}${size}`;
}
