// Each class's evidence: what was measured, where that lies against normal recordings, and what it weighed.

import { byId, fill, html } from "./dom.js";
import { CLASSES, clock, number, probability } from "./format.js";
import { isLong } from "./rhythm.js";

export function showEvidence(result) {
  const choices = Object.entries(CLASSES).map(([label, { short }]) => {
    const onchange = () => showClass(result, label);
    const radio = html("input", { type: "radio", name: "class", checked: label === result.label, onchange });
    return html("label", { "data-label": label }, radio, `${short} ${probability(result.probabilities[label])}`);
  });
  fill(byId("evidence-classes"), choices);
  const span = isLong(result) ? ` Measured from ${result.evidence_span_s.map(clock).join(" to ")}.` : "";
  byId("evidence-note").textContent =
    `Typical normal is the 5th to 95th percentile among normal recordings. Weights are in log-odds; a negative one counts against the class.${span}`;
  showClass(result, result.label);
}

function showClass(result, label) {
  const entries = result.evidence[label];
  if (entries.length === 0) return fill(byId("evidence"), html("p", {}, "No evidence was weighed for this class."));
  // One scale for all four classes, so that their bars compare.
  const largest = Math.max(...Object.values(result.evidence).flat().map((each) => Math.abs(each.contribution)));
  const titles = ["Feature", "Measured", "Typical normal", `Weight for “${CLASSES[label].short}”`];
  const rows = entries.map((entry) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, entry.description, seconds(entry.spans_s, isLong(result))),
      html("td", { class: "measured" }, measured(entry)),
      html("td", {}, entry.typical_normal && normalRange(entry)),
      html("td", {}, weight(entry.contribution, largest)),
    ),
  );
  const head = html("thead", {}, html("tr", {}, titles.map((title) => html("th", { scope: "col" }, title))));
  fill(byId("evidence"), html("table", { "data-label": label }, head, html("tbody", {}, rows)));
}

function seconds(spansS, asClock) {
  const texts = spansS.map((span) => (asClock ? span.map(clock).join("–") : `${span.map(number).join("–")} s`));
  return texts.length > 0 && html("small", {}, `Mostly from ${texts.join(", ")}`);
}

function measured({ feature, value, unit }) {
  if (value !== null) return [`${number(value)} `, html("small", {}, unit)];
  return feature !== "waveform_network" && html("small", {}, "not measurable");
}

/** The band always fills the middle third. A value too far out to fit becomes an arrow at that end. */
function normalRange({ value, typical_normal: [low, high] }) {
  const share = high > low ? (1 + (value - low) / (high - low)) / 3 : 0.5 + Math.sign(value - low);
  const side = value < low ? "below" : value > high ? "above" : "within";
  const marker = html("i", {
    class: `${side}${share < 0 || share > 1 ? " far" : ""}`,
    style: { left: `${100 * Math.min(Math.max(share, 0), 1)}%` },
    role: "img",
    "aria-label": `The measured value is ${side} the range`,
  });
  const text = high > low ? `${number(low)} to ${number(high)}` : number(low);
  return html("div", { class: "range" }, html("span", { class: "gauge" }, value !== null && marker), text);
}

function weight(contribution, largest) {
  const side = contribution >= 0 ? "for" : "against";
  const bar = html("i", { class: side, style: { width: `${(50 * Math.abs(contribution)) / (largest || 1)}%` } });
  const text = `${contribution >= 0 ? "+" : "−"}${Math.abs(contribution).toFixed(2)}`;
  return html("div", { class: "weight" }, html("span", { class: "balance" }, bar), text);
}
