import java.io.File;
import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.time.OffsetDateTime;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.openapitools.client.ApiClient;
import org.openapitools.client.ApiException;
import org.openapitools.client.api.AnalysesApi;
import org.openapitools.client.api.ReportsApi;
import org.openapitools.client.api.ServiceApi;
import org.openapitools.client.api.StreamsApi;
import org.openapitools.client.model.Analysis;
import org.openapitools.client.model.AnalysisPage;
import org.openapitools.client.model.SamplesBody;
import org.openapitools.client.model.StreamOptions;
import org.openapitools.client.model.StreamPart;

/**
 * Uses the generated client as an app would, and prints what it saw. Arguments: URL, key, a table's path.
 * It runs on Java's default HttpClient, which offers h2c, and sends the file in chunks.
 */
public class Main {
  public static void main(String[] arguments) throws Exception {
    ApiClient client = new ApiClient();
    client.updateBaseUri(arguments[0]);
    client.setRequestInterceptor(request -> request.header("Authorization", "Bearer " + arguments[1]));
    AnalysesApi analyses = new AnalysesApi(client);
    ReportsApi reports = new ReportsApi(client);
    File table = new File(arguments[2]);
    String patient = "Zoë+1";
    OffsetDateTime time = OffsetDateTime.parse("2025-03-01T09:30:00Z");

    List<Double> samples = new ArrayList<>();
    samples.add(null);
    Files.readAllLines(table.toPath()).forEach(line -> samples.add(Double.valueOf(line)));
    SamplesBody body =
        new SamplesBody().samples(samples).samplingRateHz(300.0).unit("mV").patientId(patient).recordedAt(time);
    Analysis fromJson =
        analyses.createAnalysis(body, null, null, null, null, null, null, null, null, "wait=60", null, null, null, null);
    Analysis queued =
        analyses.uploadFile(table, "respond-async", null, null, null, patient, time, 300.0, null, null, null, null, null, null);
    String id = queued.getId();
    Analysis fromFile = analyses.getAnalysis(id, "wait=60");
    List<Double> span = fromFile.getResult().getEvidenceSpanS();
    AnalysisPage page = analyses.listAnalyses(null, "af", null, null, 1, null, null, null, null);
    AnalysisPage nextPage = analyses.listAnalyses(null, "af", null, null, 1, page.getNextCursor(), null, null, null);
    List<Object> documents =
        List.of(
            text(reports.getHl7v2(id, null)).substring(0, 4),
            text(reports.getReportPdf(id, null)).substring(0, 4),
            String.valueOf(text(reports.getReportSvg(id, null)).contains("<svg")),
            ((Map<?, ?>) reports.getFhir(id, null)).get("resourceType"));
    double traceS = reports.getTrace(id, 1.5, 2.0, null).getDurationS();
    StreamsApi streams = new StreamsApi(client);
    String streamId = streams.openStream(new StreamOptions().samplingRateHz(300.0).unit("mV")).getId();
    streams.putStreamPart(streamId, 1, new StreamPart().samples(samples.subList(4000, samples.size())));
    List<Integer> missing = streams.getStream(streamId).getMissingParts();
    streams.putStreamPart(streamId, missing.get(0), new StreamPart().samples(samples.subList(0, 4000)));
    if (!streams.closeStream(streamId, 2, null, "wait=60").getResult().equals(fromJson.getResult())) {
      throw new AssertionError("the stream's result is not that of the whole");
    }
    analyses.deleteAnalysis(id);
    int erased = 200;
    try {
      analyses.getAnalysis(id, null);
    } catch (ApiException error) {
      erased = error.getCode();
    }

    Map<String, Object> seen =
        Map.of(
            "labels", List.of(fromJson.getResult().getLabel(), fromFile.getResult().getLabel()),
            "statuses", List.of(queued.getStatus(), fromFile.getStatus()),
            "patient_ids", List.of(fromJson.getPatientId(), fromFile.getPatientId()),
            "recorded_at", List.of(fromJson.getRecordedAt(), fromFile.getRecordedAt()),
            "span_s", span.get(1) - span.get(0),
            "is_listed", firstId(page).equals(id) && firstId(nextPage).equals(fromJson.getId()),
            "documents", documents,
            "trace_s", traceS,
            "erased", erased,
            "default_model", new ServiceApi(client).listModels().getModels().get(0).getName());
    client.getObjectMapper().writeValue(System.out, seen);
  }

  private static String firstId(AnalysisPage page) {
    return page.getAnalyses().get(0).getId();
  }

  private static String text(File document) throws IOException {
    return Files.readString(document.toPath(), StandardCharsets.ISO_8859_1);
  }
}
