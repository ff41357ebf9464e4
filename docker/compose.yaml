# The scaled-out service on one host. docs/deployment.md explains it.
# Set API_TOKEN and INTERNAL_PASSWORD (letters and digits), here or in docker/.env, then:
#   docker compose -f docker/compose.yaml up --build --scale worker=4

x-scdf: &scdf
  build: {context: .., dockerfile: docker/Dockerfile, target: service}
  restart: unless-stopped
  init: true
  environment:
    SCDF_DATABASE_URL: postgresql://postgres:${INTERNAL_PASSWORD:?set INTERNAL_PASSWORD}@database/scdf
    SCDF_BROKER_URL: redis://redis:6379/0
    SCDF_STORAGE_URL: s3://results
    SCDF_S3_ENDPOINT_URL: http://storage:7070
    SCDF_STAC_URL: http://pgstac:8080
    SCDF_PUBLIC_URL: ${PUBLIC_URL:-http://127.0.0.1:8000}
    SCDF_TOKENS: ${API_TOKEN:?set API_TOKEN}
    SCDF_CATALOGS: ${CATALOGS:-}
    AWS_ACCESS_KEY_ID: scdf
    AWS_SECRET_ACCESS_KEY: ${INTERNAL_PASSWORD}
    AWS_DEFAULT_REGION: us-east-1
  depends_on:
    database: {condition: service_healthy}
    pgstac: {condition: service_healthy}
    redis: {condition: service_healthy}
    storage: {condition: service_healthy}

# Passes while the container has a connection to the broker: port 0x18EB, state 01.
x-reaches-broker: &reaches-broker
  test: [CMD, grep, -qs, ":18EB 01 ", /proc/net/tcp, /proc/net/tcp6]
  interval: 10s
  start_period: 60s

services:
  api:
    <<: *scdf
    command: [api]
    ports: ["127.0.0.1:8000:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/ready')"]
      interval: 10s
      start_period: 60s

  worker:
    <<: *scdf
    command: [worker]
    stop_grace_period: 30s
    healthcheck: *reaches-broker

  beat:
    <<: *scdf
    command: [beat]
    healthcheck: *reaches-broker

  # It holds only job IDs, which are sent again if they are lost.
  redis:
    image: redis:7-alpine
    command: [redis-server, --save, "", --maxmemory-policy, noeviction]
    restart: unless-stopped
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 5s

  # The service's records are in the database `scdf`, and pgstac's in `postgres`.
  database:
    build: {context: .., dockerfile: docker/database.Dockerfile}
    restart: unless-stopped
    environment:
      POSTGRES_DB: scdf
      POSTGRES_PASSWORD: ${INTERNAL_PASSWORD}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, since the server that initialises the database listens only on a socket.
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 5s
      start_period: 60s

  # It takes writes from anyone, so its port must stay on loopback.
  pgstac:
    build: {context: .., dockerfile: docker/pgstac.Dockerfile}
    restart: unless-stopped
    environment:
      PGHOST: database
      PGPORT: "5432"
      PGDATABASE: postgres
      PGUSER: postgres
      PGPASSWORD: ${INTERNAL_PASSWORD}
    ports: ["127.0.0.1:8080:8080"]
    depends_on:
      database: {condition: service_healthy}
    healthcheck:
      test:
        [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/collections')"]
      interval: 10s
      start_period: 120s

  # Each folder in /data is a bucket, so mounting the volume makes the bucket `results`.
  storage:
    image: versity/versitygw:v1.8.0
    command: [--port, ":7070", posix, /data]
    restart: unless-stopped
    environment:
      ROOT_ACCESS_KEY: scdf
      ROOT_SECRET_KEY: ${INTERNAL_PASSWORD}
    volumes: ["results:/data/results"]
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "7070"]
      interval: 5s

volumes:
  database:
  results:
