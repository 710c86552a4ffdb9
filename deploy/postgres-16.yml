# For a volume that Postgres 16 made, as under the compose file of Riskwell 0.1.0. See docs/deployment.md.
#   cp deploy/postgres-16.yml docker-compose.override.yml
services:
  postgres:
    image: postgres:16
