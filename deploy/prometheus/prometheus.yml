global:
  scrape_interval: 30s
  evaluation_interval: 30s

rule_files: [rules.yml]

scrape_configs:
  - job_name: heatbound
    authorization:
      credentials_file: /run/secrets/metrics_key
    # Docker's DNS answers a service's name with the address of each running replica.
    dns_sd_configs:
      - names: [api, worker, alerts, collector]
        type: A
        port: 8000
        refresh_interval: 15s
    relabel_configs:
      - source_labels: [__meta_dns_name]
        target_label: service
