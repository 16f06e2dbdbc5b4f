{{- range list "LEADONE_API_KEYS" "LEADONE_WEBHOOKS" "AWS_SECRET_ACCESS_KEY" }}
{{- if get $.Values.settings . }}
{{- fail (printf "%s is a secret. Move it from settings to your Secret, or to secrets." .) }}
{{- end }}
{{- end }}
{{- $blobs := get .Values.secrets "LEADONE_BLOB_STORE" | default (get .Values.settings "LEADONE_BLOB_STORE") }}
{{- if and $blobs (not (hasPrefix "s3://" $blobs)) (not .Values.volumeMounts) }}
{{- fail "LEADONE_BLOB_STORE must be s3://bucket/prefix, or a folder in volumeMounts that all pods share." }}
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "leadone.name" . }}
  labels: {{- include "leadone.labels" . | nindent 4 }}
data: {{- include "leadone.variables" .Values.settings | default "{}" | trim | nindent 2 }}
{{- with .Values.secrets }}
---
apiVersion: v1
kind: Secret
metadata:
  name: {{ include "leadone.secretName" $ }}
  labels: {{- include "leadone.labels" $ | nindent 4 }}
# Not stringData, in which a key that an upgrade drops would live on.
data:
  {{- range $name, $text := include "leadone.variables" . | fromYaml }}
  {{ $name }}: {{ b64enc $text | quote }}
  {{- end }}
{{- end }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: {{ include "leadone.name" . }}
  labels: {{- include "leadone.labels" . | nindent 4 }}
  annotations: {{ toJson .Values.serviceAccount.annotations }}
