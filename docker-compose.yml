# Production. Copy .env.example to .env, fill it in, and put a TLS proxy in front of 127.0.0.1:8000.
name: svod

x-svod: &svod
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 15s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file: .env
  environment:
    SVOD_PRODUCTION: "true"
    SVOD_SECRET_KEY: ${SVOD_SECRET_KEY:?set it in .env}
    SVOD_URL: ${SVOD_URL:?set it in .env}
    SVOD_MAIL_FROM: ${SVOD_MAIL_FROM:?set it in .env}
    EMAIL_URL: ${EMAIL_URL:?set it in .env}
    DATABASE_URL: postgres://svod:${POSTGRES_PASSWORD:?set it in .env}@postgres/svod
    REDIS_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis/0
  volumes:
    - data:/data
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

x-pace: &pace
  interval: 30s
  timeout: 20s
  start_period: 60s

x-worker: &worker
  <<: *svod
  healthcheck:
    <<: *pace
    test: [CMD, svod, health, --only, database, files, broker]

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    # The keepalives free the locks of a worker that vanished without closing its connection.
    command: [postgres, -c, max_connections=200, -c, tcp_keepalives_idle=30, -c, tcp_keepalives_interval=5]
    shm_size: 256mb
    environment:
      POSTGRES_USER: svod
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, svod]
      interval: 5s
      retries: 20

  # It keeps nothing on disk: jobs are rows in PostgreSQL, and the scheduler wakes those whose message was lost.
  redis:
    image: redis:7
    restart: unless-stopped
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s
      retries: 20

  # Also the service for one-off commands: docker compose run --rm migrate svod backup /backups
  migrate:
    <<: *svod
    command: [svod, migrate]
    restart: "no"
    volumes:
      - data:/data
      - backups:/backups
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck: {disable: true}

  web:
    <<: *svod
    command: [svod, serve, --only, web, --host, 0.0.0.0, --port, "8000", --web-processes, "4"]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      <<: *pace
      test: [CMD, python, -c, "from urllib.request import urlopen; urlopen('http://127.0.0.1:8000/ready/')"]

  urgent:
    <<: *worker
    command: [svod, serve, --only, urgent, --workers, "2"]

  default:
    <<: *worker
    command: [svod, serve, --only, default, --workers, "2"]

  imports:
    <<: *worker
    command: [svod, serve, --only, imports]

  mail:
    <<: *worker
    command: [svod, serve, --only, mail]

  scheduler:
    <<: *svod
    command: [svod, serve, --only, scheduler]
    healthcheck:
      <<: *pace
      test: [CMD, svod, health, --only, scheduler]

volumes:
  postgres:
  data:
  backups:
