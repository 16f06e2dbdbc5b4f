// Serves oidc-provider at /oauth and FHIR stores at /fhir/NAME. The argument is a file that lists OAuth2's clients.
// A store whose name holds "secured" wants a live token. DELETE /tokens revokes all, and answers with their count.
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";
import Provider from "oidc-provider";
import { answerFhir } from "./fhir.mjs";

const SCOPES = ["system/*.write", "system/Patient.cs", "system/Observation.cs", "system/DiagnosticReport.cs"];
const SMART_MAX_ASSERTION_S = 300;

const server = createServer();
await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
const url = `http://127.0.0.1:${server.address().port}`;

const grant = { grant_types: ["client_credentials"], redirect_uris: [], response_types: [], scope: SCOPES.join(" ") };
const provider = new Provider(`${url}/oauth`, {
  clients: JSON.parse(readFileSync(process.argv[2])).map((client) => ({ ...grant, ...client })),
  scopes: [...SCOPES, "system/*.read"],
  features: { clientCredentials: { enabled: true }, devInteractions: { enabled: false } },
  enabledJWA: { clientAuthSigningAlgValues: ["RS384", "ES384"] },
  ttl: { ClientCredentials: (_context, _token, client) => (client.clientId === "brief" ? 4 : 600) },
  assertJwtClientAuthClaimsAndHeader(_context, claims, header) {
    const isSmart = header.typ === "JWT" && header.kid && claims.aud === `${url}/oauth/token`;
    if (!isSmart || claims.exp > Date.now() / 1000 + SMART_MAX_ASSERTION_S) throw new Error("not as SMART asks");
  },
});
const answerOAuth = provider.callback();
const tokens = [];
provider.on("client_credentials.saved", (token) => tokens.push(token));

// As on Microsoft's server, a conditional create takes the right to search as well.
function allows(scope = "", { url: type, ifNoneExist }) {
  const granted = scope.split(" ");
  return granted.includes(`system/${type}.cs`) || (granted.includes("system/*.write") && !ifNoneExist);
}

async function answer(request) {
  if (request.url === "/tokens") {
    const revoked = await Promise.all(tokens.splice(0).map((token) => token.destroy()));
    return [200, revoked.length];
  }
  const [, store, path] = request.url.match(/^\/fhir\/([^/]+)\/?(.*)/);
  const body = request.method === "POST" ? await json(request) : undefined;
  if (body && store.includes("secured")) {
    const token = await provider.ClientCredentials.find(request.headers.authorization?.replace(/^Bearer /, ""));
    if (!token) return [401, {}];
    if (!body.entry.every((entry) => allows(token.scope, entry.request))) return [403, {}];
  }
  return answerFhir(store, request.method, path, body);
}

server.on("request", async (request, response) => {
  if (request.url.startsWith("/oauth/")) {
    request.originalUrl = request.url;
    request.url = request.url.slice("/oauth".length);
    return answerOAuth(request, response);
  }
  const [status, body] = await answer(request);
  response.writeHead(status, { "content-type": "application/fhir+json" }).end(JSON.stringify(body));
});
console.log(`ready at ${url}`);
