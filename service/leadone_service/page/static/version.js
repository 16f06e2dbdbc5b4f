// Which version is on show, and who has signed.

import { byId, callersText, fill, html } from "./dom.js";
import { localTime } from "./format.js";

export function showVersion({ analysis, view: { standing } }) {
  const signatures = (analysis.review?.signatures ?? []).map(({ version, reviewer, at, comment }) =>
    html("li", {}, `Version ${version} signed by `, callersText(reviewer), `, ${localTime(at)}`, comment && [": ", html("q", {}, callersText(comment))]),
  );
  byId("version").dataset.state = standing.state;
  fill(
    byId("version-text"),
    html("p", {}, html("strong", {}, standing.name), " ", standing.meaning),
    signatures.length > 0 && html("ul", { "aria-label": "Signatures" }, signatures),
  );
  byId("start-review").textContent = standing.invitation;
  byId("open-history").hidden = !analysis.patient_id;
  byId("downloads-note").textContent = standing.downloads;
}
