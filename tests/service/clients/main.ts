// Uses the generated client as an app would, and prints what it saw. Arguments: URL, key, a table's path.

import { AnalysesApi, Configuration, ReportsApi, ResponseError, ServiceApi } from "./index";

declare const process: { argv: string[] };
declare function require(name: "fs"): { readFileSync(path: string, encoding: "utf8"): string };

async function main(basePath: string, accessToken: string, path: string) {
  const configuration = new Configuration({ basePath, accessToken });
  const analyses = new AnalysesApi(configuration);
  const reports = new ReportsApi(configuration);
  const table = require("fs").readFileSync(path, "utf8");
  const details = { samplingRateHz: 300, patientId: "Zoë+1", recordedAt: new Date("2025-03-01T09:30:00Z") };

  const samples = [null, ...table.split("\n").map(Number)];
  const samplesBody = { samples, unit: "mV", ...details };
  const fromJson = await analyses.createAnalysis({ samplesBody, prefer: "wait=60" });
  const queued = await analyses.uploadFile({ file: new Blob([table]), prefer: "respond-async", ...details });
  const id = queued.id;
  const fromFile = await analyses.getAnalysis({ id, prefer: "wait=60" });
  const span: number[] = fromFile.result!.evidenceSpanS;
  const page = await analyses.listAnalyses({ label: "af", limit: 1 });
  const nextPage = await analyses.listAnalyses({ label: "af", limit: 1, cursor: page.nextCursor! });
  const head = async (document: Blob) => (await document.text()).slice(0, 4);
  const documents = [
    await head(await reports.getHl7v2({ id })),
    await head(await reports.getReportPdf({ id })),
    String((await (await reports.getReportSvg({ id })).text()).includes("<svg")),
    ((await reports.getFhir({ id })) as { resourceType: string }).resourceType,
  ];
  const traceS = (await reports.getTrace({ id, startS: 1.5, durationS: 2 })).durationS;
  await analyses.deleteAnalysis({ id });
  const erased = await analyses.getAnalysis({ id }).catch((error: ResponseError) => error.response.status);

  const seen = {
    labels: [fromJson.result!.label, fromFile.result!.label],
    statuses: [queued.status, fromFile.status],
    patient_ids: [fromJson.patientId, fromFile.patientId],
    recorded_at: [fromJson.recordedAt, fromFile.recordedAt],
    span_s: span[1] - span[0],
    is_listed: page.analyses[0].id === id && nextPage.analyses[0].id === fromJson.id,
    documents,
    trace_s: traceS,
    erased,
    default_model: (await new ServiceApi(configuration).listModels()).models[0].name,
  };
  console.log(JSON.stringify(seen));
}

main(process.argv[2], process.argv[3], process.argv[4]);
