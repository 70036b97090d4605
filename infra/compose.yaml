# A fleet on one machine: docker compose -f infra/compose.yaml up --build --detach
# docs/compose.md lists the variables. None is needed, and no secret has a fixed default.
name: camsift

x-closed: &closed
  read_only: true
  security_opt: ["no-new-privileges:true"]

x-camsift: &camsift
  <<: *closed
  image: "${CAMSIFT_IMAGE:-camsift:local}"
  pull_policy: never
  user: "10001"
  init: true
  cap_drop: [ALL]

x-service: &service
  <<: *camsift
  restart: unless-stopped
  depends_on:
    redis: {condition: service_healthy}
    bucket: {condition: service_completed_successfully}

x-broker: &broker
  CAMSIFT_BROKER_FILE: /secrets/broker/url

x-store: &store
  AWS_ENDPOINT_URL: http://minio:9000
  AWS_ACCESS_KEY_ID: "${MINIO_USER:-camsift}"
  AWS_SECRET_ACCESS_KEY_FILE: /secrets/store/password

x-case: &case
  CAMSIFT_CASE: "/cases/${CASE_NAME:-case}"

x-mounts:
  - &broker-secret "broker-secret:/secrets/broker:ro"
  - &store-secret "store-secret:/secrets/store:ro"
  - &evidence "${EVIDENCE_DIR:-no-evidence}:/evidence:ro"
  # A volume and not memory, since an unpacked archive can be larger than that.
  - &scratch /tmp

x-worker: &worker
  <<: *service
  environment:
    <<: [*broker, *store]
  volumes: [*broker-secret, *store-secret, *evidence, *scratch]
  healthcheck:
    test: [CMD, camsift, worker, --health-check]
    interval: 30s
    timeout: 20s
    start_period: 90s

services:
  secrets:
    <<: *camsift
    build:
      context: ..
      dockerfile: infra/Dockerfile
    entrypoint: [python, -m, camsift.compose_setup]
    command: [secrets, /secrets, /cases/examiners]
    network_mode: none
    environment:
      MINIO_USER: "${MINIO_USER:-camsift}"
      MINIO_PASSWORD: "${MINIO_PASSWORD:-}"
      REDIS_PASSWORD: "${REDIS_PASSWORD:-}"
      DASHBOARD_PASSWORD: "${DASHBOARD_PASSWORD:-}"
      REVIEW_PASSWORD: "${REVIEW_PASSWORD:-}"
    volumes:
      - broker-secret:/secrets/broker
      - store-secret:/secrets/store
      - dashboard-secret:/secrets/dashboard
      - cases:/cases

  redis:
    <<: *closed
    image: "${REDIS_IMAGE:-valkey/valkey:9}"
    # Nothing is saved, since the ledger can rebuild it all. Eviction would delete whole queues.
    command:
      - sh
      - -c
      - >-
        exec valkey-server --requirepass "$$(cat /secrets/broker/password)"
        --save "" --maxmemory-policy noeviction
    user: "999"
    volumes: [*broker-secret]
    restart: unless-stopped
    depends_on:
      secrets: {condition: service_completed_successfully}
    healthcheck:
      test:
        - CMD-SHELL
        - REDISCLI_AUTH="$$(cat /secrets/broker/password)" valkey-cli ping | grep -q PONG
      interval: 5s

  minio:
    <<: *closed
    image: "${MINIO_IMAGE:-pgsty/silo:RELEASE.2026-09-16T00-00-00Z}"
    command: [server, /data, --console-address, ":9001", --certs-dir, /tmp/certs]
    environment:
      MINIO_ROOT_USER: "${MINIO_USER:-camsift}"
      MINIO_ROOT_PASSWORD_FILE: /secrets/store/password
    ports: ["127.0.0.1:${S3_PORT:-9000}:9000", "127.0.0.1:${CONSOLE_PORT:-9001}:9001"]
    volumes: ["objects:/data", *store-secret]
    tmpfs: [/tmp]
    restart: unless-stopped
    depends_on:
      secrets: {condition: service_completed_successfully}
    healthcheck:
      # mc writes its settings on its first run, and the home folder is read-only.
      test: [CMD-SHELL, MC_CONFIG_DIR=/tmp/mc mc ready local]
      interval: 5s

  bucket:
    <<: *camsift
    entrypoint: [python, -m, camsift.compose_setup]
    command: [bucket, "${BUCKET:-evidence}"]
    environment: *store
    volumes: [*store-secret]
    depends_on:
      minio: {condition: service_healthy}

  producer:
    <<: *service
    command: [scan, "s3://${BUCKET:-evidence}", --watch]
    environment:
      <<: [*broker, *store, *case]
      CAMSIFT_METRICS: 0.0.0.0:9464
    ports: ["127.0.0.1:${METRICS_PORT:-9464}:9464"]
    volumes: ["cases:/cases", *broker-secret, *store-secret, *evidence, *scratch]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:9464/')"]
      interval: 30s
      start_period: 30s

  screen:
    <<: *worker
    command: [worker, --queues, screen]

  full-test:
    <<: *worker
    command: [worker, --queues, full-test]

  flower:
    <<: *service
    command: [dashboard]
    environment:
      <<: *broker
      CAMSIFT_DASHBOARD_ADDRESS: 0.0.0.0:5555
      CAMSIFT_DASHBOARD_PASSWORD_FILE: /secrets/dashboard/password
    ports: ["127.0.0.1:${FLOWER_PORT:-5555}:5555"]
    volumes: [*broker-secret, "dashboard-secret:/secrets/dashboard:ro", *scratch]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as u; u.urlopen('http://127.0.0.1:5555/healthcheck')
      interval: 30s
      start_period: 30s

  review:
    <<: *service
    command:
      - review
      - --no-browser
      - --evidence-root=/evidence
      - --evidence-root=s3://${BUCKET:-evidence}
    environment:
      <<: [*broker, *store, *case]
      CAMSIFT_ADDRESS: 0.0.0.0:8484
      # Docker's forwarding from the host's loopback is the proxy, unless a real one is named.
      CAMSIFT_PROXY: "${REVIEW_URL:-http://127.0.0.1:${REVIEW_PORT:-8484}}"
      CAMSIFT_PASSWORDS: /cases/examiners
    ports: ["127.0.0.1:${REVIEW_PORT:-8484}:8484"]
    volumes: ["cases:/cases", *broker-secret, *store-secret, *evidence, *scratch]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as u; u.urlopen('http://127.0.0.1:8484/health')
      interval: 30s
      start_period: 30s

volumes:
  broker-secret:
  cases:
  dashboard-secret:
  no-evidence:
  objects:
  store-secret:
