#!/bin/busybox sh
# The emulated Pi's first process. Once up, it runs each line that the console sends, as root.
/bin/busybox --install -s /bin
export PATH=/bin NO_COLOR=1
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev

printf '%s\n' root:x:0:0::/:/bin/sh pi:x:1000:1000::/home/pi:/bin/sh nobody:x:1001:1001::/:/bin/sh >/etc/passwd
printf '%s\n' root:x:0: i2c:x:990:pi gpio:x:991:pi pi:x:1000: >/etc/group
chown pi:pi /home/pi
/lib/systemd/systemd-udevd --daemon
udevadm trigger --action=add --subsystem-match=gpio

depmod
# cdc_ether would drive the network card too, but it polls, which keeps an emulated core busy.
modprobe -a i2c-dev i2c-bcm2835 phy-generic cdc_subset dwc2
udevadm settle

cd /home/pi
stty -echo
echo 'the Pi is up'
while read -r line; do
  eval "$line" </dev/null 2>&1
  printf '\nstatus %s\n' $?
done
