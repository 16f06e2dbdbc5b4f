# For `promtool test rules`.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 10m
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="leadone", instance="a"}', values: 1x80}
      - {series: 'up{job="leadone", instance="b"}', values: 0x80}
      - {series: 'leadone_workers{instance="a"}', values: 2x59 0x20}
      - {series: 'leadone_store_memory_bytes{instance="a"}', values: 90x80}
      - {series: 'leadone_store_memory_limit_bytes{instance="a"}', values: 0x59 100x20}
      - {series: 'leadone_job_failures_total{instance="a", reason="crashed"}', values: 0x59 1x20}
    promql_expr_test:
      - {expr: 'ALERTS', eval_time: 50m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 70m
        exp_samples:
          - {labels: '{alertname="LeadoneNoWorkers"}', value: 1}
          - {labels: '{alertname="LeadoneStoreNearlyFull"}', value: 1}
          - {labels: '{alertname="LeadoneAnalysesFailing"}', value: 1}

  - interval: 5m
    input_series:
      - {series: 'leadone_analyses_total{model="cascade", label="normal"}', values: 0+9x576 5189+5x300}
      - {series: 'leadone_analyses_total{model="cascade", label="noisy"}', values: 0+1x576 581+5x300}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="LeadoneLabelDrift"}', eval_time: 2d, exp_samples: []}
      - expr: count(ALERTS{alertname="LeadoneLabelDrift", alertstate="firing"})
        eval_time: 3d
        exp_samples: [{labels: '{}', value: 2}]

  # One urgent result on a quiet server, a few among many, and then a fifth of all.
  - interval: 10m
    input_series:
      - {series: 'leadone_priorities_total{priority="routine"}', values: 0x36 0+100x72}
      - {series: 'leadone_priorities_total{priority="urgent"}', values: 0x5 1x30 1+1x36 37+25x35}
    promql_expr_test:
      - {expr: 'ALERTS{alertname="LeadoneUrgentShareHigh"}', eval_time: 5h, exp_samples: []}
      - {expr: 'ALERTS{alertname="LeadoneUrgentShareHigh"}', eval_time: 12h, exp_samples: []}
      - expr: count(ALERTS{alertname="LeadoneUrgentShareHigh", alertstate="firing"})
        eval_time: 17h
        exp_samples: [{labels: '{}', value: 1}]

  # One delivery whose retries are hours apart, beside a busy webhook whose retries succeed.
  - interval: 10m
    input_series:
      - {series: 'leadone_webhook_oldest_pending_age_seconds{webhook="ehr"}', values: 0+600x40 0x5}
      - {series: 'leadone_webhook_deliveries_total{webhook="ehr", outcome="retried"}', values: 7x46}
      - {series: 'leadone_webhook_oldest_pending_age_seconds{webhook="app"}', values: 30x46}
      - {series: 'leadone_webhook_deliveries_total{webhook="app", outcome="retried"}', values: 0+5x46}
      - {series: 'up{job="leadone"}', values: 1x46}
    promql_expr_test:
      - {expr: 'ALERTS', eval_time: 40m, exp_samples: []}
      - expr: count by (alertname, webhook) (ALERTS{alertstate="firing"})
        eval_time: 6h
        exp_samples: [{labels: '{alertname="LeadoneDeliveriesRetrying", webhook="ehr"}', value: 1}]
      - {expr: 'ALERTS', eval_time: 7h, exp_samples: []}

  # Short hitches, and then lasting faults of the disks and the blob store.
  - interval: 1m
    input_series:
      - {series: 'leadone_disk_room_bytes{folder="store"}', values: 5000000000x20 0x20}
      - {series: 'leadone_disk_room_bytes{folder="temporary"}', values: 5000000000x20 500000000x20}
      - {series: 'leadone_stalled_seconds{cause="disk_full"}', values: 10x20 0+60x20}
      - {series: 'leadone_erasure_overdue_seconds', values: 70x20 0+60x20}
      - {series: 'up{job="leadone"}', values: 1x41}
    promql_expr_test:
      - {expr: 'ALERTS', eval_time: 20m, exp_samples: []}
      - expr: count by (alertname, folder, cause) (ALERTS{alertstate="firing"})
        eval_time: 40m
        exp_samples:
          - {labels: '{alertname="LeadoneDiskFull", folder="store"}', value: 1}
          - {labels: '{alertname="LeadoneDiskNearlyFull", folder="temporary"}', value: 1}
          - {labels: '{alertname="LeadoneJobsStalled", cause="disk_full"}', value: 1}
          - {labels: '{alertname="LeadoneErasuresOverdue"}', value: 1}
