# One member of a real network. `deploy/up.sh member TOKEN` writes .env here and starts it.
# Docker refuses a device or a /sys folder that is missing, so each default below is a stand-in that grants nothing.

services:
  agent:
    image: odin-mqtt
    build: ../..
    command: [agent]
    restart: unless-stopped
    init: true
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging: { driver: json-file, options: { max-size: 1m, max-file: "3" } }
    environment:
      ODIN_JOIN: ${ODIN_JOIN:-}
      ODIN_CONSENT: ${ODIN_CONSENT:-}
      ODIN_BROKER_URL: ${ODIN_BROKER_URL:-}
    devices: ["${I2C_DEVICE:-/dev/null}:${I2C_DEVICE:-/dev/null}"]
    group_add: ["${I2C_GROUP:-nogroup}", "${GPIO_GROUP:-node}"]
    volumes:
      - ./settings:/etc/odin:ro
      - data:/data
      - ${GPIO_CLASS:-/dev/null}:${GPIO_CLASS:-/mnt/no-gpio}
      - ${GPIO_DEVICES:-/dev/null}:${GPIO_DEVICES:-/mnt/no-gpio-devices}

volumes:
  data:
