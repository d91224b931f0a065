# Sourced by run.sh: Debian 13's packages, from the mirror in this machine's apt settings.
# They are unpacked into a cache, with an apt state of their own. Nothing is installed.

# apt_for ARCHITECTURE COMMAND... runs apt-get or apt-cache on a system that has no packages yet.
apt_for() {
  local state=$work/apt-$1
  "${@:2}" -qq -o APT::Architecture="$1" -o APT::Architectures="$1" -o APT::Sandbox::User="$(id -un)" \
    -o Dir::State="$state" -o Dir::State::status=/dev/null -o Dir::Cache="$state" -o Debug::NoLocking=true \
    -o Dir::Etc::SourceList="$work/sources.list" -o Dir::Etc::SourceParts=/dev/null
}

update() {
  local mirror suite
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' 'Identifier: Packages' | sed -n 1p)
  [[ $mirror ]] || { echo 'apt knows no Debian mirror: run apt-get update' >&2; exit 1; }
  for suite in trixie trixie-backports; do
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main"
  done >"$work/sources.list"
  mkdir -p "$work/apt-$1"/{lists,archives}/partial
  apt_for "$1" apt-get update --error-on=any
}

# unpack TREE ARCHITECTURE ARGUMENT... fills TREE with what `apt-get install ARGUMENT...` would bring.
unpack() {
  local tree=$1 deb
  [[ -e $tree.complete ]] && return
  echo "Unpacking Debian's packages into $tree"
  update "$2"
  apt_for "$2" apt-get install --download-only --yes --no-install-recommends "${@:3}"
  rm -rf "$tree" && mkdir -p "$tree"
  for deb in "$work/apt-$2"/archives/*.deb; do dpkg -x "$deb" "$tree" && rm "$deb"; done
  touch "$tree.complete"
}
