# Airflow with Celery workers, PostgreSQL, Redis and an S3 server. See docs/operations.md.
#
#   cp .env.example .env    # and fill in the secrets
#   docker compose up --build --wait

name: settlement

x-airflow: &airflow
  build: .
  init: true
  restart: unless-stopped
  depends_on:
    init: { condition: service_completed_successfully }
  # No volumes: the workers share only the database and the store.
  environment: &environment
    SETTLEMENT_DATABASE_URL: postgresql+psycopg://settlement:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/settlement
    SETTLEMENT_STORE_URL: s3://settlement/store
    SETTLEMENT_MARKET: ${MARKET_URL:-s3://settlement/market}
    SETTLEMENT_DESK_MARKET: ${SETTLEMENT_DESK_MARKET:-}
    SETTLEMENT_STILL_SECONDS: ${SETTLEMENT_STILL_SECONDS:-300}
    SETTLEMENT_WAIT_FOR_MARKER: ${SETTLEMENT_WAIT_FOR_MARKER:-false}
    SETTLEMENT_REQUIRE_APPROVAL: ${SETTLEMENT_REQUIRE_APPROVAL:-false}
    SETTLEMENT_NOTIFIER: ${SETTLEMENT_NOTIFIER:-}
    SETTLEMENT_NOTIFIER_ARGUMENTS: ${SETTLEMENT_NOTIFIER_ARGUMENTS:-}
    SETTLEMENT_FETCH_PRICES: ${SETTLEMENT_FETCH_PRICES:-false}
    AIRFLOW_CONN_SMTP_DEFAULT: ${AIRFLOW_CONN_SMTP_DEFAULT:-}
    AWS_ENDPOINT_URL: http://s3:8333
    AWS_ACCESS_KEY_ID: settlement
    AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?set it in .env}
    AWS_DEFAULT_REGION: us-east-1
    AWS_EC2_METADATA_DISABLED: "true"
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg://settlement:${POSTGRES_PASSWORD}@postgres:5432/airflow
    AIRFLOW__CELERY__RESULT_BACKEND: db+postgresql+psycopg://settlement:${POSTGRES_PASSWORD}@postgres:5432/airflow
    AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    AIRFLOW__CELERY__WORKER_CONCURRENCY: ${WORKER_CONCURRENCY:-2}
    AIRFLOW__CELERY__EXTRA_CELERY_CONFIG: '{"include": ["settlement.operations.preloaded"]}'
    AIRFLOW__CORE__EXECUTOR: CeleryExecutor
    AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080/execution/
    AIRFLOW__CORE__HOSTNAME_CALLABLE: socket.gethostname
    AIRFLOW__CORE__LOAD_EXAMPLES: "false"
    AIRFLOW__CORE__FERNET_KEY: ${AIRFLOW_FERNET_KEY:?set it in .env}
    AIRFLOW__API__SECRET_KEY: ${AIRFLOW_SECRET_KEY:?set it in .env}
    AIRFLOW__API__BASE_URL: http://localhost:8080
    AIRFLOW__API_AUTH__JWT_SECRET: ${AIRFLOW_JWT_SECRET:?set it in .env}
    AIRFLOW__LOGGING__LOGGING_CONFIG_CLASS: settlement.operations.task_logs.LOGGING_CONFIG
    # The tasks of a lost worker are retried after a minute, and not five.
    AIRFLOW__SCHEDULER__TASK_INSTANCE_HEARTBEAT_TIMEOUT: "60"

x-health: &health
  interval: 30s
  timeout: 30s
  retries: 5
  start_period: 90s

services:
  postgres:
    image: postgres:15.18-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: settlement
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    configs:
      - { source: databases, target: /docker-entrypoint-initdb.d/databases.sql }
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      <<: *health
      test: [CMD, pg_isready, --host=127.0.0.1, --username=settlement]

  redis:
    image: redis:8.8.0
    restart: unless-stopped
    command: [redis-server, --requirepass, "${REDIS_PASSWORD}", --save, ""]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    healthcheck:
      <<: *health
      test: [CMD, redis-cli, -e, ping]

  s3:
    image: chrislusf/seaweedfs:4.18
    restart: unless-stopped
    stop_grace_period: 1m
    # Its gRPC ports ask for no key, and one would open beside the S3 port. So it has no network, and
    # `s3-gate` reaches it by a socket. After a reboot they may start in any order, which containers
    # that share a network cannot (moby 50326).
    network_mode: none
    command:
      - server
      - -dir=/data
      - -ip=127.0.0.1
      - -ip.bind=127.0.0.1
      - -master.telemetry=false
      # Small volumes that take only the disk that they fill, whatever the image's entry point asks for.
      - -master.volumeSizeLimitMB=1024
      - -master.volumePreallocate=false
      - -volume.max=1000
      - -s3
      - -s3.port=8334
      - -s3.port.iceberg=0
      - -s3.localSocket=/tmp/s3.sock
      - -s3.config=/etc/s3.json
    configs:
      - { source: s3-keys, target: /etc/s3.json }
    volumes: ["s3:/data", "s3-socket:/tmp"]
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8334/healthz"]

  # Passes the S3 socket, and nothing else, to the network.
  s3-gate:
    image: alpine/socat:1.8.0.0
    restart: unless-stopped
    command: ["TCP-LISTEN:8333,bind=0.0.0.0,fork,reuseaddr,backlog=128,nodelay", "UNIX-CONNECT:/tmp/s3.sock"]
    volumes: ["s3-socket:/tmp"]
    networks:
      default: { aliases: [s3] }
    ports: ["127.0.0.1:8333:8333"]
    healthcheck:
      <<: *health
      test: [CMD, socat, -u, /dev/null, "TCP:127.0.0.1:8333"]

  # Creates or upgrades both databases and the bucket, then exits.
  init:
    <<: *airflow
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }
      redis: { condition: service_healthy }
      s3: { condition: service_healthy }
      s3-gate: { condition: service_healthy }
    command:
      - sh
      - -ec
      - |
        airflow db migrate
        settlement migrate
        python -c "import boto3; s3 = boto3.client('s3'); s3.list_buckets()['Buckets'] or s3.create_bucket(Bucket='settlement')"

  api-server:
    <<: *airflow
    environment:
      <<: *environment
      ADMIN_PASSWORD: ${ADMIN_PASSWORD:?set it in .env}
      APPROVER_PASSWORD: ${APPROVER_PASSWORD:-}
      AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS: admin:admin${APPROVER_PASSWORD:+,approver:user}
    command:
      - sh
      - -ec
      - |
        printf '{"admin": "%s", "approver": "%s"}' "$$ADMIN_PASSWORD" "$$APPROVER_PASSWORD" > "$$AIRFLOW_HOME/simple_auth_manager_passwords.json.generated"
        exec airflow api-server
    ports: ["127.0.0.1:8080:8080"]
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://localhost:8080/api/v2/version')"]

  scheduler:
    <<: *airflow
    command: [airflow, scheduler, --skip-serve-logs]
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --job-type=SchedulerJob, --local]

  dag-processor:
    <<: *airflow
    command: [airflow, dag-processor]
    healthcheck:
      <<: *health
      test: [CMD, airflow, jobs, check, --job-type=DagProcessorJob, --local]

  worker:
    <<: *airflow
    command: [airflow, celery, worker]
    deploy:
      replicas: ${WORKERS:-2}
    stop_grace_period: 2m
    depends_on:
      api-server: { condition: service_healthy }
    healthcheck:
      <<: *health
      test:
        - CMD-SHELL
        - celery --app airflow.providers.celery.executors.celery_executor.app inspect ping --timeout 10 -d "celery@$$HOSTNAME"

configs:
  databases:
    content: CREATE DATABASE airflow;
  s3-keys:
    content: |
      {"identities": [{"name": "settlement", "actions": ["Admin", "Read", "Write", "List"],
        "credentials": [{"accessKey": "settlement", "secretKey": "${S3_SECRET_KEY}"}]}]}

volumes:
  postgres:
  s3:
  s3-socket:
