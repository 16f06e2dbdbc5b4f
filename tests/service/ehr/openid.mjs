// Serves any number of oidc-provider issuers, each at /NAME, with a sign-in form that takes any user name.
// PUT /NAME with {keys, redirects} starts or replaces one, and with {down: true} makes it answer 503.
// GET /NAME gives the number of requests that it has had for its discovery document and its keys.
import { createServer } from "node:http";
import { json, text } from "node:stream/consumers";
import Provider from "oidc-provider";

const API_SCOPE = "leadone.read leadone.review";
const FORM = `<!doctype html><title>Provider</title><link rel="icon" href="data:,"><form method="post">
  <input name="user"><button>Continue</button><button name="refuse" value="yes">Refuse</button></form>`;

const server = createServer();
await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
const url = `http://127.0.0.1:${server.address().port}`;
const providers = new Map();
const fetches = new Map();

function newProvider(name, { keys, redirects }) {
  const signing = { alg: keys[0].alg, kid: keys[0].kid };
  const client = { token_endpoint_auth_method: "none", id_token_signed_response_alg: signing.alg };
  const displayName = (user) => ({ name: `Name of ${user}` });
  return new Provider(`${url}/${name}`, {
    jwks: { keys },
    clients: [{ client_id: "page", redirect_uris: redirects, ...client }],
    claims: { profile: ["name"] },
    findAccount: (_context, user) => ({ accountId: user, claims: () => ({ sub: user, ...displayName(user) }) }),
    extraTokenClaims: (_context, token) => displayName(token.accountId),
    clientBasedCORS: (_context, origin) => redirects.some((address) => address.startsWith(`${origin}/`)),
    interactions: { url: (_context, { uid }) => `/${name}/interaction/${uid}` },
    // The built-in pages load fonts from the internet.
    renderError: (context, error) => (context.body = error),
    features: {
      devInteractions: { enabled: false },
      resourceIndicators: {
        getResourceServerInfo: () => ({ scope: `openid ${API_SCOPE}`, accessTokenFormat: "jwt", jwt: { sign: signing } }),
      },
    },
  });
}

/** Only users whose name starts with "dr" are granted leadone's scopes. */
async function interact(provider, request, response) {
  const { params } = await provider.interactionDetails(request, response);
  if (request.method === "GET") return response.writeHead(200, { "content-type": "text/html" }).end(FORM);
  const form = new URLSearchParams(await text(request));
  if (form.has("refuse")) {
    const refusal = { error: "access_denied", error_description: "<b>Not today</b>" };
    return provider.interactionFinished(request, response, refusal);
  }
  const accountId = form.get("user");
  const grant = new provider.Grant({ accountId, clientId: params.client_id });
  grant.addOIDCScope("openid profile");
  if (params.resource) grant.addResourceScope(params.resource, "openid"); // It issues no token without a scope.
  if (params.resource && accountId.startsWith("dr")) grant.addResourceScope(params.resource, API_SCOPE);
  else if (params.resource) grant.rejectResourceScope(params.resource, API_SCOPE);
  const outcome = { login: { accountId }, consent: { grantId: await grant.save() } };
  return provider.interactionFinished(request, response, outcome);
}

server.on("request", async (request, response) => {
  const [, name, path] = request.url.match(/^\/([^/]*)(.*)/);
  if (!path) {
    if (request.method === "PUT") {
      const wanted = await json(request);
      providers.set(name, wanted.down ? null : newProvider(name, wanted));
    }
    return response.end(String(fetches.get(name) ?? 0));
  }
  if (/^\/(jwks|\.well-known)/.test(path)) fetches.set(name, (fetches.get(name) ?? 0) + 1);
  const provider = providers.get(name);
  if (!provider) return response.writeHead(503).end();
  if (path.startsWith("/interaction/")) return interact(provider, request, response);
  request.originalUrl = request.url;
  request.url = path;
  return provider.callback()(request, response);
});
console.log(`ready at ${url}`);
