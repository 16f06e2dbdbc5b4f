# docker compose up -d --scale worker=4
# docker compose --profile monitoring up -d
# Settings come from the shell or from a .env file beside this one; docs/operations.md lists them.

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

services:
  gateway:
    <<: *leadone
    # Keys may be left out only because the port is published on loopback. Set them before you change that.
    command: [serve, --host, 0.0.0.0, --workers, "0", --allow-no-keys]
    ports: ["127.0.0.1:8000:8000"]
    networks: [default, store]
    environment:
      LEADONE_REDIS_URL: redis://redis
      LEADONE_BLOB_STORE: ${LEADONE_BLOB_STORE:-/blobs}
      LEADONE_API_KEYS:
      LEADONE_ALLOWED_HOSTS:
      LEADONE_CORS_ORIGINS:
      LEADONE_RATE_LIMIT_PER_MINUTE:
      LEADONE_MAX_BACKLOG:
      LEADONE_MAX_UPLOAD_MB:
      LEADONE_MAX_OPEN_UPLOADS:
      LEADONE_MAX_OPEN_STREAMS:
      LEADONE_STREAM_IDLE_S:
      LEADONE_LOG_LEVEL:
      AWS_ACCESS_KEY_ID:
      AWS_SECRET_ACCESS_KEY:
      AWS_REGION:
      AWS_ENDPOINT_URL:

  worker:
    <<: *leadone
    command: [worker]
    networks: [default, store]
    # A worker has no port. It exits when it is unwell, and the gateway's /readyz counts the living.
    healthcheck:
      disable: true
    deploy:
      replicas: 2
    environment:
      LEADONE_REDIS_URL: redis://redis
      LEADONE_BLOB_STORE: ${LEADONE_BLOB_STORE:-/blobs}
      LEADONE_WEBHOOKS:
      LEADONE_WEBHOOK_RETRY_DELAYS_S:
      LEADONE_JOB_TIMEOUT_S:
      LEADONE_RECORDING_TTL_S:
      LEADONE_RESULT_TTL_S:
      LEADONE_LOG_LEVEL:
      AWS_ACCESS_KEY_ID:
      AWS_SECRET_ACCESS_KEY:
      AWS_REGION:
      AWS_ENDPOINT_URL:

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
