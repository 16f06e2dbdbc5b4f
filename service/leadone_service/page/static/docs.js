// Swagger UI on this server's own specification, with requests that work as they are first filled in.

const EXAMPLE_S = 10;

const fetchJson = async (path) => (await fetch(path)).json();
const [spec, example] = await Promise.all([fetchJson("openapi.json"), fetchJson("examples/af")]);

example.samples.length = EXAMPLE_S * example.sampling_rate_hz;
spec.paths["/v1/analyses"].post.requestBody.content["application/json"].example = example;
// Swagger UI would fill these with "string" and 0.
for (const field of Object.values(spec.components.schemas.UploadForm.properties)) field.example = "";
// A proxy may serve all this under a path.
spec.servers = [{ url: new URL(".", location).href.replace(/\/$/, "") }];

SwaggerUIBundle({
  spec,
  dom_id: "#viewer",
  tryItOutEnabled: true,
  validatorUrl: null, // Its badge would send this server's address to another host.
  syntaxHighlight: false, // It takes seconds over thousands of samples.
});
