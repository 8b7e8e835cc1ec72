#!/usr/bin/env bash
# The whole lifecycle on a loop device in memory. No real disk is touched, and nothing is left.
set -euo pipefail
build=${AGEKIT_BUILD:-$(cd "$(dirname "$0")/.." && pwd)/build}
PATH=$build/bin:$PATH:/usr/sbin:/sbin

if [[ $EUID != 0 ]]; then
	echo "agekit: the demo mounts loop devices, so it needs root: sudo make demo" >&2
	exit 1
fi
[[ ${AGEKIT_DEMO_PID:-} == "$$" ]] || AGEKIT_DEMO_PID=$$ exec unshare --mount "$0"

step() {
	printf '\n== %s\n' "$*"
}

show() {
	echo "\$ $*"
	"$@"
}

work=$(mktemp -d)
trap 'cd /; umount --lazy "$work"; rmdir "$work"' EXIT
mount -t tmpfs -o size=3G tmpfs "$work"
cd "$work"

truncate -s 1G disk
loop=$(losetup --find --show disk)
# Detaching a device that is open only marks it: it goes when this script does, however that ends.
exec 9<"$loop"
losetup --detach "$loop"

step "Age a 1 GiB ext4 in a ramdisk"
show ager run --profile agrawal --pace fast --size 1G --fullness 80% -o aged.img

step "Store it"
show imgstore save aged.img aged.img.zst
rm aged.img

step "Restore it to a loop device"
show imgstore restore aged.img.zst "$loop"

step "See what aging did to its free space"
show fragstat "$loop"

step "Run fio on it, and record which blocks that dirties"
mkdir mnt
cat >benchmark <<EOF
#!/bin/sh -e
mount $loop mnt
fio --name=w --directory=mnt --rw=randwrite --size=64M --end_fsync=1 | grep -E 'IOPS=|WRITE:'
umount mnt
EOF
chmod +x benchmark
show cat benchmark
show rollback record --device "$loop" -o run.dirty -- ./benchmark

step "See what the benchmark changed"
show fragstat diff aged.img.zst "$loop"
if zstd -qdc aged.img.zst | cmp --silent - "$loop"; then
	echo "agekit: the benchmark left the device unchanged, so there is nothing to prove" >&2
	exit 1
fi

step "Roll it back"
show rollback apply --image aged.img.zst --device "$loop" --dirty run.dirty

step "Prove it, with tools that are not ours"
echo "\$ zstd -dc aged.img.zst | cmp - $loop"
zstd -dc aged.img.zst | cmp - "$loop"
show e2fsck -fn "$loop"
printf '\nThe device is byte-identical to the image again.\n'

step "Copy the same files to a fresh ext4, as the baseline"
show ager copy aged.img.zst -o fresh.img.zst

step "Ask what the aging costs fio, over ten shuffled rounds"
cat >job <<'EOF'
#!/bin/sh
fio --name=w --directory=mnt --rw=write --bs=1M --size=160M --fsync=1 --fallocate=none \
    --output-format=json --output="$ROLLBACK_METRICS"
EOF
chmod +x job
show cat job
show rollback compare --image fresh.img.zst --image aged.img.zst --device "$loop" --mount mnt -- ./job
