#!/usr/bin/env bash
# Installs HEAD outside the checkout in each way that a user can, and runs the demo from there.
# Needs git, curl, the npm registry, and build-essential and python3 for the addons.
set -euo pipefail

project=$(cd "$(dirname "$0")/../../.." && pwd)
work=$(mktemp -d)
repository=git+file://$work/odin.git
demo=
trap '[[ ! $demo ]] || kill "$demo" 2>/dev/null; rm -rf "$work"' EXIT
export npm_config_audit=false npm_config_fund=false npm_config_loglevel=error

fail() { echo "FAILED: $1" >&2; exit 1; }

# A mean of 2, then of 12, against a threshold of 10.
check_decisions() {
  local decisions
  printf 'time,a,b,c\nmorning,1,2,3\nnoon,11,12,13\n' >readings.csv
  decisions=$(timeout 300 "$1" demo --readings readings.csv --above 10 --port 0 --json 2>demo.log |
    grep -o '"decision":[a-z]*' | cut -d: -f2 | xargs) || fail "the demo did not run: $(<demo.log)"
  [[ $decisions == 'false false false true true true' ]] || fail "the demo decided: $decisions"
}

check_page() {
  local url files
  "$1" demo --nodes 3 --port 0 >demo.log 2>&1 &
  demo=$!
  for _ in {1..120}; do
    grep -qE '^ +[0-9]+ +(ON|OFF) ' demo.log && break
    sleep 1
  done
  url=$(sed -n 's/^Status page: *//p' demo.log)
  [[ $url ]] || fail "the demo printed no page: $(<demo.log)"
  files=$(curl -fsS "$url" | sed -nE 's/.*(src|href)="([a-z.]+)".*/\2/p')
  [[ $files == *.js* && $files == *.css* ]] || fail 'the page names no script or no style sheet'
  for file in $files; do curl -fsS -o /dev/null "$url$file" || fail "the page lacks $file"; done
  grep -qE '"state":"(on|off)"' < <(curl -sN -m 5 "${url}events") || fail 'the page shows no decision'
  kill "$demo"
  wait "$demo" || fail "SIGTERM ended the demo with status $?"
  demo=
}

# try NAME ADDONS NPM_ARGUMENT... installs into an empty project, where ADDONS of the two addons must load.
try() {
  local name=$1 addons=$2 loaded=0
  cd "$(mktemp -d -p "$work")"
  echo '{}' >package.json
  npm install "${@:3}" >&2
  for addon in i2c-bus onoff; do
    if node -e "require('$addon')" 2>/dev/null; then loaded=$((loaded + 1)); fi
  done
  ((loaded == addons)) || fail "$name: $loaded addons load, not $addons"
  node --input-type=module -e "import { startAgent } from 'odin-mqtt'"
  check_decisions node_modules/.bin/odin
  check_page node_modules/.bin/odin
  echo "ok: $name"
}

# Every step takes this copy, so a commit during the run does no harm.
git clone -q --bare "$project" "$work/odin.git"
git clone -q "$work/odin.git" "$work/clone"
(cd "$work/clone" && npm pack --pack-destination "$work" >&2)
rm -rf "$work/clone"

try 'from npm pack' 2 "$work"/*.tgz
try 'from npm pack, without the addons' 0 --omit=optional "$work"/*.tgz
try 'from a git URL' 2 "$repository"
try 'from a git URL, without the addons' 0 --omit=optional "$repository"

# follow TEXT runs the manual's install line that holds TEXT, with $prefix in place of the system's.
follow() {
  local line
  line=$(sed -n 's/^sudo npm install/npm install/p' "$work/source/docs/guides/install.md" | grep -F "$1") || fail "the manual has no line with $1"
  npm_config_prefix=$prefix bash -c "${line/git+URL/$repository}" >&2
}

check_global() {
  cd "$prefix/lib/node_modules/odin-mqtt"
  node -e "require('i2c-bus'); require('onoff')" || fail "$1: an addon does not load"
  diff -rq docs "$work/source/docs" || fail "$1: the manual is not in the package"
  cd "$(mktemp -d -p "$work")"
  check_decisions "$prefix/bin/odin"
  for role in hub member; do "$prefix/bin/odin" init "$role" >&2; done
  "$prefix/bin/odin" check --network network.yaml >&2
  echo "ok: globally, $1"
}

git clone -q "$work/odin.git" "$work/source"
prefix=$(mktemp -d -p "$work")
(cd "$work/source" && follow 'npm pack')
check_global 'from a clone'

prefix=$(mktemp -d -p "$work")
if npm install --global --prefix "$prefix" "$repository" 2>refusal.log; then fail 'npm installed a link to a temporary clone'; fi
grep -qF 'again with --install-links' refusal.log || fail "the refusal names no cure: $(<refusal.log)"
[[ ! -L $prefix/bin/odin ]] || fail 'the refused install left a link'
echo 'ok: without --install-links, a git URL is refused'

for step in 'from a git URL' 'as an upgrade'; do
  follow git+URL
  check_global "$step"
done
