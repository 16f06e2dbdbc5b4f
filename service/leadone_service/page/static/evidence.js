// Each class's signs, with the single features beneath them: what was measured, where that lies against
// normal recordings, and what it weighed. A result without signs shows its strongest features.

import { byId, fill, html } from "./dom.js";
import { isLong } from "./format.js";
import { choose, isChosen, reveal } from "./highlight.js";

export function showEvidence({ result, view }) {
  const choices = Object.entries(view.classes).map(([label, { name, probability }]) => {
    const onchange = () => showClass(result, view, label);
    const radio = html("input", { type: "radio", name: "class", checked: label === result.label, onchange });
    return html("label", { "data-label": label }, radio, `${name} ${probability}`);
  });
  fill(byId("evidence-classes"), choices);
  byId("evidence-title").textContent = view.classes[result.label].signs.length > 0 ? "Signs" : "Evidence";
  showClass(result, view, result.label);
}

function showClass(result, view, label) {
  const { name, signs, entries, baseline } = view.classes[label];
  // One scale for all four classes, so that their bars compare.
  const weighed = Object.values(view.classes).flatMap((each) => [...each.signs, ...each.entries]);
  const largest = Math.max(...weighed.map(({ contribution }) => Math.abs(contribution)));
  byId("evidence").dataset.label = label;
  fill(
    byId("evidence"),
    entries.length > 0 && featureTable(entries, name, largest),
    signs.map((sign) => signRow(sign, name, largest)),
    entries.length + signs.length === 0 && html("p", {}, "No evidence was weighed for this class."),
  );
  fill(
    byId("evidence-note"),
    `Weights are in log-odds; a negative one counts against “${name}”. `,
    baseline !== null && `The class starts from ${signed(baseline)}. `,
    "Typical normal is the 5th to 95th percentile among normal recordings.",
    isLong(result) && ` Measured from ${view.evidence_span}.`,
  );
}

/** Opening a sign lights its seconds, and closing it puts them out. */
function signRow(sign, className, largest) {
  const onclick = () => {
    if (!row.open) choose(sign);
    else if (isChosen(sign)) choose(null);
  };
  const row = html(
    "details",
    { class: "sign", "data-choice": sign.key, "data-chosen": String(isChosen(sign)) },
    html("summary", { onclick }, html("b", {}, sign.name), html("span", {}, sign.statement), weight(sign.contribution, largest)),
    sign.where
      ? html("button", { type: "button", class: "quiet", onclick: () => reveal(sign) }, `Show on the strip: ${sign.where}`)
      : html("p", { class: "note" }, "This sign has no one place on the strip."),
    sign.features.length > 0 && featureTable(sign.features, className, largest),
  );
  return row;
}

function featureTable(entries, className, largest) {
  const titles = ["Feature", "Measured", "Typical normal", `Weight for “${className}”`];
  const rows = entries.map((entry) => {
    const seconds = entry.where?.length > 0 && html("small", {}, `Mostly from ${entry.where}`);
    return html(
      "tr",
      {},
      html("th", { scope: "row" }, entry.description, seconds),
      html("td", { class: "measured" }, entry.value === null ? html("small", {}, entry.measured) : entry.measured),
      html("td", {}, entry.typical_normal && normalRange(entry)),
      html("td", {}, entry.contribution !== null && weight(entry.contribution, largest)),
    );
  });
  const head = html("thead", {}, html("tr", {}, titles.map((title) => html("th", { scope: "col" }, title))));
  return html("table", {}, head, html("tbody", {}, rows));
}

/** The band always fills the middle third. A value too far out to fit becomes an arrow at that end. */
function normalRange({ value, typical_normal: [low, high], typical }) {
  const position = high > low ? (1 + (value - low) / (high - low)) / 3 : 0.5 + Math.sign(value - low);
  const side = value < low ? "below" : value > high ? "above" : "within";
  const marker = html("i", {
    class: `${side}${position < 0 || position > 1 ? " far" : ""}`,
    style: { left: `${100 * Math.min(Math.max(position, 0), 1)}%` },
    role: "img",
    "aria-label": `The measured value is ${side} the range`,
  });
  return html("div", { class: "range" }, html("span", { class: "gauge" }, value !== null && marker), typical);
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
