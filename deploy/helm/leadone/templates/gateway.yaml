{{- $gateway := .Values.gateway -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "leadone.name" . }}-gateway
  labels: {{- include "leadone.labels" . | nindent 4 }}
spec:
  replicas: {{ $gateway.replicas }}
  strategy:
    rollingUpdate: {maxUnavailable: 0}
  selector:
    matchLabels:
      {{- include "leadone.selector" . | nindent 6 }}
      app.kubernetes.io/component: gateway
  template:
    {{- include "leadone.pod" (dict "root" . "role" "gateway" "grace" $gateway.terminationGracePeriodSeconds) | nindent 4 }}
      containers:
        - name: gateway
          args: [serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
          {{- include "leadone.container" . | nindent 10 }}
          resources: {{ toJson $gateway.resources }}
          ports:
            - {name: http, containerPort: 8000}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
            failureThreshold: 6
          # Not /readyz, which fails on every gateway at once while no worker is alive. Recordings are still taken then.
          readinessProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          lifecycle:
            # Requests keep coming until every node has heard that the pod is going.
            preStop:
              exec: {command: [sleep, "5"]}
---
apiVersion: v1
kind: Service
metadata:
  name: {{ include "leadone.name" . }}
  labels: {{- include "leadone.labels" . | nindent 4 }}
spec:
  type: {{ .Values.service.type }}
  selector:
    {{- include "leadone.selector" . | nindent 4 }}
    app.kubernetes.io/component: gateway
  ports:
    - {name: http, port: {{ .Values.service.port }}, targetPort: http}
