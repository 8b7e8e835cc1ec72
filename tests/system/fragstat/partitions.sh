#!/usr/bin/env bash
# One partition of a whole disk as the target.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/disks.sh
source "$ROOT/tests/lib/disks.sh"

test_a_partition_measures_as_it_does_alone() {
	local target
	need_command jq
	make_mbr_disk disk
	imgstore save --quiet disk disk.zst
	bytes_of disk 9M 8M >alone
	fragstat --json alone >expected
	for target in disk disk.zst; do
		fragstat --partition 5 --json $target >result
		assert_same_json .free result expected
		expect_error 1 'add --partition, and choose from 1, 5, 6' fragstat $target
	done
	fragstat result >shown
	assert_grep '^partition +5$' shown
	expect_error 1 'partition 6: holds no known file system' fragstat --partition 6 disk.zst
	expect_error 1 'has no partition table' fragstat --partition 1 alone
	expect_error 1 'is a directory' fragstat --partition 1 .
	need_fs ext4
	for target in disk disk.zst; do
		fragstat --partition 5 --files --json $target >result
		assert_json result '.partition == 5 and .files.count == 2'
		expect_error 1 'choose one of 1, 5, 6 by --partition' fragstat grep $target
		fragstat grep --partition 1 --json $target >result
		assert_json result ".partition == 1 and .read_bytes == $(seq 100000 | wc -c) + 4"
	done
}

test_a_mounted_partition_is_asked_of_the_kernel_or_refused() {
	local disk
	need_fs ext4
	make_gpt_disk image
	disk=$(new_loop 24M --partscan)
	imgstore restore image "$disk"
	mkdir mnt
	mount "${disk}p2" mnt
	fragstat --partition 2 --json "$disk" >before
	head -c 1M /dev/zero >mnt/new
	fragstat --partition 2 --files --json "$disk" >after
	assert_json after ".files.count == 3 and .free.bytes == $(jq .free.bytes before) - 1048576"
	fragstat --partition 1 "$disk"
	umount mnt
	mount -o loop,offset=$((9 << 20)) image mnt
	expect_error 1 'is mounted.*may be stale' fragstat --partition 2 image
}

run_tests "$@"
