// Which parts of a result a reader is shown. It matches leadone/reports/selection.py.

import { timescaleOf } from "./timescale.js";
import { PRIORITY_NAMES, isFlagged } from "./wording.js";

export const NETWORK = "waveform_network";
export const LEAD_IN_S = 5;

/** Fills in what a result stored by 0.1.0 lacks, puts the gravest findings first, and adds `times`. */
export function prepared(result, recordedAt) {
  const rank = ({ priority }) => Object.keys(PRIORITY_NAMES).indexOf(priority ?? "routine");
  const findings = result.findings.map((finding) => ({ priority: null, spans_s: [], ...finding }));
  findings.sort((first, second) => rank(second) - rank(first));
  const lacking = { priority: null, signs: {}, sign_baselines: {}, feature_values: {}, holter: null };
  return { ...lacking, ...result, findings, times: timescaleOf(result, recordedAt) };
}

/** Without those that would only repeat the summary. */
export function listedFindings({ findings, summary }) {
  const isSaid = ({ description }) => summary.toLowerCase().includes(description.toLowerCase());
  return findings.filter((each) => isFlagged(each.priority) || each.spans_s.length > 0 || !isSaid(each));
}

export const signsOf = (result, label) => result.signs[label] ?? [];

/** In the shape of evidence entries. */
export function signFeatures(result, sign) {
  return sign.features
    .map((feature, index) => ({ feature, contribution: sign.feature_contributions[index] ?? null, spans_s: [] }))
    .filter(({ feature }) => feature in result.feature_values)
    .map((entry) => ({ ...entry, ...result.feature_values[entry.feature] }));
}

/** A rule that overrode the model, or an old model's network. For a result without signs, all the evidence. */
export function evidenceOutsideSigns(result, label) {
  const signs = signsOf(result, label);
  const isOutside = ({ feature, description }) =>
    (feature.startsWith("rule.") || feature === NETWORK) &&
    !signs.some(({ features, statement }) => features.includes(feature) || statement.startsWith(description));
  return signs.length === 0 ? result.evidence[label] : result.evidence[label].filter(isOutside);
}

/** Where the strip starts: with the evidence, unless what set the priority lies elsewhere. */
export function openingStartS({ priority, label, findings, recording, evidence_span_s: stripS }) {
  if (!isFlagged(priority) || (priority === "review" && label === "af")) return stripS[0];
  const spansS = findings.filter((each) => each.priority === priority).flatMap((each) => each.spans_s);
  if (spansS.length === 0 || spansS.some((spanS) => mostlyWithin(spanS, stripS))) return stripS[0];
  return Math.max(0, Math.min(spansS[0][0] - LEAD_IN_S, recording.duration_s - (stripS[1] - stripS[0])));
}

export function mostlyWithin([fromS, toS], [startS, endS]) {
  return Math.min(toS, endS) - Math.max(fromS, startS) >= Math.min(toS - fromS, endS - startS) / 2;
}
