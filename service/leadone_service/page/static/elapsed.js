// Times from the start of a recording, as they are typed.

import { Problem } from "./api.js";

/** Two parts are refused: 12:30 could be minutes, hours or the clock. */
export function parseElapsedS(text) {
  const typed = text.trim().replace(",", ".");
  if (/^\d+(\.\d+)?$/.test(typed)) return Number(typed);
  const parts = typed.match(/^(\d+):([0-5]\d):([0-5]\d)$/);
  if (!parts) throw new Problem("Give a symptom's time from the start of the recording, in seconds or as h:mm:ss, such as 0:12:30.");
  return 3600 * parts[1] + 60 * parts[2] + Number(parts[3]);
}

export function formatElapsed(timeS) {
  const whole = Math.floor(timeS);
  const twoDigits = (count) => String(count % 60).padStart(2, "0");
  return `${Math.floor(whole / 3600)}:${twoDigits(Math.floor(whole / 60))}:${twoDigits(whole)}`;
}
