// Full disclosure: every second of a long recording, small, a page at a time. A click takes the strip there.

import { keyButton, openDialog } from "./dialog.js";
import { byId, fill, html, svg } from "./dom.js";
import { BEAT_LETTERS, clamp } from "./format.js";
import { waveform } from "./paper.js";
import { STRIP_S } from "./ranges.js";

const ROWS = 10;
const FETCH_S = 120;
const ROW_PX = 56;
const PX_PER_MV = 15;
const NARROW_PX = 700;

export async function openDisclosure(opened) {
  const durationS = opened.shown.result.recording.duration_s;
  const rowS = innerWidth < NARROW_PX ? 12 : 60;
  const pageS = ROWS * rowS;
  const pageCount = Math.ceil(durationS / pageS);
  const sheet = html("div", { class: "disclosure", tabindex: -1, autofocus: true });
  const caption = html("p", { "aria-live": "polite" });
  let number = null;
  let pick = null;

  async function turnTo(wanted) {
    const mine = (number = clamp(wanted, 0, pageCount - 1));
    const spanS = [mine * pageS, Math.min((mine + 1) * pageS, durationS)];
    sheet.setAttribute("aria-busy", "true");
    const parts = await Promise.all(cut(spanS, FETCH_S).map((partS) => fetchPart(opened, partS))).catch((error) => error);
    if (mine !== number) return;
    sheet.removeAttribute("aria-busy");
    if (parts instanceof Error) return fill(sheet, html("p", { class: "problem" }, parts.message));
    fill(sheet, parts.map((part) => cut(part.range.span_s, rowS).map((each) => row(part, each, rowS, sheet.clientWidth, pick))));
    caption.textContent = `Page ${mine + 1} of ${pageCount}, ${rowS} s a row. Choose a place to see it on the strip.`;
  }

  const build = (answer) => {
    pick = answer;
    turnTo(Math.floor(opened.shown.trace.start_s / pageS));
    const turn = [keyButton("PageUp", "Earlier", () => turnTo(number - 1)), keyButton("PageDown", "Later", () => turnTo(number + 1))];
    return [sheet, html("footer", {}, caption, keyButton("Home", "First", () => turnTo(0)), turn)];
  };
  const timeS = await openDialog("The whole recording", build, { isWide: true, closeText: "Close" });
  if (timeS === null) return;
  await opened.seek(clamp(Math.round(timeS - STRIP_S / 2), 0, Math.ceil(durationS - STRIP_S)));
  byId("strip").scrollIntoView({ block: "center" });
  byId("strip").focus({ preventScroll: true });
}

function cut([fromS, toS], lengthS) {
  const startsS = Array.from({ length: Math.ceil((toS - fromS) / lengthS) }, (_, index) => fromS + index * lengthS);
  return startsS.map((startS) => [startS, Math.min(startS + lengthS, toS)]);
}

async function fetchPart(opened, [fromS, toS]) {
  const query = { start_s: fromS, duration_s: toS - fromS };
  const [trace, range] = await Promise.all([opened.read("trace", query), opened.read("view", query)]);
  return { trace, range };
}

function row({ trace, range }, [fromS, toS], rowS, widthPx, pick) {
  const x = (timeS) => ((clamp(timeS, fromS, toS) - fromS) * widthPx) / rowS;
  const [first, end] = [fromS, toS].map((timeS) => Math.max(Math.round((timeS - trace.start_s) * trace.sampling_rate_hz), 0));
  const timeOf = (index) => trace.start_s + (first + index) / trace.sampling_rate_hz;
  const line = waveform(trace.samples.slice(first, end), (index) => x(timeOf(index)), (valueMv) => 0.6 * ROW_PX - valueMv * PX_PER_MV);
  const letters = range.beats
    .filter(({ timeS, kind }) => kind !== "normal" && fromS <= timeS && timeS < toS)
    .map(({ timeS, kind }) => svg("text", { class: "beat", "data-kind": kind, x: x(timeS), y: 9 }, BEAT_LETTERS[kind]));
  const lanes = range.lanes.filter(({ code, spans_s: spansS }) => code !== "sinus" && spansS.some(([start, stop]) => x(stop) > x(start)));
  const shades = lanes.map(({ priority, spans_s: spansS }) =>
    spansS.map(([start, stop]) => svg("rect", { "data-priority": priority, x: x(start), width: x(stop) - x(start), height: ROW_PX })),
  );
  const label = [range.seconds[fromS], ...lanes.map(({ name }) => name)].join(" · ");
  // A press by keyboard has no place of its own.
  const onclick = ({ detail, offsetX }) => pick(fromS + (detail ? (offsetX / widthPx) * rowS : Math.min(rowS, STRIP_S) / 2));
  const figure = svg("svg", { viewBox: `0 0 ${widthPx} ${ROW_PX}`, "aria-hidden": "true" }, shades, line, letters, svg("text", { x: 2, y: ROW_PX - 2 }, label));
  return html("button", { type: "button", "aria-label": label, onclick }, figure);
}
