# A whole network on one machine, on virtual sensors: `docker compose up`.
# For real Pis, see docs/guides/containers.md.

x-odin: &odin
  image: odin-mqtt
  pull_policy: never
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: { driver: json-file, options: { max-size: 1m, max-file: "3" } }

x-invite: &invite
  <<: *odin
  entrypoint: [odin-invite-once]
  environment: { ODIN_BROKER_PUBLIC_URL: "mqtts://broker:8883" }
  healthcheck: { disable: true }
  depends_on: [broker]

x-agent: &agent
  <<: *odin
  command: [agent]
  environment: { ODIN_JOIN_FILE: /secrets/invitation }

services:
  broker:
    <<: *odin
    build: .
    command: [broker]
    ports: ["127.0.0.1:${VIEWER_PORT:-1883}:1883"]
    volumes: [&settings "./deploy/trial:/etc/odin:ro", "hub:/data"]

  setup:
    <<: *odin
    command: [setup, --broker, "mqtts://broker:8883"]
    volumes: [*settings, "hub:/data"]
    depends_on: [broker]

  monitor:
    <<: *odin
    entrypoint: [odin-page]
    environment:
      ODIN_BROKER_URL: mqtt://broker:1883
      ODIN_MONITOR_PASSWORD: ${ODIN_MONITOR_PASSWORD:-}
      PAGE_URL: http://127.0.0.1:${PAGE_PORT:-8080}/
    healthcheck: { test: [CMD, odin-health, "8080", "401"] }
    ports: ["127.0.0.1:${PAGE_PORT:-8080}:8080"]
    volumes: ["monitor:/secrets"]
    depends_on: { invite-monitor: &done { condition: service_completed_successfully } }

  house-1:
    <<: *agent
    volumes: [*settings, "token-1:/secrets:ro", "keys-1:/data"]
    depends_on: { invite-1: *done }

  house-2:
    <<: *agent
    volumes: [*settings, "token-2:/secrets:ro", "keys-2:/data"]
    depends_on: { invite-2: *done }

  house-3:
    <<: *agent
    volumes: [*settings, "token-3:/secrets:ro", "keys-3:/data"]
    depends_on: { invite-3: *done }

  # These stand in for the operator. Each leaves one invitation in its holder's volume, and exits.
  invite-monitor:
    <<: *invite
    command: [--viewer, monitor]
    volumes: [*settings, "hub:/data", "monitor:/secrets"]

  invite-1:
    <<: *invite
    command: [house-1]
    volumes: [*settings, "hub:/data", "token-1:/secrets"]

  invite-2:
    <<: *invite
    command: [house-2]
    volumes: [*settings, "hub:/data", "token-2:/secrets"]

  invite-3:
    <<: *invite
    command: [house-3]
    volumes: [*settings, "hub:/data", "token-3:/secrets"]

volumes:
  hub:
  monitor:
  token-1:
  token-2:
  token-3:
  keys-1:
  keys-2:
  keys-3:
