# Every gateway reports the same figures for the deployment as a whole, so those take max, never sum.
#
# The metrics' labels:
#   method, route, status  on the HTTP metrics; the duration has no status.
#   lane     on the queue metrics: short, long (2 min to an hour), batch (in the blob store) or live (streams with new parts).
#   folder   on leadone_disk_room_bytes: store, blobs, or temporary (on the worker with the most room).
#   cause    on leadone_stalled_seconds: disk_full, or blob_store when that is unreachable.
#   stage    on the stage durations, which cover recordings of up to an hour.
#   reason   on leadone_job_failures_total: crashed (or hung), error, refused (by the worker), lost (the recording)
#            or disk_full.
#   webhook  on the webhook metrics.
#   outcome  on leadone_webhook_deliveries_total: delivered, retried, failed or expired.
groups:
  - name: leadone
    rules:
      - alert: LeadoneDown
        expr: absent(up{job="leadone"} == 1)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No gateway answers.

      - alert: LeadoneStoreUnreachable
        expr: leadone_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A gateway cannot reach the store, and refuses recordings.

      - alert: LeadoneNoWorkers
        expr: max(leadone_workers) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No worker is alive. Recordings are accepted, and wait.

      - alert: LeadoneQueueSlow
        expr: |
          max(leadone_queue_oldest_age_seconds{lane="short"}) > 30
          or max(leadone_queue_oldest_age_seconds{lane="long"}) > 600
          or max(leadone_queue_oldest_age_seconds{lane="live"}) > 60
          or max(leadone_queue_oldest_age_seconds{lane="batch"}) > 7200
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Jobs wait too long. Add workers.

      - alert: LeadoneStoreNearlyFull
        expr: max(leadone_store_memory_bytes) / max(leadone_store_memory_limit_bytes > 0) > 0.85
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: The store is over 85% full. Give it memory, or shorten retention.

      - alert: LeadoneDiskNearlyFull
        expr: min by (folder) (leadone_disk_room_bytes) > 0 < 1e9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: A disk has room for under 1 GB of new work.

      - alert: LeadoneDiskFull
        expr: min by (folder) (leadone_disk_room_bytes) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: A disk is too full for new work, which is refused. Free some room, or erase analyses.

      - alert: LeadoneJobsStalled
        expr: max by (cause) (leadone_stalled_seconds) > 60
        labels: {severity: critical}
        annotations:
          summary: Accepted recordings wait for room or for their blob store. The workers' logs say which.

      - alert: LeadoneErasuresOverdue
        expr: max(leadone_erasure_overdue_seconds) > 900
        labels: {severity: critical}
        annotations:
          summary: Erased or expired recordings are still in the blob store. The gateways' logs say why.

      - alert: LeadoneServerErrors
        expr: |
          sum(rate(leadone_http_requests_total{route=~"/v1/.*", status=~"5.."}[5m]))
          / sum(rate(leadone_http_requests_total{route=~"/v1/.*"}[5m])) > 0.02
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 2% of API requests get a 5xx answer.

      - alert: LeadoneAnalysesFailing
        expr: max by (reason) (increase(leadone_job_failures_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Analyses have failed. GET /v1/analyses?status=failed lists them.

      - alert: LeadoneDeliveriesRetrying
        expr: max by (webhook) (leadone_webhook_oldest_pending_age_seconds) > 2700
        labels: {severity: warning}
        annotations:
          summary: A delivery has been pending for over 45 minutes. GET /v1/analyses?delivery=pending lists them.

      - alert: LeadoneDeliveriesLost
        expr: max by (webhook) (increase(leadone_webhook_deliveries_total{outcome=~"failed|expired"}[1h])) > 0
        labels: {severity: critical}
        annotations:
          summary: Deliveries were given up. GET /v1/analyses?delivery=failed lists those to send again.

      - alert: LeadoneWebhookDisabled
        expr: max by (webhook) (leadone_webhook_disabled) == 1
        labels: {severity: critical}
        annotations:
          summary: A webhook answered 410 and gets no deliveries.

      - alert: LeadoneLabelDrift
        expr: |
          abs(
            max by (model, label) (increase(leadone_analyses_total[1d]))
            / on (model) group_left () (sum by (model) (max by (model, label) (increase(leadone_analyses_total[1d]))) > 200)
            -
            max by (model, label) (increase(leadone_analyses_total[7d] offset 1d))
            / on (model) group_left () (sum by (model) (max by (model, label) (increase(leadone_analyses_total[7d] offset 1d))) > 200)
          ) > 0.15
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: A label's share has moved by over 15 points from the week before. Look for a new device or app.

      # About the service, never about a patient: no rule here fires on a single urgent result.
      # Raise the share where the patients are sicker.
      - alert: LeadoneUrgentShareHigh
        expr: |
          (max(increase(leadone_priorities_total{priority="urgent"}[6h])) > 10)
          / sum(max by (priority) (increase(leadone_priorities_total[6h]))) > 0.05
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: Over 5% of results are urgent. Look for a faulty device or a wrong sampling rate.
