# For members that come through a TLS proxy or a tunnel on this machine. `deploy/up.sh hub wss://…` adds this file.

services:
  broker:
    environment:
      ODIN_LISTEN_WEB_SOCKET_HOST: 0.0.0.0
      ODIN_LISTEN_WEB_SOCKET_PORT: "8083"
      ODIN_BROKER_PUBLIC_URL: ${HUB_URL}
    ports: ["127.0.0.1:${PROXY_PORT:-8083}:8083"]

  # The same, for `odin invite` and `odin check`.
  setup:
    environment:
      ODIN_LISTEN_WEB_SOCKET_PORT: "8083"
      ODIN_BROKER_PUBLIC_URL: ${HUB_URL}
