// Signing the version that is on show.

import { Problem } from "./api.js";
import { askForm, field } from "./dialog.js";
import { callersText, html } from "./dom.js";
import { keepName, nameField, reviewerField, reviewerName } from "./reviewer.js";

// A comment outlasts its dialog, so that a look at the strip or another reviewer's change does not cost it.
const commentsById = new Map();

export async function sign(opened, corrections, progress) {
  const { client, id, shown: { analysis, view, standing } } = opened;
  const { version } = analysis.review;
  const oninput = ({ target }) => commentsById.set(id, target.value);
  const fields = [
    html("p", {}, analysis.patient_id && ["Patient ", callersText(analysis.patient_id), ". "], html("strong", {}, view.headline)),
    html("p", {}, opened.shown.result.summary),
    html("p", { class: "note" }, progress),
    standing.user_name ? html("p", {}, "Signed as ", callersText(reviewerName(opened))) : nameField(),
    field("Comment (optional)", { name: "comment", rows: 3, maxlength: 4000, autofocus: true, oninput }, "textarea", commentsById.get(id)),
    html("p", { class: "note" }, standing.signing),
  ];
  const outcome = await askForm(standing.sign_title, fields, "Sign", (values) => {
    keepName(values);
    const signature = { version, ...reviewerField(opened), comment: values.comment.trim() || undefined };
    return client.write(id, "signatures", signature).catch((error) => (error.status === 409 ? error : Promise.reject(error)));
  });
  if (!outcome) return;
  if (outcome instanceof Problem) {
    await corrections.catchUp();
    if (corrections.version === version) throw outcome;
    throw new Problem("Not signed: someone else has changed this analysis. Look at their version, now on show, and sign again. Your comment is kept.");
  }
  commentsById.delete(id);
  corrections.forget();
  await corrections.show(outcome);
}
