# The sample set-up on a stock Postgres: DATABASE_PASSWORD=$(openssl rand -hex 16) docker compose up
name: pemea-gateway

x-program: &program
  build:
    context: ../..
    dockerfile: deploy/container/Dockerfile
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  database:
    image: postgres:17
    environment:
      POSTGRES_USER: pemea
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?choose a password of letters and digits, and keep it}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=pemea]
      interval: 2s
      retries: 30
    restart: unless-stopped

  init:
    <<: *program
    entrypoint: [sh, -c, "[ -e $$PEMEA_CONFIG ] || pemea-gateway init /etc/pemea-gateway"]
    volumes: ["setup:/etc/pemea-gateway"]

  gateway:
    <<: *program
    depends_on:
      database: { condition: service_healthy }
      init: { condition: service_completed_successfully }
    env_file: gateway.env
    environment:
      PEMEA_DATABASE__URL: postgres://pemea:${DATABASE_PASSWORD}@database/pemea
    volumes: ["setup:/etc/pemea-gateway:ro"]
    ports: ["127.0.0.1:5980-5982:5980-5982", "127.0.0.1:5985:5985"]
    ulimits: { nofile: 65536, core: 0 }
    stop_grace_period: 20s
    restart: unless-stopped

volumes:
  database:
  setup:
