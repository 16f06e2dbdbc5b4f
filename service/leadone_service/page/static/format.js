// Names and number formats. They match the printed report's.

export const CLASSES = {
  normal: { short: "Normal", name: "Normal sinus rhythm" },
  af: { short: "AF", name: "Atrial fibrillation" },
  other: { short: "Other", name: "Other rhythm" },
  noisy: { short: "Noisy", name: "Too noisy to classify" },
};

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

export function number(value) {
  const rounded = Math.abs(value) >= 100 ? Math.round(value) : Number(Number(value.toFixed(4)).toPrecision(3));
  return String(rounded).replace("-", "−");
}

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}
