// Who is signed in, and the masthead's controls for that. The token stays in this tab, and goes when it closes.

import { byId, fill, html } from "./dom.js";

const SESSION = "leadone.session";
const SIGNED_OUT = "leadone.signed-out";
let labels = null;

/** `{token, name}`, or null. */
export function session() {
  try {
    return JSON.parse(sessionStorage.getItem(SESSION));
  } catch {
    return null; // A browser that blocks storage cannot sign in, but can still use a key.
  }
}

export function keepSession(signedIn) {
  sessionStorage.setItem(SESSION, JSON.stringify(signedIn));
  localStorage.removeItem(SIGNED_OUT);
}

export function endSession() {
  sessionStorage.removeItem(SESSION);
  showAccount();
}

export const hasSignedOut = () => localStorage.getItem(SIGNED_OUT) !== null;

/** Empty if the server offers no sign-in. */
export function providerLabels() {
  labels ??= fetch("sign-in/providers")
    .then((response) => (response.ok ? response.json() : []))
    .catch(() => []);
  return labels;
}

export async function showAccount() {
  const signedIn = session();
  const controls = signedIn
    ? [html("bdi", {}, signedIn.name), button("Sign out", signOut)]
    : (await providerLabels()).map(signInButton);
  fill(byId("account"), controls).hidden = !controls.length;
}

function signInButton(label, number, all) {
  const text = all.length > 1 ? `Sign in with ${label}` : "Sign in";
  return button(text, () => location.assign(`sign-in?provider=${number}${location.hash}`));
}

function button(text, onclick) {
  return html("button", { type: "button", onclick }, text);
}

/** A fresh page, so that nothing of this user's stays on show or in memory. */
function signOut() {
  endSession();
  localStorage.setItem(SIGNED_OUT, "");
  history.replaceState(null, "", location.pathname);
  location.reload();
}
