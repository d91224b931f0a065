#!/usr/bin/env bash
# Notes what Compose needs to know of this machine in a .env file, then builds and starts a hub or a member.
set -euo pipefail

fail() { printf '%s\n' "$@" >&2; exit 1; }
usage() {
  fail 'Usage: deploy/up.sh hub ADDRESS     the IP address or DNS name at which members reach this machine' \
    '       deploy/up.sh member TOKEN    a token from "odin invite"' \
    '           --ask                    take part only under terms that you have accepted' \
    'Later runs remember all of these.'
}

recall() { sed -n "s/^$1=//p" .env; }

# Sets one line of .env and keeps the others.
note() {
  { awk "!/^$1=/" .env; printf '%s=%s\n' "$1" "$2"; } >.env.new
  mv .env.new .env
}

# The id of the group that may write to a file. Root's would grant far more than that file.
group_of() {
  if [[ -e $1 ]]; then find -L "$1" -maxdepth 0 -perm -g+w ! -gid 0 -printf %G; fi
}

hub() {
  local address=${1:-$(recall HUB_ADDRESS)}
  [[ $address ]] || usage
  [[ $address =~ ^([[:alnum:].-]+|\[[[:xdigit:]:]+\])$ ]] ||
    fail 'Give the address alone, such as 192.168.1.10: no mqtts:// and no port.'
  [[ $address != *.local ]] ||
    echo 'Members in containers may not resolve a .local name: an IP address or a DNS name is safer.' >&2
  note HUB_ADDRESS "$address"
  # At boot Docker may start before an address exists, and does not retry a container whose port it could not bind.
  local name
  for name in VIEWER_HOST PAGE_HOST; do
    [[ $(recall $name) =~ ^[\"\']?($|127\.|0\.0\.0\.0|\[::1?\]) ]] ||
      echo "With $name on one address, the hub may stay down after a reboot: set $name=0.0.0.0 in $PWD/.env." >&2
  done
  next='exec setup odin invite NAME'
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
}

ask=
words=()
for word in "$@"; do
  if [[ $word == --ask ]]; then ask=yes; else words+=("$word"); fi
done
role=${words[0]:-}
[[ ($role == member || ($role == hub && ! $ask)) && ${#words[@]} -le 2 ]] || usage
if docker compose version &>/dev/null; then compose='docker compose'
elif command -v docker-compose >/dev/null; then compose=docker-compose
else fail 'Docker Compose is missing: run "sudo apt install docker.io docker-compose".'
fi

cd "$(dirname "$0")/$role"
[[ -e ../../Dockerfile ]] || fail 'The image is built from source: run this in a git clone of ODIN.'
umask 077
touch .env
"$role" "${words[1]:-}"
note COMPOSE_PROJECT_NAME "odin-$role"

$compose up -d --build
echo "The $role is starting. Next: cd $PWD && $compose $next"
