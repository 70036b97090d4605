# A fleet on one machine. docs/fleet.md lists the variables; no secret has a default.
name: camsift

x-camsift: &camsift
  build:
    context: ..
    dockerfile: infra/Dockerfile
  user: "10001"
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  depends_on:
    redis: {condition: service_healthy}
    minio: {condition: service_healthy}

x-broker: &broker
  CAMSIFT_BROKER: "redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@redis:6379/0"

x-store: &store
  AWS_ENDPOINT_URL: http://minio:9000
  AWS_ACCESS_KEY_ID: "${MINIO_USER:?set MINIO_USER}"
  AWS_SECRET_ACCESS_KEY: "${MINIO_PASSWORD:?set MINIO_PASSWORD}"

x-evidence: &evidence
  type: bind
  source: "${EVIDENCE_DIR:?set EVIDENCE_DIR to a folder of references or evidence}"
  target: /evidence
  read_only: true

x-worker: &worker
  <<: *camsift
  environment:
    <<: [*broker, *store]
  volumes: [*evidence]
  healthcheck:
    test: [CMD, camsift, worker, --health-check]
    interval: 30s
    timeout: 20s
    start_period: 90s

services:
  redis:
    image: "${REDIS_IMAGE:-valkey/valkey:9}"
    # Nothing is saved, since the ledger can rebuild it all. Eviction would delete whole queues.
    command:
      - sh
      - -c
      - exec valkey-server --requirepass "$$REDISCLI_AUTH" --save "" --maxmemory-policy noeviction
    user: "999"
    environment:
      REDISCLI_AUTH: "${REDIS_PASSWORD:?set REDIS_PASSWORD}"
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, valkey-cli ping | grep -q PONG]
      interval: 5s

  minio:
    image: "${MINIO_IMAGE:-pgsty/silo:RELEASE.2026-09-16T00-00-00Z}"
    command: [server, /data, --console-address, ":9001"]
    environment:
      MINIO_ROOT_USER: "${MINIO_USER:?set MINIO_USER}"
      MINIO_ROOT_PASSWORD: "${MINIO_PASSWORD:?set MINIO_PASSWORD}"
    ports: ["127.0.0.1:9000:9000", "127.0.0.1:9001:9001"]
    volumes: ["objects:/data"]
    restart: unless-stopped
    healthcheck:
      test: [CMD, mc, ready, local]
      interval: 5s

  producer:
    <<: *camsift
    command: [scan, "s3://${BUCKET:-evidence}", --watch]
    environment:
      <<: [*broker, *store]
      CAMSIFT_CASE: "/cases/${CASE_NAME:-case}"
      CAMSIFT_METRICS: 0.0.0.0:9464
    ports: ["127.0.0.1:9464:9464"]
    volumes: ["cases:/cases", *evidence]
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
    <<: *camsift
    command: [dashboard]
    environment:
      <<: *broker
      CAMSIFT_DASHBOARD_ADDRESS: 0.0.0.0:5555
      CAMSIFT_DASHBOARD_PASSWORD: "${DASHBOARD_PASSWORD:?set DASHBOARD_PASSWORD}"
    ports: ["127.0.0.1:5555:5555"]
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as u; u.urlopen('http://127.0.0.1:5555/healthcheck')
      interval: 30s
      start_period: 30s

  review:
    <<: *camsift
    command: [review, --no-browser, --evidence-root, /evidence, --evidence-root, "s3://${BUCKET:-evidence}"]
    environment:
      <<: [*broker, *store]
      CAMSIFT_CASE: "/cases/${CASE_NAME:-case}"
      CAMSIFT_ADDRESS: 0.0.0.0:8484
      # Docker's forwarding from the host's loopback is the proxy, unless a real one is named.
      CAMSIFT_PROXY: "${REVIEW_URL:-http://127.0.0.1:8484}"
      CAMSIFT_PASSWORDS: /cases/examiners
    ports: ["127.0.0.1:8484:8484"]
    volumes: ["cases:/cases", *evidence]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8484/health')"]
      interval: 30s
      start_period: 30s

volumes:
  cases:
  objects:
