# docs/deployment.md describes the chart, and docs/operations.md the settings.

image:
  # No image is published. Build the Dockerfile, and push it to a registry of your own.
  repository: leadone
  tag: "" # The chart's appVersion if empty.
  pullPolicy: IfNotPresent
  pullSecrets: []

# Any LEADONE_ or AWS_ variable, for gateways and workers alike. A list or a map is passed on as JSON.
# A change replaces the pods.
settings: {}
#  LEADONE_BLOB_STORE: s3://my-bucket/leadone
#  AWS_REGION: eu-west-1

# A Secret of your own, whose keys are variables too: LEADONE_REDIS_URL, LEADONE_API_KEYS and the like.
# After you change it, run `kubectl rollout restart`.
existingSecret: leadone
# Or give them here, and the chart makes the Secret. Helm then keeps them in the release's history.
secrets: {}

serviceAccount:
  annotations: {} # For a role in place of S3 keys.

service:
  type: ClusterIP
  port: 80

# Gateways are probed at /healthz, so that they accept recordings while no worker is alive.
gateway:
  replicas: 2
  # A gateway stops within 20 s, after the 5 s in which its address is withdrawn.
  terminationGracePeriodSeconds: 30
  resources:
    requests: {cpu: 500m, memory: 512Mi}
    limits: {cpu: "2", memory: 2Gi}

# Workers need no probe, because an unhealthy one exits. Another worker repeats a step that is cut short.
worker:
  replicas: 2 # With autoscaling, the fewest.
  # If empty, 30 s more than a job in hand may take: four times LEADONE_JOB_TIMEOUT_S.
  terminationGracePeriodSeconds:
  resources:
    # The storage is for /tmp, where a large upload is unpacked.
    requests: {cpu: "1", memory: 512Mi, ephemeral-storage: 4Gi}
    limits: {cpu: "2", memory: 2Gi}
  autoscaling:
    # Needs leadone_queue_depth as an external metric. Without it the workers stay at `replicas`.
    # Every gateway reports the same depth and the autoscaler adds series up, so the metric must take their max.
    # In the values of prometheus-adapter's chart:
    #   rules:
    #     external:
    #       - seriesQuery: leadone_queue_depth
    #         resources: {overrides: {namespace: {resource: namespace}}}
    #         metricsQuery: max by (lane) (<<.Series>>{<<.LabelMatchers>>})
    enabled: true
    maxReplicas: 20
    # The unfinished jobs that call for one worker, by lane. The lane that calls for the most decides.
    jobsPerWorker: {short: 50, long: 5, batch: 1, live: 20}

# How many gateways, and how many workers, a drain of nodes may take away at once.
maxUnavailable: 1

# These two need the Prometheus Operator. The alerts treat all that one Prometheus scrapes as one deployment.
monitoring:
  serviceMonitor: false
  alerts: false
  labels: {} # Those by which your Prometheus selects both.

# For LEADONE_CONFIG, LEADONE_MODEL_DIR, a webhook's certificates, or a shared folder of blobs.
volumes: []
volumeMounts: []

nodeSelector: {}
tolerations: []
podAnnotations: {}

# The arithmetic behind "10,000 patients on patches" in docs/deployment.md.
# One second for each patient and day is 10,000 / 86,400 = 0.116 cores. Samples are kept for a day, results for seven.
# A part's average cost weights its cost at 1, 12 and 24 h into the stream as 1, 2 and 1.
# For a worker, those three costs are 42, 78 and 123 ms.
#
#                    A file a day                         A part a minute, closed daily
#   Workers' cores   18.2 s: 2.1                          1,440 x 80 ms + 16.6 s = 132 s: 15.3
#   Gateways' cores  0.28 s: 0.03 (run at least two)      1,440 x 8.8 ms + 0.08 s = 12.8 s: 1.5
#   Store's core     0.1 s: 1%                            1,440 x 3.2 ms + 0.1 s = 4.7 s: 55%
#   Store's memory   70,000 x 165 kB = 12 GB              80,000 x (171 kB + 1,440 x 70 B) = 22 GB
#   Blobs            10,000 x (52 + 7 x 2) MB = 0.7 TB    up to 1.2 TB, with the open day
#
# Each part makes six requests to the blob store, rewrites its stream's state there (up to 2 MB), and writes its
# result to the store. At 167 parts a second, that is 1,000 requests, about 180 MB each way, and up to 28 MB of the
# store's log. Parts of five minutes divide all three by five. The figures omit S3's delay and its client's CPU time.
