#!/usr/bin/env bash
# When a live trace counts as complete, and that every other case ends in a scan.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"

# set_up [SIZE]: sets $device, and $run to the start of a command line that gives it to bash raw.
set_up() {
	need_tracefs
	device=$(random_pair "${1:-16M}")
	run=(rollback run --image image --device "$device" --assume-restored --json)
}

# assert_scanned REASON
assert_scanned() {
	assert_json stdout '.runs[0] | .complete == false and .scanned'
	assert_grep "not proved complete: .*$1.*; scanning" stderr
	assert_same "$device" image
}

# with_auto_and_tracefs FUNCTION: which gets the option that names each.
with_auto_and_tracefs() {
	set_up
	"$1" --tracer auto
	"$1" --tracer tracefs
}

test_writes_discards_and_zeroes_are_traced_exactly() {
	with_auto_and_tracefs trace_each_kind
}

trace_each_kind() {
	expect_status 0 "${run[@]}" "$@" -- bash -ec '
		poke $ROLLBACK_DEVICE 512 512
		poke $ROLLBACK_DEVICE 16773120 4096
		blkdiscard -f -o 2M -l 128K $ROLLBACK_DEVICE
		blkdiscard -f -z -o 3M -l 64K $ROLLBACK_DEVICE
		dd if=$ROLLBACK_DEVICE of=/dev/null bs=1M iflag=direct'
	assert_json stdout '.runs[0] | .complete and .dirty_extents == 4 and .dirty_bytes == 512 + 4096 + 196608'
	assert_same "$device" image
}

test_a_write_that_waits_in_the_page_cache_is_traced() {
	set_up
	expect_status 0 "${run[@]}" -- dd if=/dev/zero of="$device" bs=4k seek=999 count=1
	assert_json stdout '.runs[0] | .complete and .dirty_bytes == 4096'
	assert_same "$device" image
}

test_an_overflowing_buffer_ends_in_a_scan() {
	with_auto_and_tracefs overflow
}

overflow() {
	# Stopped, rollback cannot empty the buffer however slow the writes are.
	expect_status 0 sh -c 'export ROLLBACK_PID=$$; exec "$@"' - "${run[@]}" "$@" --buffer-size 4K --repeat 2 -- sh -c '
		[ $ROLLBACK_RUN = 1 ] || exit 0
		kill -STOP $ROLLBACK_PID
		dd if=/dev/zero of=$ROLLBACK_DEVICE bs=512 seek=3000 count=$((2000 + 200 * $(getconf _NPROCESSORS_CONF))) oflag=direct
		kill -CONT $ROLLBACK_PID'
	assert_scanned 'dropped [0-9,]+ events'
	assert_json stdout '.runs[1].complete'
}

test_a_device_without_counters_is_scanned() {
	set_up
	iostats=/sys/block/${device#/dev/}/queue/iostats
	trap 'echo 1 >"$iostats"' EXIT
	echo 0 >"$iostats"
	expect_status 0 "${run[@]}" -- bash -c 'poke $ROLLBACK_DEVICE 5000192 512'
	assert_scanned 'iostats is 0'
}

test_sums_that_disagree_end_in_a_scan() {
	set_up
	iostats=/sys/block/${device#/dev/}/queue/iostats
	trap 'echo 1 >"$iostats"' EXIT
	expect_status 0 "${run[@]}" -- bash -c 'poke $ROLLBACK_DEVICE 0 512; echo 0 >$0; poke $ROLLBACK_DEVICE 8192 512' "$iostats"
	assert_scanned '2 sectors changed, and the kernel counted 1'
}

test_a_write_to_the_backing_file_ends_in_a_scan() {
	set_up
	expect_status 0 "${run[@]}" -- bash -c 'poke backing 5000000 1'
	assert_scanned 'backing, beneath the device, was opened for writing'
}

test_a_writer_that_keeps_the_backing_file_open_ends_in_a_scan() {
	set_up
	exec 7<>backing
	expect_status 0 "${run[@]}" -- sh -c 'printf xyz | dd bs=1 seek=5000000 conv=notrunc >&7'
	assert_scanned 'has .*backing, beneath the device, open for writing'
}

test_a_second_loop_device_on_the_file_ends_in_a_scan() {
	local twin
	set_up
	twin=$(attach_loop backing)
	expect_status 0 "${run[@]}" -- bash -c 'poke $0 5000192 512' "$twin"
	assert_scanned "$twin reaches the same bytes"
}

test_writes_beyond_the_image_are_reported() {
	set_up
	truncate -s 8M image
	expect_error 0 '4 KiB were written beyond the end of the image' "${run[@]}" -- \
		bash -c 'poke $ROLLBACK_DEVICE 8384512 8192'
	assert_json stdout '.runs[0] | .complete and .dirty_bytes == 4096 and .beyond_image_bytes == 4096'
	assert_same "$device" image
}

test_a_stray_writer_is_killed_before_the_rollback() {
	set_up
	expect_error 0 'killed what the command left running' "${run[@]}" -- \
		bash -c 'while :; do poke $ROLLBACK_DEVICE 4096 4096; sleep 0.1; done & echo $! >stray'
	is_gone "$(<stray)" || fail "the stray process lives"
	assert_same "$device" image
}

test_verify_finds_what_the_spot_check_missed() {
	set_up 64M
	poke "$device" 50003968 512
	expect_error 1 'differed from image after the rollback.*now been rewritten' "${run[@]}" --verify -- true
	assert_json stdout '.runs[0] | .verified == false and .missed_bytes > 0'
	assert_same "$device" image
	expect_status 0 "${run[@]}" --verify -- true
	assert_json stdout '.runs[0].verified'
}

test_auto_says_why_it_passes_over_blktrace() {
	set_up
	mkdir securityfs
	mount -t securityfs securityfs securityfs || skip "the kernel has no securityfs"
	grep -sqE '\[(integrity|confidentiality)\]' securityfs/lockdown || skip "the kernel is not in lockdown"
	expect_error 0 'cannot use blktrace: the kernel is in lockdown' "$BUILD/tests/system/rollback/forbid_bpf" "${run[@]}" -- true
	assert_json stdout '.runs[0].tracer == "tracefs"'
	expect_error 1 'lockdown' "${run[@]}" --tracer blktrace -- true
}

test_a_plain_file_is_scanned_without_root() {
	random_bytes 1 3000001 >image
	as_user cp image file
	expect_error 0 'cannot use tracefs: file is a file' as_user rollback run --image image --device file \
		--repeat 2 --json -- bash -c 'poke file 70000 10; truncate -s $((ROLLBACK_RUN * 2000000)) file'
	assert_json stdout '.runs[] | .tracer == "scan" and .complete and .dirty_bytes > 0'
	cmp file image
	expect_error 1 'needs root' as_user rollback run --image image --device file --mount mnt -- true
}

test_wrong_usage_is_explained() {
	echo data >image
	ln -s image link
	expect_error 2 'goes after --' rollback run --image image --device file
	expect_error 2 'need --mount' rollback run --image image --device file --fstrim -- true
	expect_error 2 'did you mean tracefs' rollback run --image image --device file --tracer tracfs -- true
	expect_error 2 'exactly one of' rollback apply --image image --device file --scan --dirty x
	expect_error 2 'needs --trace' rollback apply --image image --device file --scan --offset 1
	expect_error 1 'same storage' rollback apply --image image --device link --scan
}

run_tests "$@"
