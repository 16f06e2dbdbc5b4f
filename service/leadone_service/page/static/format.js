// What the figures share. All other words come from the server: see page/view.py.

export const BEAT_LETTERS = { normal: "N", supraventricular: "S", ventricular: "V", paced: "P", unknown: "?" };
export const BEAT_KEYS = { normal: "N", supraventricular: "S", ventricular: "V", unknown: "U" };

export const isLong = (result) => result.episodes.length > 0;
export const isFlagged = (priority) => priority === "review" || priority === "urgent";

export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

/** A moment on the server, in the reader's zone. */
export function localTime(isoText) {
  return new Date(isoText).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}
