# docs/monitoring.md says what to do about each.
# Every API process reports the whole installation's gauges, so those are read through max().
groups:
  - name: heatbound-processes
    rules:
      - alert: HeatboundProcessDown
        expr: up{job="heatbound"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped"
      # A stopped container leaves the DNS, and so is absent rather than down.
      - alert: HeatboundRoleMissing
        expr: |
          label_replace(absent(heatbound_role_running{role="api"} == 1), "role", "api", "", "")
            or label_replace(absent(heatbound_role_running{role="worker"} == 1), "role", "worker", "", "")
            or label_replace(absent(heatbound_role_running{role="alerts"} == 1), "role", "alerts", "", "")
            or label_replace(absent(heatbound_role_running{role="collector"} == 1), "role", "collector", "", "")
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "No process runs the role {{ $labels.role }}"
      - alert: HeatboundDatabaseDown
        expr: max(heatbound_database_up) == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The database does not answer
      - alert: HeatboundRequestsFailing
        expr: |
          sum(rate(heatbound_http_requests_total{status=~"5..", route!~"/healthz|/readyz|/metrics"}[10m]))
            / sum(rate(heatbound_http_requests_total{route!~"/healthz|/readyz|/metrics"}[10m])) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Over 5 % of requests end in a server error

  - name: heatbound-readings
    rules:
      - alert: HeatboundDataOld
        expr: max(heatbound_data_age_seconds) > 3 * 3600
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: The newest reading is over three hours old
      - alert: HeatboundReadingsRefused
        expr: |
          sum by (source) (rate(heatbound_readings_total{outcome=~"rejected|conflict"}[1h]))
            / sum by (source) (rate(heatbound_readings_total[1h])) > 0.05
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Over 5 % of the readings by {{ $labels.source }} are rejected or in conflict"
      - alert: HeatboundPollsFailing
        expr: |
          sum by (protocol) (rate(heatbound_polls_total{outcome!="answered"}[1h]))
            / sum by (protocol) (rate(heatbound_polls_total[1h])) > 0.25
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Over a quarter of the {{ $labels.protocol }} polls fail"
      - alert: HeatboundSpoolWaiting
        expr: heatbound_spool_parcels{state="waiting"} > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Readings wait in the spool of {{ $labels.instance }}"
      - alert: HeatboundSpoolNearlyFull
        expr: heatbound_spool_bytes / (heatbound_spool_limit_bytes > 0) > 0.8
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The spool of {{ $labels.instance }} is over 80 % full"
      - alert: HeatboundSpoolFailing
        expr: increase(heatbound_spool_failures_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "The spool of {{ $labels.instance }} takes no more"
      # A refused parcel counts as waiting for a moment whenever it is offered again.
      - alert: HeatboundParcelsRefused
        expr: max_over_time(heatbound_spool_parcels{state="refused"}[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The spool of {{ $labels.instance }} holds parcels that were refused"

  - name: heatbound-results
    rules:
      - alert: HeatboundBacklogOld
        expr: max(heatbound_backlog_age_seconds) > 15 * 60
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Readings have awaited computing for over 15 minutes
      - alert: HeatboundComputingFails
        expr: sum(increase(heatbound_compute_failures_total[15m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Computing a circuit's hours fails
      - alert: HeatboundOutboxStuck
        expr: max(heatbound_outbox_events) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: Alerts are raised, but nothing passes them on
      - alert: HeatboundDeliveryFailing
        expr: max(heatbound_notification_targets_failing) > 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: A notification target takes no messages
