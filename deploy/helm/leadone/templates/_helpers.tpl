{{/* Short enough to take "-gateway" within the 63 characters of a name. */}}
{{- define "leadone.name" -}}
{{- $name := ternary .Release.Name (printf "%s-leadone" .Release.Name) (contains "leadone" .Release.Name) -}}
{{- $name | trunc 54 | trimSuffix "-" -}}
{{- end -}}

{{- define "leadone.selector" -}}
app.kubernetes.io/name: leadone
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{- define "leadone.labels" -}}
{{ include "leadone.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end -}}

{{- define "leadone.secretName" -}}
{{- if .Values.secrets -}}
{{ include "leadone.name" . }}-secrets
{{- else -}}
{{ required "Set existingSecret or secrets." .Values.existingSecret }}
{{- end -}}
{{- end -}}

{{/* A map of variables, with every value as text. */}}
{{- define "leadone.variables" -}}
{{- range $name, $value := . }}
{{- if not (regexMatch "^[A-Z][A-Z0-9_]*$" $name) }}
{{- fail (printf "%s is no variable's name. Write it in full, as in LEADONE_MAX_BACKLOG." $name) }}
{{- end }}
{{- if not (kindIs "invalid" $value) }}
{{ $name }}: {{ ternary $value (toRawJson $value) (kindIs "string" $value) | quote }}
{{- end }}
{{- end }}
{{- end -}}
