// Medplum's router over stores in memory, which refuse whatever its validator finds fault with.
import {
  getStatus,
  indexSearchParameterBundle,
  indexStructureDefinitionBundle,
  OperationOutcomeError,
  validateResource,
} from "@medplum/core";
import { readJson } from "@medplum/definitions";
import { FhirRouter, MemoryRepository } from "@medplum/fhir-router";

indexStructureDefinitionBundle(readJson("fhir/r4/profiles-types.json"));
indexStructureDefinitionBundle(readJson("fhir/r4/profiles-resources.json"));
indexSearchParameterBundle(readJson("fhir/r4/search-parameters.json"));
const heartRateProfiles = readJson("fhir/r4/profiles-others.json")
  .entry.map((entry) => entry.resource)
  .filter((profile) => ["vitalsigns", "heartrate"].includes(profile.id));

class ValidatingRepository extends MemoryRepository {
  createResourceSync(resource, ...rest) {
    const isHeartRate = resource.code?.coding?.some((coding) => coding.code === "8867-4");
    for (const profile of [undefined, ...(isHeartRate ? heartRateProfiles : [])]) {
      const issue = validateResource(resource, { profile });
      if (issue.length) throw new OperationOutcomeError({ resourceType: "OperationOutcome", issue });
    }
    return super.createResourceSync(resource, ...rest);
  }
}

const router = new FhirRouter();
const stores = new Map();

// A store whose name starts with "atomic" has Medplum's transactions on. Without them, it runs each as a batch.
export async function answerFhir(store, method, url, body) {
  if (!stores.has(store)) stores.set(store, new ValidatingRepository());
  const config = { transactions: store.startsWith("atomic") };
  const request = { method, url, pathname: "", params: {}, query: {}, body, config };
  const [outcome, resource] = await router.handleRequest(request, stores.get(store));
  return [getStatus(outcome), resource ?? outcome];
}
