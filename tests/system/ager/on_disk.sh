#!/usr/bin/env bash
# A ramdisk that memory cannot hold, which moves to the output's disk.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/ager.sh
source "$ROOT/tests/lib/ager.sh"

set_up_once() {
	need_fs ext4
	small_profile small
	ager run --profile small --pace fast --size 160M --data final -o in-memory.img >/dev/null
	in_image in-memory.img sum_tree >sums
}

new_disk() {
	mkdir disk
	DISK=$(new_loop "$1")
	make_fs ext4 "$DISK" -m 0 -N 100
	mount "$DISK" disk
}

# In a mount namespace in which the machine seems to have 100 MiB left.
with_little_memory() {
	echo 'MemAvailable: 102400 kB' >meminfo
	unshare --mount sh -c 'mount --bind meminfo /proc/meminfo && exec "$@"' sh "$@"
}

age() {
	with_little_memory ager run --profile "$FIXTURES/small" --pace fast --size 160M --data final "$@"
}

# The files take 100 MiB, and the disk has no room for them twice.
test_a_stored_image_needs_room_for_its_contents_only_once() {
	new_disk 200M
	expect_error 0 "the work is done on the output's disk" age -o disk/aged.img.zst
	assert_eq "$(ls disk)" $'aged.img.zst\nlost+found' "what is left"
	in_image disk/aged.img.zst sum_tree | diff - "$FIXTURES/sums"
}

test_a_raw_image_is_made_in_place_and_resumed() {
	new_disk 300M
	expect_error 0 "the work is done on the output's disk" age -o disk/aged.img --max-ops 100
	with_little_memory ager resume disk/aged.img.state >/dev/null
	in_image disk/aged.img sum_tree | diff - "$FIXTURES/sums"
}

test_a_disk_that_is_too_small_or_is_memory_is_refused() {
	new_disk 100M
	expect_error 1 'the disk of disk/aged.img.zst would need .* and has .* free' age -o disk/aged.img.zst
	assert_eq "$(ls disk)" lost+found "what is left"
	expect_error 1 'name an output that is on a disk' age -o aged.img.zst
}

run_tests "$@"
