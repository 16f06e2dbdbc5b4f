// The patient's diary, with what the heart did around each entry, and the form that adds one.

import { Problem } from "./api.js";
import { askForm, field } from "./dialog.js";
import { byId, callersText, fill, html } from "./dom.js";
import { formatElapsed, parseElapsedS } from "./elapsed.js";
import { choiceButton } from "./highlight.js";

export function showSymptoms({ view: { symptoms } }) {
  const items = symptoms.map((symptom) => {
    const content = [html("span", { class: "seconds" }, symptom.at), html("b", {}, callersText(symptom.text)), html("span", {}, symptom.heart)];
    return html("li", {}, symptom.spans_s.length > 0 ? choiceButton(symptom, content) : html("p", {}, content));
  });
  fill(byId("symptom-list"), items);
}

/** A diary goes by the clock, so the form does where the recording's start is known. Settles with what `save` gives. */
export function askSymptom({ result, view: { days } }, nearS, save) {
  const day = days.findLast(([, midnightS]) => midnightS <= nearS);
  const dayOptions = days.map(([name, midnightS]) => html("option", { value: midnightS, selected: midnightS === day[1] }, name));
  const fields = [
    field("Symptom", { name: "text", required: true, autofocus: true }),
    days.length > 1 && field("Day", { name: "midnightS" }, "select", dayOptions),
    field(day ? "Time by the recorder's clock (h:mm:ss)" : "Time from the start (h:mm:ss)", {
      name: "time",
      required: true,
      value: formatElapsed(nearS - (day?.[1] ?? 0)),
    }),
  ];
  return askForm("Add a symptom", fields, "Add", ({ text, time, midnightS = day?.[1] ?? 0 }) => {
    const timeS = Number(midnightS) + parseElapsedS(day && /^\d+:\d\d$/.test(time) ? `${time}:00` : time);
    if (timeS < 0 || timeS > result.recording.duration_s) throw new Problem("That time is outside the recording.");
    return save({ time_s: timeS, text: text.trim() });
  });
}
