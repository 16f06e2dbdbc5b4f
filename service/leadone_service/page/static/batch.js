// Several files at once. Each is an analysis of its own, and has a line that says what became of it.

import { byId, callersText, fill, html } from "./dom.js";

/** `submit(file)` gives its analysis. `onAlone(file)` takes a refused file through the form, which can ask for options. */
export async function submitAll(files, { submit, finished, onAlone, words }) {
  const states = files.map(() => html("span", {}, "Waiting…"));
  byId("batch").append(...files.map((file, index) => html("li", {}, callersText(file.name), states[index])));
  const outcomes = [];
  for (const [index, file] of files.entries()) {
    const state = fill(states[index], "Uploading…");
    const showProblem = ({ message }) => {
      const retry = html("button", { type: "button", class: "quiet", onclick: () => onAlone(file) }, "Try it alone");
      fill(state, html("span", { class: "refused" }, message), retry);
    };
    try {
      const accepted = await submit(file);
      fill(state, "Analysing…");
      outcomes.push(finished(accepted).then(async (analysis) => fill(state, link(analysis, await words())), showProblem));
    } catch (error) {
      showProblem(error);
    }
  }
  await Promise.all(outcomes);
}

function link({ id, result: { label, priority } }, words) {
  const flag = html("b", { class: "flag", "data-priority": priority }, words.priorities[priority]);
  return [flag, " ", html("a", { href: `#${encodeURIComponent(id)}` }, words.labels[label])];
}
