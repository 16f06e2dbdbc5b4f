global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # Every gateway, by the name that compose gives them. Workers report through the store.
  - job_name: leadone
    dns_sd_configs:
      - names: [gateway]
        type: A
        port: 8000
