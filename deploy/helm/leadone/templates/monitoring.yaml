{{- $labels := merge (include "leadone.labels" . | fromYaml) .Values.monitoring.labels -}}
{{- if .Values.monitoring.serviceMonitor }}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "leadone.name" . }}
  labels: {{ toJson $labels }}
spec:
  # Makes the job "leadone", which the alerts look for.
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels: {{- include "leadone.selector" . | nindent 6 }}
  endpoints:
    - {port: http, path: /metrics, interval: 15s}
{{- end }}
{{- if .Values.monitoring.alerts }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: {{ include "leadone.name" . }}
  labels: {{ toJson $labels }}
spec:
  {{- /* The file is a link to deploy/prometheus/alerts.yml. */}}
  groups: {{ (.Files.Get "alerts.yml" | fromYaml).groups | required "alerts.yml must be a symbolic link." | toYaml | nindent 4 }}
{{- end }}
