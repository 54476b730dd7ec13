global:
  scrape_interval: 10s
  evaluation_interval: 10s

rule_files: [alerts.yml]

scrape_configs:
  # The alerts expect this job name.
  - job_name: pemea-gateway
    static_configs:
      - targets: ["gateway1.example:5982", "gateway2.example:5982"]
