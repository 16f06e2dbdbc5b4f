{{/* What the pods of both roles share. Takes the chart's context as "root", "role", and "grace" in seconds. */}}
{{- define "leadone.pod" -}}
{{- $values := .root.Values -}}
metadata:
  labels:
    {{- include "leadone.labels" .root | nindent 4 }}
    app.kubernetes.io/component: {{ .role }}
  annotations:
    # Settings are read only at the start, so a change must replace the pods.
    checksum/settings: {{ list $values.settings $values.secrets | toJson | sha256sum | quote }}
    {{- with $values.podAnnotations }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
spec:
  serviceAccountName: {{ include "leadone.name" .root }}
  automountServiceAccountToken: false
  # A Service named leadone would add variables that start with LEADONE_.
  enableServiceLinks: false
  # The pod's pause process then collects orphans, as an init would.
  shareProcessNamespace: true
  terminationGracePeriodSeconds: {{ int .grace }}
  securityContext:
    runAsNonRoot: true
    runAsUser: 10001
    runAsGroup: 10001
    fsGroup: 10001
    fsGroupChangePolicy: OnRootMismatch
    seccompProfile: {type: RuntimeDefault}
  imagePullSecrets: {{ toJson $values.image.pullSecrets }}
  nodeSelector: {{ toJson $values.nodeSelector }}
  tolerations: {{ toJson $values.tolerations }}
  topologySpreadConstraints:
    - maxSkew: 1
      topologyKey: kubernetes.io/hostname
      whenUnsatisfiable: ScheduleAnyway
      labelSelector:
        matchLabels:
          {{- include "leadone.selector" .root | nindent 10 }}
          app.kubernetes.io/component: {{ .role }}
  volumes:
    - {name: tmp, emptyDir: {}}
    {{- with $values.volumes }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
{{- end -}}

{{/* What the containers of both roles share. */}}
{{- define "leadone.container" -}}
image: {{ printf "%s:%v" .Values.image.repository (.Values.image.tag | default .Chart.AppVersion) | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
envFrom:
  - configMapRef: {name: {{ include "leadone.name" . }}}
  - secretRef: {name: {{ include "leadone.secretName" . | quote }}}
# Named one by one, so that no pod starts without them. A gateway would keep recordings where no worker looks.
env:
  {{- range list "LEADONE_REDIS_URL" "LEADONE_BLOB_STORE" }}
  - name: {{ . }}
    valueFrom:
      {{- if and (get $.Values.settings .) (not (get $.Values.secrets .)) }}
      configMapKeyRef: {name: {{ include "leadone.name" $ }}, key: {{ . }}}
      {{- else if and $.Values.secrets (not (get $.Values.secrets .)) }}
      {{- fail (printf "Set %s in settings or secrets." .) }}
      {{- else }}
      secretKeyRef: {name: {{ include "leadone.secretName" $ | quote }}, key: {{ . }}}
      {{- end }}
  {{- end }}
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities: {drop: [ALL]}
volumeMounts:
  - {name: tmp, mountPath: /tmp}
  {{- with .Values.volumeMounts }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end -}}
