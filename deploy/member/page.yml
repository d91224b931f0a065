# The household's own page, with the terms and Accept. `deploy/up.sh member --page` adds this file.

services:
  agent:
    environment:
      # A published port comes from beyond the container's loopback, so the page always has a password.
      ODIN_PAGE_HOST: 0.0.0.0
      ODIN_PAGE_PORT: "8081"
      ODIN_PAGE_PASSWORD: ${ODIN_PAGE_PASSWORD:?run deploy/up.sh member --page}
      ODIN_PAGE_URL: ${ODIN_PAGE_URL:-}
    ports: ["${PAGE_HOST:-127.0.0.1}:${PAGE_PORT:-8081}:8081"]
