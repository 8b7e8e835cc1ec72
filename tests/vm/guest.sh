#!/usr/bin/env bash
# guest.sh GUEST-FOLDER SCRIPT [TEST]: inside the guest, runs one test script and powers off.
export PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin HOME=/root

mkdir -p /lib/modules
mount --bind "$1/kernel/lib/modules" /lib/modules
# Newer kernels have the checksums built in, under other names.
modprobe --quiet --all crc32c_generic crc32_generic
modprobe --all virtio_blk ext4
modprobe loop max_part=8
mount -t debugfs debugfs /sys/kernel/debug
mount -t tracefs tracefs /sys/kernel/tracing

bash "${@:2}" </dev/null >/run/job/results 2>&1
echo $? >/run/job/status
echo o >/proc/sysrq-trigger
sleep 60
