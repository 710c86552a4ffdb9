x-riskwell: &riskwell
  build: .
  environment:
    RISKWELL_DATABASE_URL: postgresql://riskwell@postgres/riskwell
    PGPASSWORD: ${POSTGRES_PASSWORD:-riskwell}
    RISKWELL_SCHEDULER: ${RISKWELL_SCHEDULER:-}
    RISKWELL_PULL: ${RISKWELL_PULL:-}
    RISKWELL_MIRROR: ${RISKWELL_MIRROR:-}
    RISKWELL_ALERT_URLS: ${RISKWELL_ALERT_URLS:-}
    RISKWELL_TEAM_ALERT_URLS: ${RISKWELL_TEAM_ALERT_URLS:-}

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: riskwell
      POSTGRES_DB: riskwell
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-riskwell}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, since the image first starts a passing server on its socket alone.
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "riskwell"]
      interval: 2s
      timeout: 5s
      retries: 30

  migrate:
    <<: *riskwell
    command: ["riskwell", "migrate"]
    depends_on:
      postgres:
        condition: service_healthy

  # The first token, once. To read it: docker compose exec server cat admin.token
  token:
    <<: *riskwell
    command: ["riskwell", "token", "create", "--name", "admin", "--role", "admin", "--first", "--output", "admin.token"]
    volumes:
      - home:/home/riskwell
    depends_on:
      migrate:
        condition: service_completed_successfully

  server:
    <<: *riskwell
    restart: unless-stopped
    command: ["riskwell", "serve", "--host", "0.0.0.0", "--port", "8000"]
    ports:
      # For other machines, put a proxy with TLS in front.
      - "127.0.0.1:8000:8000"
    volumes:
      - home:/home/riskwell
    depends_on:
      token:
        condition: service_completed_successfully
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/ready', timeout=4)"]
      interval: 5s
      timeout: 5s
      retries: 12

  # RISKWELL_SCHEDULER=tcp://scheduler:8786 docker compose --profile cluster up --scale worker=4
  scheduler:
    <<: *riskwell
    profiles: [cluster]
    restart: unless-stopped
    command: ["dask", "scheduler", "--port", "8786", "--no-dashboard"]

  worker:
    <<: *riskwell
    profiles: [cluster]
    restart: unless-stopped
    command: ["dask", "worker", "tcp://scheduler:8786", "--nthreads", "1", "--no-dashboard"]
    deploy:
      replicas: 2
    depends_on:
      - scheduler

volumes:
  home:
  postgres:
