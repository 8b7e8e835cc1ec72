#!/usr/bin/env bash
# rollback record, and apply with its dirty sets.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"

set_up_once() {
	need_fs ext4
	need_tracefs
	make_used_image ext4 64M ext4.zst
}

set_up() {
	image=$FIXTURES/ext4.zst
	device=$(restored_loop "$image")
	record=(rollback record --device "$device" -o dirty)
	apply=(rollback apply --image "$image" --device "$device" --dirty dirty)
	mkdir mnt
}

# benchmark DEVICE [SEED]
benchmark() {
	mount "$1" mnt && "$CHURN" mnt "${2:-1}" 100 && umount mnt
}
export -f benchmark

test_a_recorded_command_is_undone_without_a_scan() {
	local before
	set_up
	expect_status 0 "${record[@]}" --json -- bash -c 'benchmark $ROLLBACK_DEVICE'
	assert_json stdout '.complete and .exit_status == 0'
	assert_json dirty ".complete and .device.path == \"$device\" and ([.ranges[][1]] | add) == .dirty_bytes"
	before=$(cksum <"$device")
	expect_status 0 "${apply[@]}" --dry-run
	assert_eq "$(<stdout)" "$(jq -r '.ranges[] | join(" ")' dirty)" "the ranges"
	assert_eq "$(cksum <"$device")" "$before" "the device after a dry run"
	expect_status 0 "${apply[@]}" --json
	assert_json stdout '.complete and .scanned == false and .restored_bytes == .dirty_bytes'
	assert_equals_image "$device" "$image"
}

test_recording_until_a_signal_leaves_the_mounts_alone() {
	local mounts
	set_up
	mounts=$(</proc/self/mountinfo)
	"${record[@]}" --pid-file pid &
	wait_until test -e pid
	assert_eq "$(readlink "/proc/$(<pid)/ns/mnt")" "$(readlink /proc/self/ns/mnt)" "the namespace"
	assert_eq "$(</proc/self/mountinfo)" "$mounts" "the mounts"
	# With the device open here, this write stays in the page cache until record flushes it.
	exec 7<"$device"
	benchmark "$device"
	dd if=/dev/urandom of="$device" bs=4k seek=16000 count=1 status=none
	kill -INT "$(<pid)"
	wait $!
	[[ ! -e pid ]] || fail "the pid file was left behind"
	expect_status 0 "${apply[@]}" --json
	assert_json stdout '.complete'
	assert_equals_image "$device" "$image"
}

test_a_failed_command_still_leaves_its_dirty_set() {
	set_up
	expect_error 1 'status 4; dirty is saved' "${record[@]}" -- bash -c 'benchmark $ROLLBACK_DEVICE; exit 4'
	expect_error 1 'dirty: .*--force' "${record[@]}" -- true
	expect_status 0 "${apply[@]}"
	assert_equals_image "$device" "$image"
}

test_writes_after_the_recording_end_in_a_scan() {
	set_up
	expect_status 0 "${record[@]}" -- bash -c 'benchmark $ROLLBACK_DEVICE'
	benchmark "$device" 2
	expect_error 0 'written to since the recording ended; scanning' "${apply[@]}"
	assert_equals_image "$device" "$image"
}

test_a_device_that_is_mounted_at_either_end_gives_an_incomplete_set() {
	set_up
	expect_error 0 'still in use when the recording ended' "${record[@]}" -- mount "$device" mnt
	assert_json dirty '.complete == false'
	expect_error 1 'is mounted' "${apply[@]}"
	expect_error 1 "is on $device .*itself" rollback record --device "$device" -o mnt/dirty -- true
	expect_error 0 'in use before the recording began' "${record[@]}" --force -- umount mnt
	expect_error 0 scanning "${apply[@]}"
	assert_equals_image "$device" "$image"
}

test_another_device_is_refused() {
	set_up
	expect_status 0 "${record[@]}" -- bash -c 'benchmark $ROLLBACK_DEVICE'
	expect_error 1 "dirty: belongs to another device: $device" \
		rollback apply --image "$image" --dirty dirty --device "$(restored_loop "$image")"
}

test_another_file_system_or_another_state_of_it_is_refused() {
	local before
	set_up
	truncate -s 64M other.img
	make_fs ext4 other.img
	benchmark "$device" 2
	expect_status 0 "${record[@]}" -- bash -c 'benchmark $ROLLBACK_DEVICE'
	before=$(cksum <"$device")
	expect_error 1 'other.img: is not what .* held when the recording began' rollback apply --image other.img --device "$device" --dirty dirty
	expect_error 1 'ext4.zst: is not what .* held when the recording began' "${apply[@]}"
	expect_error 1 'holds an ext4 .*--force' rollback apply --image other.img --device "$device" --scan
	assert_eq "$(cksum <"$device")" "$before" "the device"
	expect_error 0 scanning "${apply[@]}" --force
	assert_equals_image "$device" "$image"
}

test_the_benchmarks_own_file_system_is_overwritten_but_a_later_one_is_not() {
	set_up
	expect_status 0 "${record[@]}" -- mkfs.ext4 -qF "$device"
	expect_status 0 "${apply[@]}"
	assert_equals_image "$device" "$image"
	make_fs ext4 "$device" -L home
	expect_error 1 'labelled "home"' "${apply[@]}"
}

test_a_rollback_killed_half_way_can_be_run_again() {
	local status=0
	set_up
	expect_status 0 "${record[@]}" -- bash -c 'benchmark $ROLLBACK_DEVICE'
	# What a killed apply leaves: the first half of the ranges is rewritten.
	zstd -qd "$image" -o raw
	jq -r '.ranges | .[:length / 2 | floor][] | join(" ")' dirty | while read -r offset length; do
		dd if=raw of="$device" skip="$offset" seek="$offset" count="$length" bs=64k status=none \
			iflag=skip_bytes,count_bytes oflag=seek_bytes
	done
	cmp -s "$device" raw || status=$?
	assert_eq $status 1 "cmp's status half-way"
	expect_status 0 "${apply[@]}"
	assert_equals_image "$device" "$image"
}

test_a_file_gets_an_untraced_set_that_apply_scans_for() {
	zstd -qd "$FIXTURES/ext4.zst" -o file
	expect_error 0 'not traced' rollback record --device file -o dirty -- bash -c 'poke file 9000000 100'
	expect_error 0 scanning rollback apply --image "$FIXTURES/ext4.zst" --device file --dirty dirty
	assert_equals_image file "$FIXTURES/ext4.zst"
}

test_the_pid_file_may_lie_on_the_device_but_the_dirty_set_may_not() {
	local device
	need_fs ext4
	device=$(new_loop 16M)
	make_fs ext4 "$device"
	mkdir own
	mount "$device" own
	expect_error 1 'itself' rollback record --device "$device" -o own/dirty -- true
	expect_status 0 rollback record --device "$device" -o dirty --pid-file own/pid -- test -s own/pid
}

run_tests "$@"
