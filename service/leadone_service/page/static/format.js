// Number formats. They match the printed report's.

const MAX_SPANS = 3;
export const BEAT_LETTERS = { normal: "N", supraventricular: "S", ventricular: "V", unknown: "?" };

export function percent(fraction) {
  const rounded = Math.round(100 * fraction);
  if (rounded === 0 && fraction > 0) return "<1%";
  return rounded === 100 && fraction < 1 ? ">99%" : `${rounded}%`;
}

/** Never 0% or 100%, which a model cannot promise. */
export function probability(fraction) {
  return percent(clamp(fraction, 0.001, 0.999));
}

export function count(total) {
  return total.toLocaleString("en");
}

/** The first few, and how many more there are. */
export function spans(spansS, { episodes, times }) {
  const inSeconds = (spanS) => `${[...new Set(spanS.map((timeS) => Number(timeS.toFixed(1))))].join("–")} s`;
  const byClock = (spanS) => (times.at(spanS[0]) === times.at(spanS[1]) ? times.at(spanS[0]) : times.span(spanS, "–"));
  const texts = spansS.slice(0, MAX_SPANS).map(episodes.length > 0 ? byClock : inSeconds);
  return texts.join(", ") + (spansS.length > MAX_SPANS ? ` and ${count(spansS.length - MAX_SPANS)} more` : "");
}

export function number(value) {
  const rounded = Math.abs(value) >= 100 ? Math.round(value) : Number(Number(value.toFixed(4)).toPrecision(3));
  return String(rounded).replace("-", "−");
}

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}
