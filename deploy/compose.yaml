# A gateway on http://127.0.0.1:8765, two workers, Redis and PostgreSQL, on one machine. In this folder:
#
#   (umask 077; for name in POSTGRES REDIS; do echo "${name}_PASSWORD=$(openssl rand -hex 24)"; done > .env)
#   docker compose up --build --detach
#
# The passwords become parts of URLs, so they should hold only letters and digits.
name: skyquery

x-skyquery: &skyquery
  build: ..
  environment:
    SKYQUERY_QUEUE: postgres://skyquery:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/skyquery?sslmode=disable
    SKYQUERY_REDIS: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    SKYQUERY_STORE: /var/lib/skyquery/store
  volumes:
    # A folder, since a mounted file would not change when an editor replaces it.
    - ./config:/etc/skyquery:ro
    - ./catalogs:/srv/catalogs:ro
    - store:/var/lib/skyquery
    # Each container's own. They are on disk, since a large match spills there what does not fit in memory.
    - /tmp
    - /var/cache/skyquery
  depends_on:
    postgres: {condition: service_healthy}
    redis: {condition: service_started}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  # Longer than --drain-time, so that unfinished work is handed back before the process is killed.
  stop_grace_period: 90s

services:
  gateway:
    <<: *skyquery
    command:
      - serve
      - --listen=0.0.0.0:8765
      - --config=/etc/skyquery/skyquery.yaml
      - --job-workers=0
      - --memory=2GiB
      - --drain-time=60s
      - --log-format=json
    ports: ["127.0.0.1:8765:8765"]

  worker:
    <<: *skyquery
    command:
      - worker
      - --listen=0.0.0.0:8766
      - --config=/etc/skyquery/skyquery.yaml
      - --job-workers=2
      - --memory=2GiB
      - --drain-time=60s
      - --log-format=json
    deploy: {replicas: 2}

  postgres:
    image: postgres:15
    environment:
      POSTGRES_USER: skyquery
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["queue:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, which the server of the first start's set-up does not answer.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=skyquery]
      interval: 2s
      retries: 30
    restart: unless-stopped

  redis:
    image: redis:7
    user: redis
    environment:
      REDIS_PASSWORD: ${REDIS_PASSWORD:?set it in .env}
    # A cache needs no disk. The password comes on standard input, to stay out of the list of processes.
    command:
      - sh
      - -c
      - |
        exec redis-server - <<END
        requirepass $$REDIS_PASSWORD
        save ""
        maxmemory 1gb
        maxmemory-policy allkeys-lru
        END
    cap_drop: [ALL]
    restart: unless-stopped

volumes:
  queue:
  store:
