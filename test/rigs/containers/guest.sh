#!/bin/bash
# Runs as root in the guest, and follows docs/guides/containers.md.
set -euo pipefail
export HOME=/root

# How long one step may take, in seconds of the guest's clock.
PATIENCE=900

if docker compose version &>/dev/null; then compose() { docker compose "$@"; }
else compose() { docker-compose "$@"; }
fi

passed() { echo "ok ($SECONDS s): $1"; }

failed() {
  echo "FAILED: $1"
  docker ps -a
  for id in $(docker ps -aq); do docker inspect -f '--- {{.Name}}' "$id" && docker logs --tail 15 "$id"; done
  journalctl --no-pager -n 30 -u 'odin-*'
  exit 1
}

check() { if "${@:2}"; then passed "$1"; else failed "$1"; fi; }

await() {
  local deadline=$((SECONDS + PATIENCE))
  until "${@:2}"; do
    ((SECONDS < deadline)) || failed "$1"
    sleep 3
  done
  passed "$1"
}

is() { [[ $1 == "$2" ]] || { echo "expected \"$2\", and got \"$1\""; false; }; }
has() { grep -qF -- "$2" <<<"$1"; }
lacks() { [[ $1 && $2 ]] && ! has "$@"; }
ids() { docker ps -aq --filter "label=com.docker.compose.project=$1" ${2:+--filter "label=com.docker.compose.service=$2"}; }
logs() { for id in $(ids "$@"); do docker logs "$id" 2>&1; done; }
logged() { has "$(logs "$1" "$2")" "$3"; }
healthy() { [[ $(docker ps -q --filter health=healthy | wc -l) == "$1" ]]; }
is_healthy() { [[ $(docker inspect -f '{{.State.Health.Status}}' "$1") == healthy ]]; }
unhealthy() { has "$(docker inspect -f '{{range .State.Health.Log}}{{.ExitCode}} {{.Output}}{{end}}' "$1")" "1 $2"; }
exits() { docker inspect -f '{{.State.Status}} {{.State.ExitCode}}' $(docker ps -aq) | sort -u; }
status() { curl -s -o /dev/null -w '%{http_code}' "$@" http://127.0.0.1:8080/; }

# page FILTER: does the page's view pass this jq filter, at any time in the next ten seconds?
page() {
  { curl -sN -m 10 -u ":$password" http://127.0.0.1:8080/events || true; } | sed -n 's/^data: //p' |
    jq -se "any(.[]; $1)" &>/dev/null
}

# decided RULE STATE: all the nodes say so, each from all their readings.
decided() {
  page "[.rules[] | select(.name == \"$1\") | .rows[] | select(.state == \"$2\" and .record.contributors == $size)] | length == $size"
}

trial() {
  local size=3
  cd /srv/odin
  compose up -d
  await 'the address of the page is printed' logged odin monitor 'Status page: http://127.0.0.1:8080/'
  password=$(compose exec -T monitor cat /secrets/page-password)
  await 'three agents enrol and decide ON' decided warm on
  await 'they decide OFF as the virtual room cools' decided warm off
  await 'six containers are healthy' healthy 6
  check 'the page is served with its password' is "$(status -u ":$password")" 200
  check 'and refused without' is "$(status)" 401
  check 'ports are published on loopback only' \
    is "$(docker ps --format '{{.Ports}}' | grep -o '[^ ]*->' | sort | xargs)" '127.0.0.1:1883-> 127.0.0.1:8080->'

  local agent keys everything
  agent=$(ids odin house-1)
  check 'an agent is not root' is "$(docker exec "$agent" id -un)" node
  check 'it has its own token and keys, and no other volume' \
    is "$(docker inspect -f '{{range .Mounts}}{{println .Name}}{{end}}' "$agent" | sort | xargs)" 'odin_keys-1 odin_token-1'
  everything=$(logs odin)
  for secret in /var/lib/docker/volumes/odin_{token-?,monitor}/_data/*; do
    check "no log holds ${secret#*odin_}" lacks "$everything" "$(<"$secret")"
  done

  docker stop "$(ids odin broker)"
  await 'an agent fails its health check without the broker' unhealthy "$agent" 'the broker at'
  compose stop
  check 'SIGTERM ends every container with status 0' is "$(exits)" 'exited 0'

  keys=$(cat /var/lib/docker/volumes/odin_{token-?,monitor}/_data/* | sha256sum)
  compose down
  compose up -d
  await 'a second start decides again' decided warm on
  check 'with the same invitations' is "$(cat /var/lib/docker/volumes/odin_{token-?,monitor}/_data/* | sha256sum)" "$keys"
  check 'and no new enrolment' lacks "$(logs odin house-1)" '"enrolled"'
  compose down -v
}

# member NAME SENSOR [FLAG]: a checkout and a project of its own, as if on another Pi.
member() {
  cp -r /mnt/odin "/srv/$1"
  echo "sensors: [$2]" >"/srv/$1/deploy/member/settings/node.yaml"
  echo 2 >"/srv/$1/deploy/member/settings/value"
  [[ ! ${bus:-} ]] || echo "I2C_BUS=$bus" >"/srv/$1/deploy/member/.env"
  COMPOSE_PROJECT_NAME=$1 "/srv/$1/deploy/up.sh" member "$(sed -n "s/^$1: //p" <<<"$tokens")" --ask "${@:3}"
}

terms() { docker exec "$(ids "$1")" odin terms "${@:2}"; }
own_page() { curl -s -u ":$own_password" "${@:2}" "http://127.0.0.1:8081/$1"; }
own_status() { own_page "$@" -o /dev/null -w '%{http_code}'; }
own_state() { own_page state | jq -e "$1" &>/dev/null; }

# offered WORDS: the first member's page waits for terms that name all four members and have these words.
offered() {
  local text
  code=$(own_page state | jq -er 'select(.terms.state == "waiting").terms.code') &&
    text=$(terms one) && has "$text" "$code" && has "$text" "$1" && [[ $(grep -cE '^  member \w+  ' <<<"$text") == 4 ]]
}

shown() { has "$(terms "$1")" "$code"; }

# accept_all WORDS: one member accepts on its page, and the others in a shell.
accept_all() {
  await "terms with \"$1\" wait on the member's page" offered "$1"
  for name in two three four; do
    await "$name is shown the same code" shown $name
    check "$name accepts" terms $name --accept
  done
  check 'the page accepts no other code' is "$(own_status accept -X POST -H 'x-odin-code: 0')" 409
  check 'and accepts the one that it showed' is "$(own_status accept -X POST -H "x-odin-code: $code")" 200
}

# An LM75 at -5 °C, on the kernel's stub bus.
plug_sensor() {
  modprobe i2c-dev
  modprobe i2c-stub chip_addr=0x48
  udevadm settle
  bus=$(i2cdetect -l | sed -n 's/^i2c-\([0-9]*\).*stub.*/\1/p')
  i2cset -y "$bus" 0x48 0 0xfb
}

cluster() {
  local file='{ driver: file, path: value, unit: °C, feeds: { temperature: value } }' agent address tokens code own_password size=4
  cd /srv/odin
  address=$(hostname -I | cut -d' ' -f1)
  useradd visitor
  check 'a user who may not reach Docker is told the cure' \
    has "$(runuser -u visitor -- deploy/up.sh hub "$address" 2>&1)" 'usermod -aG docker visitor'
  deploy/up.sh hub "$address"
  check 'a new hub counts in groups of four' grep -qx 'groupSize: 4' deploy/hub/settings/network.yaml
  await 'the hub prints the address of its page' logged odin-hub monitor 'Status page: http://127.0.0.1:8080/'
  password=$(cd deploy/hub && compose exec -T monitor cat /secrets/page-password)

  tokens=$(cd deploy/hub && compose exec -T setup odin invite one two three four)
  member one "$file" --page
  member two "$file"
  member four "$file"
  own_password=$(sed -n 's/^ODIN_PAGE_PASSWORD=//p' /srv/one/deploy/member/.env)
  agent=$(ids one)
  await 'a member with no I2C and no GPIO enrols' logged one agent '"enrolled"'
  check 'and is given neither' docker exec "$agent" sh -c '! ls /dev/i2c-* && ! test -w /sys/class/gpio/export'

  # Raspberry Pi OS gives GPIO to a group in this way.
  plug_sensor
  groupadd --system gpio
  chgrp gpio /sys/class/gpio/export
  chmod 220 /sys/class/gpio/export
  member three "{ driver: lm75, bus: $bus, feeds: { temperature: temperature } }"
  await 'nobody decides before the terms are accepted' page '.nodes != [] and all(.rules[].rows[]; .state | IN("on", "off") | not)'
  accept_all frost
  await 'readings of 2, 2, 2 and, over I2C, -5 °C decide frost' decided frost on
  await "the member's page has the terms in force" own_state '.terms.state == "in-force"'
  check 'it is refused without its password' is "$(curl -s -o /dev/null -w '%{http_code}' http://127.0.0.1:8081/state)" 401
  check 'it is published on loopback only' is "$(docker port "$agent")" '8081/tcp -> 127.0.0.1:8081'
  check 'and no log holds its password' lacks "$(logs one)" "$own_password"
  check "the hub's check has no warning" \
    is "$(cd deploy/hub && compose exec -T setup odin check | cut -d' ' -f1 | sort -u)" ok
  i2cset -y "$bus" 0x48 0 20
  await 'the frost ends when the chip reads 20 °C' decided frost off
  check 'the GPIO folders are writable, and the addon loads' docker exec -w /opt/odin "$(ids three)" sh -c \
    'test -w /sys/class/gpio/export && grep -q " /sys/devices/platform sysfs rw" /proc/mounts && node -e "require(\"onoff\")"'
  await 'seven containers are healthy' healthy 7
  check 'each is unprivileged, restarts, and has a bounded log' is "$(docker inspect $(docker ps -q) \
    -f '{{with .HostConfig}}{{.Privileged}} {{.RestartPolicy.Name}} {{index .LogConfig.Config "max-size"}}{{end}}' | sort -u)" \
    'false unless-stopped 1m'

  # sed -i replaces the file, as editors do.
  sed -i 's/below: 1,/below: 30,/' deploy/hub/settings/network.yaml
  accept_all '30 °C'
  await 'a replaced network.yaml takes effect once accepted' decided frost on

  printf '%s=0.0.0.0\n' VIEWER_HOST PAGE_HOST >>deploy/hub/.env
  deploy/up.sh hub
  await "a page on every interface is named by the hub's address" logged odin-hub monitor "Status page: http://$address:8080/"

  systemctl stop docker.socket docker
  systemctl start docker
  await 'everything returns when Docker restarts' decided frost on
  check 'and the page answers at that address' curl -fsS -o /dev/null -u ":$password" "http://$address:8080/"
  COMPOSE_PROJECT_NAME=one /srv/one/deploy/up.sh member
  check 'a second run needs no token, and keeps it private' is "$(stat -c %a /srv/one/deploy/member/.env)" 600
  (cd deploy/hub && compose exec -T setup odin revoke two)
  await 'a revoked member leaves the page' page '[.nodes[].name] == ["four", "one", "three"]'
  await 'the member that was started again is healthy' is_healthy "$(ids one)"

  docker stop $(docker ps -q)
  check 'SIGTERM ends every container with status 0' is "$(exits)" 'exited 0'
  docker rm $(docker ps -aq)
}

journal_has() { has "$(journalctl -u "$1")" "$2"; }
ended_cleanly() { for unit; do journal_has "$unit" 'Deactivated successfully' || return; done; }

units() {
  local container units=(odin-agent odin-hub) token
  container=$(docker create localhost/built)
  docker export "$container" | tar -C / -x opt/odin usr/local/bin/node usr/local/bin/odin
  docker rm "$container"
  [[ ${bus:-} ]] || plug_sensor
  cd /srv/odin
  cp deploy/systemd/* /etc/systemd/system
  useradd --system odin-hub
  useradd --system --groups i2c odin
  odin init hub 127.0.0.1 -c /etc/odin/network.yaml
  printf '%s\n' 'consent: ask' "sensors: [{ driver: lm75, bus: $bus, feeds: { temperature: temperature } }]" >/etc/odin/node.yaml
  systemctl enable --now odin-hub
  await 'the hub prints the address of its page' journal_has odin-hub 'Status page: http://127.0.0.1:8080/'
  token=$(odin invite house-1)
  echo "ODIN_JOIN=$token" | install -m 600 /dev/stdin /etc/odin/agent.env
  systemctl enable --now odin-agent
  await 'an agent under systemd enrols with a hub under systemd' journal_has odin-agent '"enrolled"'
  await "root is shown the service's terms" odin terms
  check 'and accepts them' odin terms --accept
  check "root's commands leave it no file" is "$(find /var/lib/odin /var/lib/odin-hub -user root)" ''
  check "odin check judges as the agent's user" has "$(odin check)" 'judged as odin,'
  await 'the agent takes part in rounds' journal_has odin-agent '"rule":"frost"'
  systemctl kill --signal TERM "${units[@]}"
  await 'SIGTERM ends both units' ended_cleanly "${units[@]}"
  systemctl stop "${units[@]}"
}

systemctl start docker
docker load -q -i /mnt/image.tar
cp -r /mnt/odin /srv
echo "Linux $(uname -r), $(docker --version), $(compose version | sed -n 1p), Node $(docker run --rm --entrypoint node localhost/built -v)"
read -ra parts </mnt/parts
((${#parts[@]})) || parts=(trial cluster units)
for part in "${parts[@]}"; do "$part"; done
