#!/usr/bin/env bash
# Boots Debian 13's arm64 kernel and Node on QEMU's Pi 4, and runs member.ts against it.
# Needs x86-64 Debian 12 or 13 with: apt-get install g++-aarch64-linux-gnu device-tree-compiler cpio
# The first run unpacks 600 MB of Debian's packages into a cache. Arguments go to Vitest.
set -euo pipefail

rig=$(cd "$(dirname "$0")" && pwd)
project=$(cd "$rig/../../.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/odin-pi-rig
arm=$cache/arm64
source "$rig/debian.sh"

for tool in aarch64-linux-gnu-g++ fdtput cpio apt-get; do
  command -v "$tool" >/dev/null || { echo "$tool is missing: see the top of $0" >&2; exit 1; }
done

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root

add_system() {
  local module
  mkdir -p "$root"/{dev,etc/udev/rules.d,home/pi,proc,run,sys,tmp}
  ln -s usr/bin usr/lib "$root"
  cd "$arm"
  cp -a --parents -t "$root" usr/bin/{node,busybox,udevadm} usr/lib/{aarch64-linux-gnu,ld-linux-aarch64.so.1} \
    usr/lib/systemd/systemd-udevd usr/share/nodejs
  # I2C, and a network card on USB.
  for module in i2c-{dev,bcm2835} dwc2 udc-core phy-generic usb{core,-common,net} mii cdc_subset; do
    find usr/lib/modules -name "$module.ko.xz" -exec cp --parents -t "$root" {} +
  done
  install "$rig/init.sh" "$root/init"
  cp "$rig/groups.rules" "$root/etc/udev/rules.d"
}

# add_addon PACKAGE NAME
add_addon() {
  local source=$project/node_modules/$1 built
  built=$cache/$2-$(cat "$source/package.json" "$arm/usr/include/node/node_version.h" | cksum | cut -d' ' -f1).node
  [[ -e $built ]] || aarch64-linux-gnu-g++ -std=c++17 -shared -fPIC -w -DNODE_GYP_MODULE_NAME="$2" \
    -I"$arm/usr/include/node" -I"$project/node_modules/nan" -idirafter "$arm/usr/include" -o "$built" "$source/src/$2.cc"
  rm -rf "$root/opt/odin/node_modules/$1/build"
  install -D "$built" "$root/opt/odin/node_modules/$1/build/Release/$2.node"
}

add_odin() {
  mkdir -p "$root/opt/odin"
  cd "$project"
  npm ls --omit=dev --all --parseable | sed -n "s#^$project/##p" |
    xargs cp -a --parents -t "$root/opt/odin" package.json dist
  add_addon epoll epoll
  add_addon i2c-bus i2c
  ln -s /opt/odin/dist/services/cli/main.js "$root/usr/bin/odin"
}

make_device_tree() {
  local tree=$work/pi.dtb node
  cp "$arm"/usr/lib/linux-image-*/broadcom/bcm2711-rpi-4-b.dtb "$tree"
  # Bluetooth would take the console's input, and the kernel panics on the HDMI parts, which QEMU lacks.
  fdtput -r "$tree" /soc/serial@7e201000/bluetooth
  for node in clock@7ef00000 interrupt-controller@7ef00100 i2c@7ef04500 i2c@7ef09500; do
    fdtput -t s "$tree" "/soc/$node" status disabled
  done
  # QEMU has neither the Pi's Ethernet nor its USB-A ports, so the network card goes in the USB-C port.
  fdtput -t s "$tree" /soc/usb@7e980000 dr_mode host
}

# Debian 13's own QEMU is 10.0, on whose Pi 4 I2C times out.
unpack "$cache/qemu" amd64 --target-release trixie-backports qemu-system-arm
unpack "$arm" arm64 nodejs libnode-dev busybox-static udev linux-image-arm64
add_system
add_odin
make_device_tree
chmod -R a+rX "$root"
(cd "$root" && find . | cpio --quiet -o -H newc -R 0:0) >"$work/initramfs"
cp "$arm"/boot/vmlinuz-* "$work/kernel"
ln -s "$cache/qemu" "$work/qemu"

cd "$project"
PI_FOLDER=$work npx vitest run --config "$rig/vitest.config.ts" "$@"
