// The words for a result's parts. They match leadone/reports/wording.py.

export const CLASSES = {
  normal: { short: "Normal", name: "Normal sinus rhythm" },
  af: { short: "AF", name: "Atrial fibrillation" },
  other: { short: "Other", name: "Other rhythm" },
  noisy: { short: "Noisy", name: "Too noisy to classify" },
};

export const PRIORITY_NAMES = { routine: "Routine", review: "Needs review", urgent: "Urgent" };

const ADVICE = {
  routine: "Nothing was flagged for review, which does not rule out a heart problem.",
  review: "A clinician should see this recording.",
  urgent: "A clinician should see this recording now.",
};

const SPELLINGS = {
  av_block: "AV block",
  long_pr: "Long PR",
  not_ecg: "Not an ECG",
  qrs_and_t: "QRS and T",
  ventricular_fibrillation: "Ventricular fibrillation or flutter",
  wide_qrs: "Wide QRS",
};

export const isFlagged = (priority) => priority === "review" || priority === "urgent";

export function advice({ priority, label }) {
  const isUnread = priority === "routine" && label === "noisy";
  return isUnread ? "What cannot be read could hide any rhythm, so nothing is ruled out." : ADVICE[priority];
}

/** Beside a flagged result, advice to record again would be a reason to wait. */
export function uncertainty({ priority }) {
  if (isFlagged(priority)) return "The class is uncertain; the priority still stands.";
  return "Low confidence: record again or ask a clinician.";
}

/** The name of a sign, or of a finding's code. */
export function nameOf(code) {
  return SPELLINGS[code] ?? code.charAt(0).toUpperCase() + code.slice(1).replaceAll("_", " ");
}
