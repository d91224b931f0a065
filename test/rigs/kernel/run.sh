#!/usr/bin/env bash
# What the emulated Pi does not show: a pin's interrupts, a BME280, an SHT4x, and chips that a kernel driver holds.
# Boots Debian's x86-64 kernel under QEMU with mock devices, and runs guest.mjs in it.
# Needs x86-64 Debian 12 with: apt-get install qemu-system-x86 busybox-static cpio build-essential xz-utils
# The first run downloads 225 MB of kernel packages, and takes about 2 minutes with no hardware virtualisation.
# It unpacks the packages into a cache and installs nothing.
set -euo pipefail

rig=$(cd "$(dirname "$0")" && pwd)
project=$(cd "$rig/../../.." && pwd)

for tool in qemu-system-x86_64 busybox cpio gcc make xz apt-get; do
  command -v "$tool" >/dev/null || { echo "$tool is missing: see the top of $0" >&2; exit 1; }
done

image=$(apt-cache depends linux-image-amd64 | awk '/Depends/ { print $2 }')
[[ $image ]] || { echo 'apt knows no kernel: run apt-get update' >&2; exit 1; }
release=${image#linux-image-}
series=$(cut -d. -f1,2 <<<"$release")
cache=${XDG_CACHE_HOME:-$HOME/.cache}/odin-kernel-rig/$release
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root

fetch_kernel() {
  rm -rf "$cache" && mkdir -p "$cache" && cd "$work"
  apt-get -qq -o APT::Sandbox::User="$(id -un)" download "$image" "linux-source-$series" \
    "linux-kbuild-$series" "linux-headers-$release" "linux-headers-${release%-amd64}-common"
  for deb in *.deb; do dpkg -x "$deb" "$cache"; done
  sed -i "s# /usr/src# $cache/usr/src#" "$cache/usr/src/linux-headers-$release/Makefile"
  tar -C "$cache" -xf "$cache/usr/src/linux-source-$series.tar.xz" --occurrence --transform 's#.*/##' \
    "linux-source-$series"/{drivers/gpio/gpio-mockup.c,drivers/gpio/gpiolib.h,kernel/irq/irq_sim.c}
  touch "$cache/complete"
}

# Debian ships no mock GPIO chip. This one takes the label of a Pi 4's.
build_modules() {
  mkdir "$work/modules" && cd "$work/modules"
  cp "$cache/gpiolib.h" "$rig/command-bus.c" .
  sed "s/\"gpio-mockup-%c\", idx + 'A'/\"pinctrl-bcm2711\"/" "$cache/gpio-mockup.c" >gpio-mockup.c
  sed 's/handle_simple_irq(irq_to_desc(irqnum))/generic_handle_irq(irqnum)/' "$cache/irq_sim.c" >irq_sim.c
  printf '#include <linux/module.h>\nMODULE_LICENSE("GPL");\n' >>irq_sim.c
  echo 'obj-m := irq_sim.o gpio-mockup.o command-bus.o' >Kbuild
  make -s -C "$cache/usr/src/linux-headers-$release" M="$PWD" CONFIG_DEBUG_INFO_BTF_MODULES= modules
  cp ./*.ko "$cache/lib/modules/$release"/kernel/drivers/{i2c/i2c-dev,i2c/i2c-stub,hwmon/lm75}.ko "$root/modules"
}

pack() {
  cd "$project"
  npx tsc --noCheck --declaration false --outDir "$root/odin/dist"
  npm ls --omit=dev --all --parseable | sed -n "s#^$project/##p" | xargs cp -a --parents -t "$root/odin"
  cp package.json "$rig/guest.mjs" "$root/odin"
  install "$rig/init.sh" "$root/init"
  cp "$(command -v busybox)" "$(command -v node)" "$root/bin"
  ldd "$root/bin/node" node_modules/{i2c-bus,epoll}/build/Release/*.node |
    awk '/\(0x/ && $(NF - 1) ~ /^\// { print $(NF - 1) }' | sort -u | xargs cp -L --parents -t "$root"
  chmod -R a+rX "$root"
  (cd "$root" && find . | cpio --quiet -o -H newc -R 0:0) >"$work/initramfs"
}

mkdir -p "$root"/{bin,dev,modules,odin,proc,sys,tmp}
[[ -e $cache/complete ]] || fetch_kernel
build_modules
pack

timeout 900 qemu-system-x86_64 -accel tcg -cpu max -m 1536 -nic none -display none -monitor none -no-reboot \
  -serial stdio -kernel "$cache/boot/vmlinuz-$release" -initrd "$work/initramfs" \
  -append 'console=ttyS0 quiet loglevel=1 panic=-1' </dev/null | tee "$work/console"
grep -q '^guest exit status 0' "$work/console"
