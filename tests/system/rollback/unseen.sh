#!/usr/bin/env bash
# Changes that pass the device by: beneath it, beside it, or on a file system's other devices.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"

# set_up [DEVICE]: which equals `image`. Sets $run and $apply to the starts of command lines for it.
set_up() {
	need_tracefs
	device=${1:-$(random_pair 16M)}
	run=(rollback run --image image --device "$device" --assume-restored --json)
	apply=(rollback apply --image image --device "$device" --dirty dirty --json)
}

record() {
	expect_status 0 rollback record --device "$device" -o dirty --force -- bash -c 'poke $ROLLBACK_DEVICE 4096 4096'
	assert_json dirty .complete
}

# assert_applied SCANNED
assert_applied() {
	expect_status 0 "${apply[@]}"
	assert_json stdout ".scanned == $1"
	assert_same "$device" image
}

# assert_run COMPLETE SHELL-COMMAND
assert_run() {
	expect_status 0 "${run[@]}" -- bash -ec "$2"
	assert_json stdout ".runs[0] | .complete == $1 and .tracer != \"scan\""
	assert_same "$device" image
}

# Sets $disk, with two partitions, and set_up's variables for the first.
set_up_partition() {
	need_tracefs
	disk=$(new_loop 40M --partscan)
	set_partition "$disk" 1 2048 32768
	set_partition "$disk" 2 34816 32768
	random_bytes 1 16M | tee image >"${disk}p1"
	set_up "${disk}p1"
}

test_a_write_to_the_file_after_the_recording_ends_in_a_scan() {
	set_up
	record
	poke backing 5000000 1
	assert_applied true
	assert_grep 'since the recording ended, .*backing, beneath the device, has changed' stderr
}

test_a_dirty_set_without_witnesses_is_scanned_for() {
	set_up
	record
	jq -c 'del(.device.witnesses)' dirty >released
	mv released dirty
	assert_applied true
}

test_a_write_through_a_twin_after_the_recording_ends_in_a_scan() {
	local twin
	set_up
	twin=$(attach_loop backing)
	record
	assert_applied false
	record
	poke "$twin" 5000192 512
	assert_applied true
}

test_a_write_through_the_whole_disk_is_seen_by_any_node() {
	local disk
	set_up_partition
	mknod alias b "0x$(stat -c %t "$disk")" "0x$(stat -c %T "$disk")"
	assert_run false 'poke alias 6000128 512'
	assert_grep "$disk, beneath the device, was written to" stderr
	record
	poke alias 6000128 512
	assert_applied true
}

test_opening_the_disk_or_writing_to_a_neighbour_is_no_reason_to_scan() {
	local disk
	set_up_partition
	assert_run true "poke \$ROLLBACK_DEVICE 0 512; poke ${disk}p2 0 512; : <>$disk"
}

test_a_loop_device_on_a_partition_is_traced_and_the_partition_watched() {
	local disk
	set_up_partition
	set_up "$(attach_loop "${disk}p1")"
	trap 'losetup --detach "$device"' EXIT
	assert_run true 'poke $ROLLBACK_DEVICE 0 512'
	assert_run false "poke ${disk}p1 5000192 512"
	record
	assert_applied false
}

test_a_file_that_is_written_through_a_mapping_ends_in_a_scan() {
	set_up
	mkfifo go written
	{ read -r <go && exec "$BUILD/tests/system/rollback/map_write" backing 5000000; } >written &
	# shellcheck disable=SC2064 # this job
	trap "kill $!" EXIT
	exec 7<written
	assert_run false 'echo >go; read -r <&7'
	assert_grep 'map_write.* has .*backing, beneath the device, open for writing' stderr
}

test_a_file_that_was_attached_by_a_path_out_of_sight_is_traced() {
	need_tracefs
	mkdir real hidden
	random_bytes 1 16M | tee image >real/backing
	set_up "$(unshare --mount sh -c 'mount --bind real hidden && losetup --find --show hidden/backing')"
	trap 'losetup --detach "$device"' EXIT
	assert_run true 'poke $ROLLBACK_DEVICE 0 512'
	assert_run false 'poke real/backing 5000000 1'
	record
	assert_applied false
}

test_a_deleted_file_is_traced_and_its_other_names_are_watched() {
	set_up
	mkdir covered
	ln backing covered/link
	exec 7<covered
	mount -t tmpfs tmpfs covered
	rm backing
	assert_run true 'poke $ROLLBACK_DEVICE 0 512'
	assert_run false 'poke /dev/fd/7/link 5000000 1'
}

test_refused_writes_of_a_deep_queue_are_no_reason_to_scan() {
	need_command fio
	set_up
	fio --name=try --ioengine=io_uring --filename=image --readonly --size=4k >/dev/null || skip "the kernel forbids io_uring"
	assert_run true 'fio --name=deep --filename=$ROLLBACK_DEVICE --ioengine=io_uring --direct=1 --rw=randwrite --iodepth=2048 --loops=3'
}

test_the_buffer_grows_after_a_run_that_dropped_events() {
	need_command fio
	set_up
	# Stopped, rollback cannot empty the buffer: 4 MiB hold 65,000 of these events.
	expect_error 0 'using buffers of 16 MiB from now on' sh -c 'export ROLLBACK_PID=$$; exec "$@"' - \
		"${run[@]}" --tracer tracefs --repeat 2 -- sh -c '
		kill -STOP $ROLLBACK_PID
		fio --name=many --filename=$ROLLBACK_DEVICE --ioengine=libaio --iodepth=64 --direct=1 --rw=randwrite --bs=512 \
			--loops=3 --cpus_allowed=$(taskset -cp $$ | sed "s/.*[ ,-]//")
		kill -CONT $ROLLBACK_PID'
	assert_json stdout '[.runs[].complete] == [false, true]'
}

# assert_not_alone REGEX IMAGE: refused before the first write, unless the user takes on the rest.
assert_not_alone() {
	local device
	device=$(new_loop "$(size_of "$2")")
	expect_error 1 "$1 on another device" rollback run --force --image "$2" --device "$device" --mount mnt -- true
	expect_error 1 "$1 on another device" rollback apply --force --image "$2" --device "$device" --scan
	cmp -n 1M "$device" /dev/zero
	expect_error 0 "$1 on another device" imgstore restore "$2" "$device"
	expect_status 0 rollback apply --one-member --image "$2" --device "$device" --scan
}

test_a_file_system_on_several_devices_is_refused() {
	local second
	need_root
	need_command mkfs.btrfs mkfs.xfs mkfs.ext4 mkfs.f2fs
	truncate -s 300M btrfs log rt ext4 f2fs second
	second=$(new_loop 300M)
	mkfs.btrfs -q btrfs second
	assert_not_alone 'btrfs file system that has a part' btrfs
	make_fs xfs log -l logdev="$second",size=64m
	assert_not_alone 'its log' log
	make_fs xfs rt -m reflink=0,rmapbt=0 -r rtdev="$second"
	assert_not_alone 'its realtime section' rt
	mkfs.ext4 -qF -b 4096 -O journal_dev "$second" 8M
	make_fs ext4 ext4 -b 4096 -J device="$second"
	assert_not_alone 'its journal' ext4
	make_fs f2fs f2fs -c "$second"
	assert_not_alone 'f2fs file system that has a part' f2fs
	expect_error 2 'excludes' rollback run --one-member --image btrfs --device "$second" --mount mnt -- true
}

run_tests "$@"
