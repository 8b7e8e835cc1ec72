#!/usr/bin/env bash
# The soak test over NVMe with multipath or large sectors, and over SATA with udevd; SOAK_ROUNDS says how long.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/guest.sh
source "$ROOT/tests/lib/guest.sh"

# shellcheck source=../../lib/soak.sh
source "$ROOT/tests/lib/soak.sh"

set_up_once() {
	start_udev
	load_nvme Y
	load_sata
}

test_no_byte_differs_on_nvme() {
	SOAK_ROUNDS=${SOAK_ROUNDS:-1} soak 'xfs btrfs ext4' "$(nvme_disk twoport)"
}

test_no_byte_differs_on_sata() {
	SOAK_ROUNDS=${SOAK_ROUNDS:-1} SOAK_SEED=${SOAK_SEED:-2} soak 'btrfs ext4 xfs' /dev/sda
}

test_no_byte_differs_on_sectors_of_4_kib() {
	SOAK_ROUNDS=${SOAK_ROUNDS:-1} SOAK_SEED=${SOAK_SEED:-3} soak 'ext4 xfs btrfs' "$(nvme_disk fourk)"
}

# Before Linux 6.15 such a disk has only one block size, so its cache cannot be truncated.
test_fast_commits_are_rolled_back_on_sectors_of_4_kib() {
	local disk
	disk=$(nvme_disk fourk)
	truncate -s 16M fast.raw
	make_fs ext4 fast.raw -b 4096 -O fast_commit
	random_bytes 1 $((16 << 20)) >other.raw
	exec 8<"$disk"
	expect_status 0 rollback run --image fast.raw --device "$disk" --force --mount mnt -- \
		sh -c 'for i in 1 2 3; do echo >mnt/$i && sync mnt/$i; done; cat /proc/fs/ext4/*/fc_info'
	assert_grep '^[1-9][0-9]* commits' stdout
	dd if="$disk" bs=16M count=1 iflag=direct status=none | cmp - fast.raw
	imgstore restore --force --raw other.raw "$disk"
	dd if="$disk" bs=16M count=1 iflag=direct status=none | cmp - other.raw
}

run_tests "$@"
