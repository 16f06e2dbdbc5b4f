// Which version is on show, and who has signed.

import { byId, callersText, fill, html } from "./dom.js";
import { localTime } from "./format.js";

export function showVersion({ analysis, standing, isOriginal }) {
  const shown = isOriginal ? standing.original : standing.latest;
  const signatures = analysis.review.signatures.map(({ version, reviewer, name, at, comment }) =>
    html("li", {}, `Version ${version} signed by `, callersText(name ?? reviewer), `, ${localTime(at)}`, comment && [": ", html("q", {}, callersText(comment))]),
  );
  byId("version").dataset.state = shown.state;
  fill(
    byId("version-text"),
    html("p", {}, html("strong", {}, shown.name), " ", shown.meaning),
    signatures.length > 0 && !isOriginal && html("ul", { "aria-label": "Signatures" }, signatures),
  );
  byId("start-review").textContent = standing.invitation;
  byId("toggle-original").hidden = !standing.original;
  byId("toggle-original").textContent = isOriginal ? "Back to the latest" : "Show the machine's";
  byId("open-history").hidden = !analysis.patient_id;
  byId("downloads-note").textContent = standing.downloads;
}
