// ECG paper. Its figures use millimetres as their SVG unit.

import { svg } from "./dom.js";

export function grid(widthMm, heightMm) {
  const lines = (stepMm) => {
    let d = "";
    for (let x = 0; x <= widthMm; x += stepMm) d += `M${x} 0V${heightMm}`;
    for (let y = 0; y <= heightMm; y += stepMm) d += `M0 ${y}H${widthMm}`;
    return d;
  };
  return [svg("path", { class: "fine-grid", d: lines(1) }), svg("path", { class: "bold-grid", d: lines(5) })];
}

/** A line through the samples that lifts the pen at each null. */
export function waveform(samples, xOfIndex, yOfValue) {
  const steps = samples.map((value, index) => {
    if (value === null) return "";
    const move = index === 0 || samples[index - 1] === null ? "M" : "L";
    return `${move}${xOfIndex(index).toFixed(2)} ${yOfValue(value).toFixed(2)}`;
  });
  return svg("path", { class: "waveform", d: steps.join("") });
}
