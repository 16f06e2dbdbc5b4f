// The authorization code flow with PKCE (RFC 7636). This page sends the user to the provider, and takes them back.

import { byId } from "./dom.js";
import { hasSignedOut, keepSession } from "./session.js";

const ATTEMPT = "leadone.sign-in";
const redirectUri = location.origin + location.pathname;

async function leave(number) {
  if (!isSecureContext) throw new Error("It needs this page to be served over https.");
  const provider = await fetchJson(`sign-in/providers/${encodeURIComponent(number)}`);
  const attempt = { provider, state: randomText(), verifier: randomText(), returnTo: location.hash };
  sessionStorage.setItem(ATTEMPT, JSON.stringify(attempt));
  const challenge = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(attempt.verifier));
  const address = new URL(provider.authorization_endpoint);
  const parameters = {
    ...provider.parameters,
    // The provider's own session would otherwise let the next person at this browser straight back in.
    ...(hasSignedOut() && { prompt: "login" }),
    response_type: "code",
    client_id: provider.client_id,
    redirect_uri: redirectUri,
    scope: provider.scope,
    state: attempt.state,
    code_challenge: base64Url(new Uint8Array(challenge)),
    code_challenge_method: "S256",
  };
  for (const parameter of Object.entries(parameters)) address.searchParams.set(...parameter);
  location.replace(address);
}

async function comeBack(answer) {
  const attempt = JSON.parse(sessionStorage.getItem(ATTEMPT));
  sessionStorage.removeItem(ATTEMPT);
  history.replaceState(null, "", location.pathname);
  if (!attempt || answer.get("state") !== attempt.state) throw new Error("It was not started in this tab.");
  const { provider, verifier, returnTo } = attempt;
  // RFC 9207: one provider's code must not be sent to another.
  if (answer.has("iss") && answer.get("iss") !== provider.issuer) throw new Error("Another provider answered.");
  if (answer.has("error")) throw new Error(causeIn(Object.fromEntries(answer)));
  const body = new URLSearchParams({
    ...provider.parameters,
    grant_type: "authorization_code",
    client_id: provider.client_id,
    redirect_uri: redirectUri,
    code: answer.get("code"),
    code_verifier: verifier,
  });
  const granted = await fetchJson(provider.token_endpoint, { method: "POST", body });
  const token = [granted.access_token, granted.id_token].find((each) =>
    [claimsOf(each).aud].flat().includes(provider.audience),
  );
  if (!token) throw new Error(`The provider gave no JWT for the audience ${provider.audience}.`);
  const claims = { ...claimsOf(granted.id_token), ...claimsOf(token) };
  keepSession({ token, name: claims.name ?? claims.preferred_username ?? claims.sub });
  location.replace(`./${returnTo}`);
}

async function fetchJson(address, init) {
  const response = await fetch(address, init).catch(() => {
    throw new Error("Nothing came back. The provider may be down, or may not allow this page's origin.");
  });
  const content = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(content.detail ?? causeIn(content));
  return content;
}

function causeIn({ error, error_description: description }) {
  return `The provider refused: ${description ?? error ?? "it gave no reason"}`;
}

/** Unverified, which will do for choosing a token and showing a name. The server verifies it. */
function claimsOf(token) {
  try {
    const payload = atob(token.split(".")[1].replaceAll("-", "+").replaceAll("_", "/"));
    return JSON.parse(new TextDecoder().decode(Uint8Array.from(payload, (byte) => byte.charCodeAt(0))));
  } catch {
    return {};
  }
}

function randomText() {
  return base64Url(crypto.getRandomValues(new Uint8Array(32)));
}

function base64Url(bytes) {
  return btoa(String.fromCharCode(...bytes)).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

const query = new URLSearchParams(location.search);
try {
  await (query.has("code") || query.has("error") ? comeBack(query) : leave(query.get("provider") ?? 0));
} catch (error) {
  byId("signing-in").hidden = true;
  Object.assign(byId("problem"), { hidden: false, textContent: `The sign-in failed. ${error.message}` });
}
