x-riskwell: &riskwell
  build: .
  environment: &environment
    RISKWELL_DATABASE_URL: postgresql://riskwell@postgres/riskwell
    PGPASSWORD: ${POSTGRES_PASSWORD:-riskwell}
    RISKWELL_SCHEDULER: ${RISKWELL_SCHEDULER:-}
    RISKWELL_PULL: ${RISKWELL_PULL:-}
    RISKWELL_MIRROR: ${RISKWELL_MIRROR:-}
    RISKWELL_ALERT_URLS: ${RISKWELL_ALERT_URLS:-}
    RISKWELL_TEAM_ALERT_URLS: ${RISKWELL_TEAM_ALERT_URLS:-}

services:
  postgres:
    image: postgres:15
    # Postgres opens only a volume of its own version. This says what to do about one of another.
    entrypoint:
      - sh
      - -c
      - |
        made=$$(cat "$$PGDATA/PG_VERSION" 2>/dev/null)
        if [ -n "$$made" ] && [ "$$made" != "$$PG_MAJOR" ]; then
          echo "The volume is of Postgres $$made, and this is Postgres $$PG_MAJOR. Nothing was changed." >&2
          echo "To go on with a volume of 16, run: cp deploy/postgres-16.yml docker-compose.override.yml" >&2
          exit 1
        fi
        exec docker-entrypoint.sh postgres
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
    environment:
      <<: *environment
      RISKWELL_ROOT_PATH: ${RISKWELL_ROOT_PATH:-}
      # Only this machine and the other containers reach the port.
      RISKWELL_TRUSTED_PROXIES: "*"
      RISKWELL_CA_FILE: ${RISKWELL_CA_FILE:-}
      RISKWELL_OIDC_ISSUER: ${RISKWELL_OIDC_ISSUER:-}
      RISKWELL_OIDC_CLIENT_ID: ${RISKWELL_OIDC_CLIENT_ID:-}
      RISKWELL_OIDC_CLIENT_SECRET: ${RISKWELL_OIDC_CLIENT_SECRET:-}
      RISKWELL_OIDC_AUDIENCE: ${RISKWELL_OIDC_AUDIENCE:-}
      RISKWELL_OIDC_REDIRECT_URL: ${RISKWELL_OIDC_REDIRECT_URL:-}
      RISKWELL_OIDC_SCOPES: ${RISKWELL_OIDC_SCOPES:-}
      RISKWELL_OIDC_NAME_CLAIMS: ${RISKWELL_OIDC_NAME_CLAIMS:-}
      RISKWELL_OIDC_ROLE_CLAIM: ${RISKWELL_OIDC_ROLE_CLAIM:-}
      RISKWELL_OIDC_ROLES: ${RISKWELL_OIDC_ROLES:-}
      RISKWELL_OIDC_TEAM_CLAIM: ${RISKWELL_OIDC_TEAM_CLAIM:-}
      RISKWELL_OIDC_TEAMS: ${RISKWELL_OIDC_TEAMS:-}
      RISKWELL_OIDC_SESSION_HOURS: ${RISKWELL_OIDC_SESSION_HOURS:-}
    ports:
      # Other machines go through the profile `tls`.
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

  # Put certificate.pem and key.pem in tls/, and run: docker compose --profile tls up
  proxy:
    image: nginx:stable
    profiles: [tls]
    restart: unless-stopped
    ports:
      - "${HTTPS_PORT:-443}:443"
    volumes:
      - ./deploy/nginx.conf:/etc/nginx/conf.d/default.conf:ro
      - ./tls:/etc/nginx/tls:ro
    depends_on:
      server:
        condition: service_healthy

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
