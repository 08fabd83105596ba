# Put ONWING_SECRET_KEY and POSTGRES_PASSWORD in a .env file beside this one. See docs/operations.md.
x-onwing: &onwing
  build: .
  restart: unless-stopped
  environment:
    DATABASE_URL: postgres://onwing:${POSTGRES_PASSWORD:?}@database/onwing
    ONWING_SECRET_KEY: ${ONWING_SECRET_KEY:?}
    ONWING_HOSTS: ${ONWING_HOSTS:-localhost,127.0.0.1}
    ONWING_HTTPS: ${ONWING_HTTPS:-false}

services:
  database:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: onwing
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: [records:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, onwing]
      interval: 5s

  migrate:
    <<: *onwing
    command: [migrate]
    restart: "no"
    depends_on: {database: {condition: service_healthy}}

  web:
    <<: *onwing
    command: [serve, --no-worker, --host, 0.0.0.0]
    ports: ["127.0.0.1:8000:8000"]
    depends_on: {migrate: {condition: service_completed_successfully}}

  worker:
    <<: *onwing
    command: [worker]
    depends_on: {migrate: {condition: service_completed_successfully}}

volumes:
  records:
