// Who reviews. A token says so itself; with a key or without one, the page asks once and keeps the name in memory.

import { askForm, field } from "./dialog.js";
import { html } from "./dom.js";

let typedName = null;

export const reviewerName = ({ shown }) => shown.standing.user_name ?? typedName;
export const reviewerField = (opened) => ({ reviewer: reviewerName(opened) });

export function nameField() {
  return field("Your name", { name: "reviewer", value: typedName, required: true, pattern: ".*\\S.*", maxlength: 256, autofocus: !typedName });
}

export function keepName({ reviewer }) {
  typedName = reviewer?.trim() ?? typedName;
  return true;
}

/** Gives false if the reviewer declines. */
export async function knowReviewer(opened) {
  const note = html("p", {}, "Your corrections and your signature are recorded under this name.");
  return Boolean(reviewerName(opened) ?? (await askForm("Who is reviewing?", [note, nameField()], "Start", keepName)));
}
