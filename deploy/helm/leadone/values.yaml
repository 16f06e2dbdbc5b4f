# docs/deployment.md describes the chart, and docs/operations.md the settings.

image:
  # No image is published. Build the Dockerfile, and push it to a registry of your own.
  repository: leadone
  tag: "" # The chart's appVersion if empty.
  pullPolicy: IfNotPresent
  pullSecrets: []

# Any LEADONE_ or AWS_ variable, for gateways and workers alike. A list or a map is passed on as JSON.
settings: {}
#  LEADONE_BLOB_STORE: s3://my-bucket/leadone
#  AWS_REGION: eu-west-1

# A Secret of your own, whose keys are variables too: LEADONE_REDIS_URL, LEADONE_API_KEYS and the like.
existingSecret: leadone
# Or give them here, and the chart makes the Secret. Helm then keeps them in the release's history.
secrets: {}

serviceAccount:
  annotations: {} # For a role in place of S3 keys.

service:
  type: ClusterIP
  port: 80

gateway:
  replicas: 2
  # A gateway stops within 20 s, after the 5 s in which its address is withdrawn.
  terminationGracePeriodSeconds: 30
  resources:
    requests: {cpu: 500m, memory: 512Mi}
    limits: {cpu: "2", memory: 2Gi}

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
    enabled: true
    maxReplicas: 20
    # The unfinished jobs that call for one worker, by lane. The lane that calls for the most decides.
    jobsPerWorker: {short: 50, long: 5, batch: 1, live: 20}

# How many gateways, and how many workers, a drain of nodes may take away at once.
maxUnavailable: 1

# These two need the Prometheus Operator.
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
