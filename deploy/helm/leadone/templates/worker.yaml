{{- $worker := .Values.worker -}}
{{- $jobTimeout := .Values.settings.LEADONE_JOB_TIMEOUT_S | default 30 -}}
{{- $grace := $worker.terminationGracePeriodSeconds | default (addf 30 (mulf 4 $jobTimeout) | ceil) -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "leadone.name" . }}-worker
  labels: {{- include "leadone.labels" . | nindent 4 }}
spec:
  {{- if not $worker.autoscaling.enabled }}
  replicas: {{ $worker.replicas }}
  {{- end }}
  # A worker has no port to probe: it exits when it is unwell. So a new one must last before an old one goes.
  minReadySeconds: 20
  strategy:
    rollingUpdate: {maxUnavailable: 0}
  selector:
    matchLabels:
      {{- include "leadone.selector" . | nindent 6 }}
      app.kubernetes.io/component: worker
  template:
    {{- include "leadone.pod" (dict "root" . "role" "worker" "grace" $grace) | nindent 4 }}
      containers:
        - name: worker
          args: [worker]
          {{- include "leadone.container" . | nindent 10 }}
          resources: {{ toJson $worker.resources }}
{{- if $worker.autoscaling.enabled }}
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: {{ include "leadone.name" . }}-worker
  labels: {{- include "leadone.labels" . | nindent 4 }}
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: {{ include "leadone.name" . }}-worker}
  minReplicas: {{ $worker.replicas }}
  maxReplicas: {{ $worker.autoscaling.maxReplicas }}
  metrics:
    {{- range $lane, $jobs := $worker.autoscaling.jobsPerWorker }}
    - type: External
      external:
        metric:
          name: leadone_queue_depth
          selector:
            matchLabels: {lane: {{ $lane }}}
        target: {type: AverageValue, averageValue: {{ quote $jobs }}}
    {{- end }}
{{- end }}
