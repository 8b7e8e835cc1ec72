#!/bin/busybox sh
# shellcheck shell=dash
# The guest's first process. The host's files become its root, read-only under a layer of memory,
# so the guest runs the very programs that were just built and can change nothing on the host.
set -e
/bin/busybox --install -s /bin
export PATH=/bin
for module in /modules/*; do
	insmod "$module"
done

mkdir -p /host /layer /new
mount -t 9p -o ro,trans=virtio,version=9p2000.L,msize=512000,cache=loose host /host
mount -t tmpfs tmpfs /layer
mkdir /layer/upper /layer/work
mount -t overlay -o lowerdir=/host,upperdir=/layer/upper,workdir=/layer/work overlay /new
mount -t proc proc /new/proc
mount -t sysfs sysfs /new/sys
mount -t devtmpfs devtmpfs /new/dev
mount -t tmpfs tmpfs /new/run
ln -s /proc/self/fd /new/dev/fd
ln -s fd/0 /new/dev/stdin
ln -s fd/1 /new/dev/stdout
ln -s fd/2 /new/dev/stderr

mkdir /new/run/job
mount -t 9p -o trans=virtio,version=9p2000.L job /new/run/job
exec switch_root /new /bin/bash /run/job/main
