// The Holter summary: the totals, the table by the hour and the example strips. Each time in it leads to its strip.

import { byId, fill, html } from "./dom.js";
import { choiceButton, flag } from "./highlight.js";

export function showHolter({ result, view: { holter } }, onHour) {
  byId("holter").hidden = !holter;
  if (!holter) return;
  byId("holter-times").textContent = holter.note;
  fill(byId("totals"), Object.entries(holter.totals).map(group));
  fill(byId("example-strips"), holter.strips.map(exampleStrip));
  byId("example-strips").parentElement.hidden = holter.strips.length === 0;
  const rows = result.holter.hours.map((hour, index) => {
    const [from, ...cells] = holter.hour_rows[index];
    const button = html("button", { type: "button", class: "quiet", onclick: () => onHour([hour.start_s, hour.end_s]) }, from);
    return html("tr", { class: hour.af_s > 0 && "with-af" }, html("th", { scope: "row" }, button), cells.map((text) => html("td", {}, text)));
  });
  const head = html("tr", {}, holter.hour_columns.map((name) => html("th", { scope: "col" }, name)));
  fill(byId("hours"), html("thead", {}, head), html("tbody", {}, rows));
  byId("hours-note").textContent = holter.hour_note;
}

function group([title, totals]) {
  const items = totals.map((total) => {
    const value = total.spans_s.length > 0 ? choiceButton(total, html("span", { class: "seconds" }, total.value)) : total.value;
    return [html("dt", {}, total.term), html("dd", {}, value)];
  });
  return html("div", {}, html("h4", {}, title), html("dl", {}, items));
}

function exampleStrip(strip) {
  return html("li", {}, choiceButton(strip, flag(strip.priority), strip.name, " ", html("span", { class: "seconds" }, strip.start)));
}
