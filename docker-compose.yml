# Heatbound on one host. Copy deploy/example.env to .env first; docs/deployment.md has the steps.
name: heatbound

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

x-environment: &environment
  HEATBOUND_DATABASE_URL: postgresql://heatbound@database:5432/heatbound
  # Apart from the URL, so that no character of it needs escaping.
  PGPASSWORD: ${DATABASE_PASSWORD:?set it in .env}
  HEATBOUND_METRICS_KEY: ${METRICS_KEY:?set it in .env}
  HEATBOUND_LOG_FORMAT: json

x-status-port: &status-port
  HEATBOUND_STATUS_HOST: 0.0.0.0
  HEATBOUND_STATUS_PORT: "8000"

x-broker-access: &broker-access
  HEATBOUND_MQTT_PASSWORD: ${MQTT_HEATBOUND_PASSWORD:?set it in .env}

x-site-folder: &site-folder ./deploy/local/site:/site:ro
x-settings: &settings {path: deploy/local/heatbound.env, required: false}
x-alerts-secrets: &alerts-secrets {path: deploy/local/alerts.env, required: false}
x-collector-secrets: &collector-secrets {path: deploy/local/collector.env, required: false}

x-heatbound: &heatbound
  <<: *service
  image: heatbound:local
  pull_policy: never  # the api service builds it
  init: true
  read_only: true
  cap_drop: [ALL]
  tmpfs: [/tmp]
  env_file: [*settings]
  volumes: [*site-folder]
  # Requests in progress get 30 s after SIGTERM.
  stop_grace_period: 60s
  depends_on:
    database: {condition: service_healthy}
  healthcheck:
    test:
      - CMD
      - python
      - -c
      - |
        from http.client import HTTPConnection
        process = HTTPConnection("127.0.0.1", 8000)
        process.request("GET", "/readyz")
        raise SystemExit(process.getresponse().status != 200)
    interval: 15s
    timeout: 10s
    start_period: 2m

services:
  database:
    <<: *service
    # The Apache edition, on which Heatbound is tested. The other would compress old readings.
    image: timescale/timescaledb:2.19.3-pg17-oss
    # A Heatbound process opens up to 20 connections.
    command: [postgres, -c, max_connections=200, -c, jit=off]
    environment:
      POSTGRES_USER: heatbound
      POSTGRES_DB: heatbound
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?set it in .env}
      TIMESCALEDB_TELEMETRY: "off"
    volumes: ["database:/var/lib/postgresql/data"]
    shm_size: 1gb
    stop_grace_period: 2m
    healthcheck:
      # Over TCP, since the server that sets up a new volume listens only on its socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=heatbound]
      interval: 5s
      start_period: 5m

  broker:
    <<: *service
    image: eclipse-mosquitto:2.0.20
    user: "1883:1883"
    entrypoint: [sh, /deploy/mosquitto/start.sh, /tmp, /mosquitto/data, "1883"]
    environment:
      MQTT_HEATBOUND_PASSWORD: ${MQTT_HEATBOUND_PASSWORD:?set it in .env}
      MQTT_METERS_PASSWORD: ${MQTT_METERS_PASSWORD:?set it in .env}
      XDG_CONFIG_HOME: /tmp  # where the health check finds its account
    read_only: true
    cap_drop: [ALL]
    tmpfs: [/tmp]
    volumes:
      - ./deploy/mosquitto.conf:/deploy/mosquitto.conf:ro
      - ./deploy/mosquitto:/deploy/mosquitto:ro
      - broker:/mosquitto/data
    ports: ["${MQTT_ADDRESS:-127.0.0.1:1883}:1883"]
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, mosquitto_sub, -h, 127.0.0.1, -p, "1883", -t, $$SYS/broker/version, -C, "1", -W, "5"]
      interval: 30s
      start_period: 30s

  api:
    <<: *heatbound
    build: {context: ., dockerfile: deploy/Dockerfile}
    command: [serve, --roles, api, --host, 0.0.0.0, --port, "8000"]
    environment:
      <<: *environment
    ports: ["${API_ADDRESS:-127.0.0.1:8000}:8000"]

  worker:
    <<: *heatbound
    command: [serve, --roles, worker]
    environment:
      <<: [*environment, *status-port]
    deploy:
      replicas: ${WORKERS:-2}

  alerts:
    <<: *heatbound
    command: [serve, --roles, alerts]
    environment:
      <<: [*environment, *status-port]
    env_file: [*settings, *alerts-secrets]

  collector:
    <<: *heatbound
    command: [serve, --roles, collector]
    hostname: collector  # leases carry it, so a new container has its buses back at once
    environment:
      <<: [*environment, *status-port, *broker-access]
    env_file: [*settings, *collector-secrets]
    volumes: [*site-folder, "spool:/data"]

  # For `docker compose run --rm cli COMMAND`; `up` does not start it.
  cli:
    <<: *heatbound
    profiles: [cli]
    restart: "no"
    working_dir: /site
    environment:
      <<: [*environment, *broker-access]
      HEATBOUND_LOG_FORMAT: text
    env_file: [*settings, *alerts-secrets, *collector-secrets]
    volumes: [*site-folder, "spool:/data"]
    healthcheck: {disable: true}

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/heatbound/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
    secrets: [metrics_key]
    cap_drop: [ALL]
    volumes: ["./deploy/prometheus:/etc/heatbound:ro", "prometheus:/prometheus"]
    ports: ["127.0.0.1:9090:9090"]  # it has no sign-in
    stop_grace_period: 60s
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 15s
      start_period: 2m

  grafana:
    <<: *service
    image: grafana/grafana:12.1.1
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set it in .env}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/heatbound/heatbound.json
    cap_drop: [ALL]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/heatbound:ro
      - grafana:/var/lib/grafana
    ports: ["${GRAFANA_ADDRESS:-127.0.0.1:3000}:3000"]
    stop_grace_period: 30s
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 15s
      start_period: 2m

secrets:
  metrics_key:
    environment: METRICS_KEY

volumes:
  database:
  broker:
  spool:
  prometheus:
  grafana:
