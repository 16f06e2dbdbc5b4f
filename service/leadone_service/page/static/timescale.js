// A recording's times in words: by the clock where its start is known. It matches leadone/reports/timescale.py.

export const HOUR_S = 3600;
const DAY_S = 24 * HOUR_S;
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const STEPS_S = [1, 2, 5, 10, 15, 30, ...[1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440, 2880].map((each) => 60 * each)];
const two = (count) => String(count).padStart(2, "0");

class Timescale {
  /** `clockS` is the time from midnight to the first sample, and `dayMs` that midnight, as if in UTC. */
  constructor(durationS, clockS = null, dayMs = null) {
    Object.assign(this, { durationS, clockS, dayMs, hasClock: clockS !== null });
  }

  /** With the day where there are several. A plus keeps an elapsed time from being read as the clock's. */
  at(timeS) {
    const [[days], time] = [this.parts(timeS), this.withinDay(timeS)];
    if (!this.hasClock) return days ? `+${days} d ${time.slice(1)}` : time;
    return this.clockS + this.durationS <= DAY_S ? time : `${this.dayName(timeS)} ${time}`;
  }

  withinDay(timeS) {
    const [, hours, minutes, seconds] = this.parts(timeS);
    if (this.hasClock) return [hours, minutes, seconds].map(two).join(":");
    return this.durationS <= HOUR_S ? `${60 * hours + minutes}:${two(seconds)}` : `+${hours}:${two(minutes)}:${two(seconds)}`;
  }

  toTheMinute(timeS) {
    return this.hasClock || this.durationS > HOUR_S ? this.at(timeS).slice(0, -3) : this.at(timeS);
  }

  dayName(timeS) {
    const [days] = this.parts(timeS);
    if (this.dayMs === null) return this.hasClock ? `day ${days + 1}` : `+${days} d`;
    const day = new Date(this.dayMs + 1000 * DAY_S * days);
    return `${day.getUTCDate()} ${MONTHS[day.getUTCMonth()]}`;
  }

  span([startS, endS], between = " to ") {
    const isOneDay = this.hasClock && this.parts(startS)[0] === this.parts(endS)[0];
    return this.at(startS) + between + (isOneDay ? this.withinDay(endS) : this.at(endS));
  }

  /** Round times with their labels, as many as fit the width. */
  ticks([fromS, toS], widthPx) {
    const labelOf = (stepS, timeS) =>
      stepS >= DAY_S ? this.dayName(timeS) : stepS >= 60 ? this.toTheMinute(timeS) : this.at(timeS);
    const fits = (stepS) => (widthPx * stepS) / (toS - fromS) >= Math.max(52, 6.5 * labelOf(stepS, toS).length + 14);
    const stepS = STEPS_S.find(fits) ?? 4 * DAY_S;
    const ticks = [];
    for (let timeS = stepS * Math.ceil((fromS + this.clockS) / stepS) - this.clockS; timeS <= Math.round(toS); timeS += stepS) {
      ticks.push([timeS, labelOf(stepS, timeS)]);
    }
    return ticks;
  }

  get note() {
    if (!this.hasClock) return "Times count from the start";
    const day = this.dayMs === null ? "" : `${new Date(this.dayMs).toISOString().slice(0, 10)} `;
    return `Clock times, from ${day}${this.withinDay(0)}`;
  }

  parts(timeS) {
    const seconds = Math.round(timeS) + this.clockS;
    return [Math.floor(seconds / DAY_S), Math.floor(seconds / HOUR_S) % 24, Math.floor(seconds / 60) % 60, seconds % 60];
  }
}

/** The caller's `recordedAt` goes before the recorder's own clock. Neither is moved to the browser's zone. */
export function timescaleOf({ holter, recording }, recordedAt) {
  if (!holter || !(recordedAt || holter.start_time)) return new Timescale(recording.duration_s);
  const [day, time] = recordedAt ? recordedAt.split("T") : [holter.start_date, holter.start_time];
  const [hours, minutes, seconds] = time.slice(0, 8).split(":").map(Number);
  const startS = HOUR_S * hours + 60 * minutes + seconds + (recordedAt ? Math.floor(recording.start_s) : 0);
  const dayMs = day && day < "9999" ? Date.parse(day) + 1000 * (startS - (startS % DAY_S)) : null;
  return new Timescale(recording.duration_s, startS % DAY_S, dayMs);
}

/** In its two largest units. */
export function length(durationS) {
  if (durationS < 59.95) return `${Math.round(10 * durationS) / 10} s`;
  const counts = new Timescale(durationS).parts(durationS);
  const first = counts.findIndex(Boolean);
  const parts = ["d", "h", "min", "s"].map((unit, index) => counts[index] && `${counts[index]} ${unit}`);
  return parts.slice(first, first + 2).filter(Boolean).join(" ");
}
