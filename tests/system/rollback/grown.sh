#!/usr/bin/env bash
# A new image holds all of a file system that has outgrown its parent, whatever its type.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/disks.sh
source "$ROOT/tests/lib/disks.sh"

# start_from MKFS...: parent.zst has 4 MiB, and is on $DEVICE, which has 16.
start_from() {
	need_root
	need_command "$1" zstd
	rm -f parent.img
	truncate -s 4M parent.img
	"$@" parent.img >/dev/null
	imgstore save --quiet --force parent.img parent.zst
	DEVICE=$(new_loop 16M)
	imgstore restore --quiet parent.zst "$DEVICE"
}

promote() {
	rollback promote --scan --force --image parent.zst --device "$DEVICE" -o child.zst
}

test_an_ntfs_that_was_resized_is_saved_whole() {
	need_command ntfsresize ntfscp ntfscat
	start_from mkfs.ntfs -FQ
	promote
	assert_equals_image parent.img child.zst
	ntfsresize --force --force "$DEVICE"
	random_bytes 1 8M >big
	ntfscp --force "$DEVICE" big big
	promote
	assert_equals_image "$DEVICE" child.zst
	imgstore restore child.zst child.img
	ntfscat --force child.img big | cmp - big
}

test_a_new_file_system_that_writes_only_its_start_is_saved_whole() {
	local mkfs
	need_command mkfs.vfat mkfs.exfat mkswap
	start_from mkfs.ext2 -q
	# The last has no size that agekit can read.
	for mkfs in mkfs.vfat mkfs.exfat mkswap; do
		rollback run --force --image parent.zst --device "$DEVICE" --save child.zst -- "$mkfs" "$DEVICE"
		assert_equals_image "$DEVICE" child.zst
	done
}

test_a_partition_that_has_grown_is_saved_whole_under_a_table_in_doubt_too() {
	start_from mkfs.ext2 -q
	wipefs --quiet --all "$DEVICE"
	printf '%s\n' 'label: gpt' 1M,14M | partition_disk "$DEVICE" 512
	head -c 512 /dev/zero | put_bytes "$DEVICE" $((16 * 2 ** 20 - 512))
	random_bytes 2 14M | put_bytes "$DEVICE" 1M
	promote
	assert_equals_image "$DEVICE" child.zst
}

test_bytes_of_no_known_kind_keep_their_size_with_a_warning() {
	start_from touch
	expect_error 0 'warning: .*only as much as parent.zst has' promote
	assert_equals_image parent.img child.zst
}

run_tests "$@"
