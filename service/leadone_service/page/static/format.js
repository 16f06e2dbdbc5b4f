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

export function clock(timeS) {
  const seconds = Math.round(timeS);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

/** The first few, and how many more there are. */
export function spans(spansS, asClock) {
  const time = (timeS) => (asClock ? clock(timeS) : Number(timeS.toFixed(1)));
  const texts = spansS.slice(0, MAX_SPANS).map((span) => [...new Set(span.map(time))].join("–") + (asClock ? "" : " s"));
  return texts.join(", ") + (spansS.length > MAX_SPANS ? ` and ${spansS.length - MAX_SPANS} more` : "");
}

export function number(value) {
  const rounded = Math.abs(value) >= 100 ? Math.round(value) : Number(Number(value.toFixed(4)).toPrecision(3));
  return String(rounded).replace("-", "−");
}

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}
