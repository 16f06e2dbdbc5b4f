# docker compose up -d --scale worker=4
# docker compose --profile monitoring up -d
# Settings come from the shell or from a .env file beside this one; docs/operations.md lists them.
# The store's settings are fixed here, except REDIS_MAXMEMORY, its memory limit.
# For LEADONE_CONFIG, LEADONE_MODEL_DIR or a webhook's certificates, add the variable and a mount below.

x-leadone: &leadone
  build: .
  restart: unless-stopped
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 30s
  volumes: ["blobs:/blobs"]
  depends_on:
    redis:
      condition: service_healthy
  logging: &logging
    driver: local

# A setting that holds a secret goes only to the service that needs it, below.
x-settings: &settings
  LEADONE_REDIS_URL: redis://redis
  LEADONE_BLOB_STORE: ${LEADONE_BLOB_STORE:-/blobs}
  LEADONE_FORMER_BLOB_STORES:
  LEADONE_TOKEN_ISSUERS:
  LEADONE_ALLOWED_HOSTS:
  LEADONE_CORS_ORIGINS:
  LEADONE_RATE_LIMIT_PER_MINUTE:
  LEADONE_USER_RATE_LIMIT_PER_MINUTE:
  LEADONE_MAX_BACKLOG:
  LEADONE_MAX_UPLOAD_MB:
  LEADONE_BODY_TIMEOUT_S:
  LEADONE_MAX_OPEN_UPLOADS:
  LEADONE_MAX_OPEN_STREAMS:
  LEADONE_STREAM_IDLE_S:
  LEADONE_JOB_TIMEOUT_S:
  LEADONE_RECORDING_TTL_S:
  LEADONE_RESULT_TTL_S:
  LEADONE_UNSIGNED_TTL_S:
  LEADONE_WEBHOOK_RETRY_DELAYS_S:
  LEADONE_LOG_LEVEL:

# All that the S3 client reads. One that names a file needs a mount too.
# AWS_ENDPOINT_URL_S3 takes precedence over AWS_ENDPOINT_URL.
x-s3: &s3
  AWS_ACCESS_KEY_ID:
  AWS_ALLOW_INVALID_CERTIFICATES:
  AWS_CHECKSUM_ALGORITHM:
  AWS_CONDITIONAL_PUT:
  AWS_CONNECT_TIMEOUT:
  AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE:
  AWS_CONTAINER_CREDENTIALS_FULL_URI:
  AWS_CONTAINER_CREDENTIALS_RELATIVE_URI:
  AWS_COPY_IF_NOT_EXISTS:
  AWS_DEFAULT_CONTENT_TYPE:
  AWS_DEFAULT_REGION:
  AWS_DISABLE_BULK_DELETE:
  AWS_DISABLE_TAGGING:
  AWS_ENDPOINT:
  AWS_ENDPOINT_URL:
  AWS_ENDPOINT_URL_S3:
  AWS_ENDPOINT_URL_STS:
  AWS_HTTP1_ONLY:
  AWS_HTTP2_KEEP_ALIVE_INTERVAL:
  AWS_HTTP2_KEEP_ALIVE_TIMEOUT:
  AWS_HTTP2_KEEP_ALIVE_WHILE_IDLE:
  AWS_HTTP2_ONLY:
  AWS_IMDSV1_FALLBACK:
  AWS_METADATA_ENDPOINT:
  AWS_POOL_IDLE_TIMEOUT:
  AWS_POOL_MAX_IDLE_PER_HOST:
  AWS_PROXY_CA_CERTIFICATE:
  AWS_PROXY_EXCLUDES:
  AWS_PROXY_URL:
  AWS_RANDOMIZE_ADDRESSES:
  AWS_READ_TIMEOUT:
  AWS_REGION:
  AWS_REQUEST_PAYER:
  AWS_ROLE_ARN:
  AWS_ROLE_SESSION_NAME:
  AWS_S3_EXPRESS:
  AWS_SECRET_ACCESS_KEY:
  AWS_SERVER_SIDE_ENCRYPTION:
  AWS_SESSION_TOKEN:
  AWS_SKIP_SIGNATURE:
  AWS_SSE_BUCKET_KEY_ENABLED:
  AWS_SSE_CUSTOMER_KEY_BASE64:
  AWS_SSE_KMS_KEY_ID:
  AWS_TOKEN:
  AWS_UNSIGNED_PAYLOAD:
  AWS_USER_AGENT:
  AWS_VIRTUAL_HOSTED_STYLE_REQUEST:
  AWS_WEB_IDENTITY_TOKEN_FILE:

services:
  gateway:
    <<: *leadone
    # Keys may be left out only because the port is published on loopback. Set them before you change that.
    command: [serve, --host, 0.0.0.0, --workers, "0", --allow-no-keys]
    ports: ["127.0.0.1:8000:8000"]
    networks: [default, store]
    environment:
      <<: [*settings, *s3]
      LEADONE_API_KEYS:

  worker:
    <<: *leadone
    command: [worker]
    stop_grace_period: 150s # A job in hand may take four times LEADONE_JOB_TIMEOUT_S.
    networks: [default, store]
    # A worker has no port. It exits when it is unwell, and the gateway's /readyz counts the living.
    healthcheck:
      disable: true
    deploy:
      replicas: 2
    environment:
      <<: [*settings, *s3]
      LEADONE_WEBHOOKS:

  redis:
    image: redis:7.2-alpine
    restart: unless-stopped
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --save
      - ""
      - --maxmemory
      - ${REDIS_MAXMEMORY:-2gb}
      - --maxmemory-policy
      - noeviction
      - --crash-log-enabled
      - "no"
      # The log of slow commands would keep the start of recordings. From Valkey 8.1, also set
      # commandlog-request-larger-than and commandlog-reply-larger-than to -1.
      - --slowlog-log-slower-than
      - "-1"
    networks: [store]
    volumes: ["redis:/data"]
    logging: *logging
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 2s
      retries: 60

  prometheus:
    image: prom/prometheus:v2.53.0
    profiles: [monitoring]
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:11.1.0
    profiles: [monitoring]
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/datasource.yml:/etc/grafana/provisioning/datasources/leadone.yml:ro
      - ./deploy/grafana/dashboards.yml:/etc/grafana/provisioning/dashboards/leadone.yml:ro
      - ./deploy/grafana/dashboard.json:/etc/grafana/dashboards/leadone.json:ro
      - grafana:/var/lib/grafana

networks:
  store:
    internal: true

volumes:
  blobs:
  redis:
  prometheus:
  grafana:
