# The hub of a real network. `deploy/up.sh hub ADDRESS` writes .env here and starts it.

x-odin: &odin
  image: odin-mqtt
  pull_policy: never
  restart: unless-stopped
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging: { driver: json-file, options: { max-size: 1m, max-file: "3" } }

x-hub: &hub
  <<: *odin
  environment:
    ODIN_BROKER_URL: mqtts://broker:8883
    ODIN_BROKER_PUBLIC_URL: mqtts://${HUB_ADDRESS:?start the hub with deploy/up.sh}:${MEMBER_PORT:-8883}
  # The folder, since a mounted file goes stale when an editor replaces it.
  volumes: ["./settings:/etc/odin:ro", "data:/data"]

services:
  broker:
    <<: *hub
    build: ../..
    command: [broker]
    ports:
      - "${MEMBER_PORT:-8883}:8883"
      - "${VIEWER_HOST:-127.0.0.1}:${VIEWER_PORT:-1883}:1883"

  setup:
    <<: *hub
    command: [setup]
    depends_on: [broker]

  monitor:
    <<: *odin
    entrypoint: [odin-page]
    environment:
      ODIN_BROKER_URL: mqtt://broker:1883
      ODIN_MONITOR_PASSWORD: ${ODIN_MONITOR_PASSWORD:-}
      HUB_ADDRESS: ${HUB_ADDRESS:-}
      PAGE_URL: http://${PAGE_HOST:-127.0.0.1}:${PAGE_PORT:-8080}/
    healthcheck: { test: [CMD, odin-health, "8080", "401"] }
    ports: ["${PAGE_HOST:-127.0.0.1}:${PAGE_PORT:-8080}:8080"]
    volumes: ["monitor:/secrets"]
    depends_on: { invite-monitor: { condition: service_completed_successfully } }

  # Makes the page's viewer account, and exits.
  invite-monitor:
    <<: *hub
    restart: "no"
    entrypoint: [odin-invite-once]
    command: [--viewer, monitor]
    healthcheck: { disable: true }
    volumes: ["./settings:/etc/odin:ro", "data:/data", "monitor:/secrets"]
    depends_on: [broker]

volumes:
  data:
  monitor:
