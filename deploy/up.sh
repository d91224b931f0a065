#!/usr/bin/env bash
# Notes what Compose needs to know of this machine in a .env file, then builds and starts a hub or a member.
set -euo pipefail

fail() { printf '%s\n' "$@" >&2; exit 1; }
usage() {
  fail 'Usage: deploy/up.sh hub ADDRESS     where members reach this machine: a host, host:port, or the wss:// URL of a proxy' \
    '       deploy/up.sh member TOKEN    a token from "odin invite"' \
    '           --ask                    take part only under terms that you have accepted' \
    "           --page                   serve this household's own page" \
    'Later runs remember all of these.'
}

recall() { sed -n "s/^$1=//p" .env; }

# Sets one line of .env and keeps the others. Under sudo, the file still belongs to the clone's owner.
note() {
  { awk "!/^$1=/" .env; printf '%s=%s\n' "$1" "$2"; } >.env.new
  ((EUID)) || chown --reference=. .env.new
  mv .env.new .env
}

# layer FILE ON: has Compose read that file too, or no longer. Any list turns off its search for an override file.
layer() {
  local files override=docker-compose.override.yml
  files=$(recall COMPOSE_FILE)
  [[ $2 || :$files: == *:$1:* ]] || return 0
  files=$(tr : '\n' <<<"${files:-docker-compose.yml}" | grep -vxF -e "$1" -e $override | paste -sd:)${2:+:$1}
  if [[ $files == docker-compose.yml ]]; then sed -i /^COMPOSE_FILE=/d .env
  elif [[ -e $override ]]; then note COMPOSE_FILE "$files:$override"
  else note COMPOSE_FILE "$files"
  fi
}

# At boot Docker may start before an address exists, and does not retry a container whose port it could not bind.
warn_of_hosts() {
  local name
  for name; do
    [[ $(recall "$name") =~ ^[\"\']?($|127\.|0\.0\.0\.0|\[::1?\]) ]] ||
      echo "With $name on one address, the $role may stay down after a reboot: set $name=0.0.0.0 in $PWD/.env." >&2
  done
}

check_docker() {
  local answer user=${USER:-$(id -un)}
  if docker compose version &>/dev/null; then compose='docker compose'
  elif command -v docker-compose >/dev/null; then compose=docker-compose
  else fail 'Docker Compose is missing: run "sudo apt install docker.io docker-compose".'
  fi
  answer=$(docker ps -q 2>&1) && return
  [[ ${answer,,} != *'permission denied'* ]] ||
    fail "$user may not reach Docker: run \"sudo usermod -aG docker $user\", log out and in again, and run this again."
  fail "$answer" 'Docker does not answer: run "sudo systemctl enable --now docker", and run this again.'
}

# The id of the group that may write to a file. Root's would grant far more than that file.
group_of() {
  if [[ -e $1 ]]; then find -L "$1" -maxdepth 0 -perm -g+w ! -gid 0 -printf %G; fi
}

# Hubs run on the tracked settings/network.yaml, so no release may change it: `git pull` would change their network.
# A new hub gets starter.yaml in its place, unless its owner has already edited more than the name.
RELEASED_SUM='3577492613 360'
start_settings() {
  local file=settings/network.yaml name
  [[ ! $(recall HUB_ADDRESS) && -f $file ]] || return 0
  if [[ $(tr -d '\r' <$file | grep -av '^name:' | cksum) == "$RELEASED_SUM" &&
    ! $(docker volume ls -q --filter "name=^(${COMPOSE_PROJECT_NAME:-odin-hub}|hub)_data$") ]]; then
    name=$(tr -d '\r' <$file | grep -a '^name:') || fail "$PWD/$file has no name: add a line such as \"name: elm-street\"."
    { sed '/^name:/,$d' starter.yaml; echo "$name"; sed '1,/^name:/d' starter.yaml; } >$file
    echo "Wrote a new network's settings to $PWD/$file. Edit them to ask your own question."
  elif ! grep -aq '^protocol:' $file; then
    echo "$PWD/$file stays as it is, on gossip. starter.yaml, in the folder above it, has safer settings." >&2
  fi
}

hub() {
  local address=${1:-$(recall HUB_URL | grep . || recall HUB_ADDRESS)} scheme host port path
  [[ $address ]] || usage
  [[ ! $address =~ ^[[:xdigit:]]*:[[:xdigit:]]*:[[:xdigit:]:.]*$ ]] || address=[$address]
  [[ ! ${address,,} =~ ^(mqtt|ws|http):// ]] ||
    fail 'That address would send passwords in the clear: start it with mqtts:// or wss://.'
  [[ $address =~ ^(([[:alpha:]]+)://)?([[:alnum:]._-]+|\[[[:xdigit:]:.]+\])(:([1-9][0-9]{0,4}))?(/[[:alnum:]._~%/-]*)?$ ]] &&
    scheme=${BASH_REMATCH[2],,} host=${BASH_REMATCH[3]} port=${BASH_REMATCH[5]} path=${BASH_REMATCH[6]} &&
    [[ $scheme:$path =~ ^((mqtts)?:/?$|(wss|https):) && ${port:-1} -le 65535 && ! $host =~ ^\[?[0.:]+\]?$ ]] ||
    fail 'Give an address such as 192.168.1.10, hub.example.org:8884 or fd00::1, or for a proxy wss://hub.example.org/odin.'
  [[ $host != *.local ]] ||
    echo 'Members in containers may not resolve a .local name: an IP address or a DNS name is safer.' >&2
  start_settings
  note HUB_ADDRESS "$host"
  if [[ $scheme =~ wss|https ]]; then
    note HUB_URL "wss://$host${port:+:$port}$path"
    echo "Have your proxy pass WebSocket from there to http://127.0.0.1:$(recall PROXY_PORT | grep . || echo 8083)."
  else
    sed -i /^HUB_URL=/d .env
    [[ ! $port ]] || note MEMBER_PORT "$port"
    echo "Members will look for this hub at mqtts://$host:$(recall MEMBER_PORT | grep . || echo 8883)."
  fi
  layer proxy.yml "$(recall HUB_URL)"
  warn_of_hosts VIEWER_HOST PAGE_HOST
  next='exec setup odin invite NAME NAME …'
}

member() {
  local token=${1:-$(recall ODIN_JOIN)} device=/dev/i2c-$(recall I2C_BUS | grep . || echo 1) i2c gpio
  [[ $token ]] || usage
  [[ $token =~ ^odin[0-9]+\.[[:alnum:]._-]+$ ]] || fail 'That is not a token: paste the line that "odin invite" prints.'
  note ODIN_JOIN "$token"

  i2c=$(group_of "$device")
  if [[ ! -c $device ]]; then
    echo "No $device, so no I2C sensors. For those, run \"sudo raspi-config nonint do_i2c 0\", reboot, and run this again." >&2
    device=
  elif [[ ! $i2c ]]; then
    echo "Only root may use $device. For I2C sensors, install i2c-tools, reboot, and run this again." >&2
  fi
  note I2C_DEVICE "$device"
  note I2C_GROUP "$i2c"

  gpio=$(group_of /sys/class/gpio/export)
  [[ $gpio ]] || echo 'No group may write to /sys/class/gpio/export, so no GPIO pins.' >&2
  note GPIO_CLASS "${gpio:+/sys/class/gpio}"
  note GPIO_DEVICES "${gpio:+/sys/devices/platform}"
  # Compose refuses a group that is listed twice.
  [[ $gpio != "$i2c" ]] || gpio=
  note GPIO_GROUP "$gpio"
  [[ ! $ask ]] || note ODIN_CONSENT ask
  if [[ $(recall ODIN_CONSENT) == ask ]]; then next='exec agent odin terms'; else next='logs -f'; fi

  [[ ! $page || $(recall ODIN_PAGE_PASSWORD) ]] || note ODIN_PAGE_PASSWORD "$(od -An -N12 -tx1 /dev/urandom | tr -d ' ')"
  layer page.yml "$(recall ODIN_PAGE_PASSWORD)"
  [[ $(recall ODIN_PAGE_PASSWORD) ]] || return 0
  warn_of_hosts PAGE_HOST
  echo "Your page is on port $(recall PAGE_PORT | grep . || echo 8081). Give any user name, and ODIN_PAGE_PASSWORD from $PWD/.env."
}

ask=
page=
words=()
for word in "$@"; do
  case $word in
    --ask) ask=yes ;;
    --page) page=yes ;;
    -*) usage ;;
    *) words+=("$word") ;;
  esac
done
role=${words[0]:-}
[[ ($role == member || ($role == hub && ! $ask$page)) && ${#words[@]} -le 2 ]] || usage
check_docker

cd "$(dirname "$0")/$role"
[[ -e ../../Dockerfile ]] || fail 'The image is built from source: run this in a git clone of ODIN.'
umask 077
touch .env 2>/dev/null || fail "This user may not write $PWD/.env: run \"sudo chown -R $(id -un) $PWD\"."
((EUID)) || chown --reference=. .env
"$role" "${words[1]:-}"
note COMPOSE_PROJECT_NAME "odin-$role"

$compose up -d --build
echo "The $role is starting. Next: cd $PWD && $compose $next"
