# docker compose up --scale worker=3
# Without VALLEYFILL_ADMIN_KEY, the first start prints one: docker compose logs api

x-valleyfill: &valleyfill
  build: .
  restart: unless-stopped
  environment:
    VALLEYFILL_DATABASE_URL: postgresql://valleyfill@postgres/valleyfill
    PGPASSWORD: ${POSTGRES_PASSWORD:-valleyfill} # outside the URL, so that it may hold any character
    VALLEYFILL_REDIS_URL: redis://redis
    VALLEYFILL_ADMIN_KEY: ${VALLEYFILL_ADMIN_KEY:-}
    VALLEYFILL_SECRET_KEY: ${VALLEYFILL_SECRET_KEY:-}
    VALLEYFILL_OLD_SECRET_KEY: ${VALLEYFILL_OLD_SECRET_KEY:-}
    VALLEYFILL_CORS_ORIGINS: ${VALLEYFILL_CORS_ORIGINS:-}
    VALLEYFILL_ROOT_PATH: ${VALLEYFILL_ROOT_PATH:-}
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: valleyfill
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-valleyfill} # reachable only from these containers
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "valleyfill"]
      interval: 2s
      retries: 30

  redis:
    image: redis:8
    restart: unless-stopped
    command: ["redis-server", "--save", ""] # it carries only job ids, and lost ones are sent again
    healthcheck:
      test: ["CMD", "redis-cli", "ping"]
      interval: 2s
      retries: 30

  migrate:
    <<: *valleyfill
    command: ["valleyfill", "migrate"]
    restart: "no"
    healthcheck: { disable: true }
    depends_on:
      postgres: { condition: service_healthy }

  api:
    <<: *valleyfill
    ports: ["127.0.0.1:8000:8000"]

  worker:
    <<: *valleyfill
    command: ["valleyfill-worker"]
    healthcheck: { disable: true }
    stop_grace_period: 60s

volumes:
  postgres:
