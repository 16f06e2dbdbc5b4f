// The grid of beat shapes. One key or one tap retypes every beat of a shape.

import { keyButton, openDialog } from "./dialog.js";
import { fill, html, svg } from "./dom.js";
import { BEAT_KEYS, BEAT_LETTERS } from "./format.js";
import { waveform } from "./paper.js";

const [WIDTH, HEIGHT] = [120, 80];
const MIN_REACH = 1.2;

/** `retype(template, fromKind, kind)` and `undo()` settle with what happened, in words. Gives the time of a beat to go to, or null. */
export async function openTemplates(opened, { retype, undo }) {
  let { templates } = await opened.read("templates");
  let chosenId = templates[0]?.id;
  let fromKind = null;
  let queue = Promise.resolve();
  const grid = html("div", { class: "shapes", role: "radiogroup", "aria-label": "Shapes", onkeydown: moveByArrow });
  const status = html("p", { "aria-live": "polite" }, templates.length > 0 ? "Choose a shape, then what its beats are." : "There are no beats.");
  const chosen = () => templates.find(({ id }) => id === chosenId);
  const scope = keyButton("O", "", narrow, { title: "Atrial premature beats share their shape with normal ones" });

  function draw() {
    scope.lastChild.textContent = fromKind ? `Only its ${BEAT_LETTERS[fromKind]} beats:` : "All its beats:";
    const hadFocus = grid.contains(document.activeElement);
    fill(grid, templates.map((template) => shape(template, template.id === chosenId, () => choose(template.id))));
    if (hadFocus) grid.querySelector("[aria-checked=true]").focus();
  }

  function choose(id) {
    [chosenId, fromKind] = [id, null];
    draw();
  }

  /** From all of the shape's beats to those of each kind in turn. */
  function narrow() {
    const kinds = Object.keys(BEAT_KEYS).filter((kind) => chosen().counts[kind] > 0);
    fromKind = kinds[kinds.indexOf(fromKind) + 1] ?? null;
    draw();
  }

  function moveByArrow(event) {
    const columns = getComputedStyle(grid).gridTemplateColumns.split(" ").length;
    const step = { ArrowLeft: -1, ArrowRight: 1, ArrowUp: -columns, ArrowDown: columns }[event.key];
    if (!step) return;
    event.preventDefault();
    choose((templates[templates.indexOf(chosen()) + step] ?? chosen()).id);
  }

  function change(action) {
    queue = queue.then(async () => {
      try {
        const outcome = await action();
        ({ templates } = await opened.read("templates"));
        draw();
        status.textContent = outcome;
      } catch (error) {
        status.textContent = error.message;
      }
    });
  }

  draw();
  const kindButtons = Object.entries(BEAT_KEYS).map(([kind, key]) =>
    keyButton(key, opened.words.beat_kinds[kind], () => change(retype.bind(null, chosen(), fromKind, kind))),
  );
  const build = (answer) => {
    const show = keyButton("B", "Show a beat", () => answer(nextExampleS(opened.id, chosen())));
    return [grid, html("footer", {}, status, templates.length > 0 && [scope, kindButtons, show, keyButton("Z", "Undo", () => change(undo))])];
  };
  const timeS = await openDialog("Beats by shape", build, { isWide: true, closeText: "Close" });
  await queue;
  return timeS;
}

const shownCounts = new Map();

/** Another of its examples each time. */
function nextExampleS(analysisId, { id, examples_s: examplesS }) {
  const count = shownCounts.get(`${analysisId} ${id}`) ?? 0;
  shownCounts.set(`${analysisId} ${id}`, count + 1);
  return examplesS[count % examplesS.length];
}

function shape({ id, kind, counts, waveform: samples }, isChosen, onclick) {
  const reach = Math.max(MIN_REACH, ...samples.map(Math.abs));
  const line = waveform(samples, (index) => (WIDTH * index) / (samples.length - 1), (value) => (HEIGHT / 2) * (1 - (0.95 * value) / reach));
  const totals = Object.entries(counts).filter(([, count]) => count > 0).sort(([, first], [, second]) => second - first);
  const state = { role: "radio", "aria-checked": String(isChosen), tabindex: isChosen ? 0 : -1, autofocus: isChosen };
  return html(
    "button",
    { type: "button", "data-kind": kind, ...state, onclick },
    html("small", {}, id === 0 ? "Like no other" : `Shape ${id}`),
    // The mean of beats that are like no other would look like a shape, and is none.
    svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, "aria-hidden": "true" }, id === 0 ? svg("text", { x: WIDTH / 2, y: HEIGHT / 2 }, "mixed") : line),
    totals.map(([each, count]) => html("span", { "data-kind": each }, html("b", {}, BEAT_LETTERS[each]), ` ${count.toLocaleString("en")} `)),
  );
}
