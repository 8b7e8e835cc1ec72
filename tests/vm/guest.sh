#!/usr/bin/env bash
# guest.sh GUEST-FOLDER SCRIPT: inside the guest, runs one test script and powers off.
export PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin HOME=/root

mkdir -p /lib/modules
mount --bind "$1/kernel/lib/modules" /lib/modules
modprobe --all virtio_blk crc32c_generic crc32_generic ext4
modprobe loop max_part=8
mount -t debugfs debugfs /sys/kernel/debug

bash "$2" </dev/null >/run/job/results 2>&1
echo $? >/run/job/status
echo o >/proc/sysrq-trigger
sleep 60
