// The Holter summary: the totals, the table by the hour and the example strips. Each time in it leads to its strip.

import { byId, fill, html } from "./dom.js";
import { choiceButton } from "./highlight.js";
import { HOUR_COLUMNS, hourCells, totals } from "./holter-summary.js";
import { PRIORITY_NAMES, isFlagged } from "./wording.js";

export function showHolter(result, onHour) {
  const { holter, times } = result;
  byId("holter").hidden = !holter;
  if (!holter) return;
  byId("holter-times").textContent = times.note;
  fill(byId("totals"), Object.entries(totals(result)).map(group));
  fill(byId("example-strips"), holter.strips.map((strip, index) => exampleStrip(strip, index, times)));
  byId("example-strips").parentElement.hidden = holter.strips.length === 0;
  const rows = holter.hours.map((hour) => {
    const onclick = () => onHour([hour.start_s, hour.end_s]);
    const button = html("button", { type: "button", class: "quiet", onclick }, times.toTheMinute(hour.start_s));
    const cells = hourCells(hour).map((text) => html("td", {}, text));
    return html("tr", { class: hour.af_s > 0 && "with-af" }, html("th", { scope: "row" }, button), cells);
  });
  const head = html("tr", {}, HOUR_COLUMNS.map((name) => html("th", { scope: "col" }, name)));
  fill(byId("hours"), html("thead", {}, head), html("tbody", {}, rows));
}

function group([title, rows]) {
  const items = rows.map(([name, value, spanS], index) => {
    const choice = { key: `${title}-${index}`, name: `${title}, ${name.toLowerCase()}`, spansS: [spanS] };
    const shown = spanS ? choiceButton(choice, html("span", { class: "seconds" }, value)) : value;
    return [html("dt", {}, name), html("dd", {}, shown)];
  });
  return html("div", {}, html("h4", {}, title), html("dl", {}, items));
}

function exampleStrip({ title, priority, span_s: spanS }, index, times) {
  const flag = isFlagged(priority) && [html("b", { class: "flag", "data-priority": priority }, PRIORITY_NAMES[priority]), " "];
  const when = html("span", { class: "seconds" }, times.at(spanS[0]));
  return html("li", {}, choiceButton({ key: `example-${index}`, name: title, spansS: [spanS] }, flag, title, " ", when));
}
