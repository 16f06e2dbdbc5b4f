apiVersion: 1
providers:
  - name: leadone
    type: file
    options:
      path: /etc/grafana/dashboards
