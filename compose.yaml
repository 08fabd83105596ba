# Put ONWING_SECRET_KEY, POSTGRES_PASSWORD and any other settings in a .env file beside this one. See docs/operations.md.
x-onwing: &onwing
  build: .
  restart: unless-stopped
  env_file: .env
  environment:
    # The password goes apart from the address, where signs such as @ and / would need escaping.
    DATABASE_URL: postgres://onwing@database/onwing
    PGPASSWORD: ${POSTGRES_PASSWORD:?}
    ONWING_SECRET_KEY: ${ONWING_SECRET_KEY:?}
    ONWING_DATA_DIR: /data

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
