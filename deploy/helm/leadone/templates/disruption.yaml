{{- range list "gateway" "worker" }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: {{ include "leadone.name" $ }}-{{ . }}
  labels: {{- include "leadone.labels" $ | nindent 4 }}
spec:
  maxUnavailable: {{ $.Values.maxUnavailable }}
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      {{- include "leadone.selector" $ | nindent 6 }}
      app.kubernetes.io/component: {{ . }}
{{- end }}
