#!/usr/bin/env bash
# What changes a result is recorded in it, as the command ran with it.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"

set_up_once() {
	need_fs ext4
	need_command jq
	mkdir files
	echo data >files/file
	mkfs.ext4 -q -d files image 8M >/dev/null
}

# Sets $device, $QUEUE to its settings, and $run to the start of a command line for it.
set_up() {
	device=$(new_loop "${1:-8M}")
	export QUEUE=/sys/class/block/${device##*/}/queue
	# A loop device keeps its settings for its next user.
	# shellcheck disable=SC2064
	trap "echo $(<"$QUEUE/read_ahead_kb") >$QUEUE/read_ahead_kb; echo $(<"$QUEUE/nomerges") >$QUEUE/nomerges" EXIT
	run=(rollback run --image "$FIXTURES/image" --device "$device" --mount mnt)
}

test_what_prepare_sets_is_recorded() {
	set_up
	expect_status 0 "${run[@]}" --json --prepare 'mount -o remount,noatime,commit=77 mnt &&
		echo 36 >$QUEUE/read_ahead_kb && echo 2 >$QUEUE/nomerges' -- cat mnt/file
	assert_json stdout '.mounted_with | test("noatime.*commit=77")'
	assert_json stdout '[.device_read_ahead, .fs_read_ahead, .device_nomerges] == [36864, 36864, 2]'
	assert_json stdout "[.device_max_request / 1024, .device_max_segments, .device_nr_requests] ==
		[$(<"$QUEUE/max_sectors_kb"), $(<"$QUEUE/max_segments"), $(<"$QUEUE/nr_requests")]"
	assert_json stdout '.runs[0].conditions.mounted_with == .mounted_with and .warnings == []'
}

test_btrfs_has_a_read_ahead_of_its_own() {
	local uuid
	need_fs btrfs
	truncate -s 128M image
	mkfs.btrfs -q image >/dev/null
	uuid=$(blkid -p -o value -s UUID image)
	set_up 128M
	expect_status 0 rollback run --image image --device "$device" --mount mnt --json \
		--prepare "echo 20 >\$QUEUE/read_ahead_kb && echo 44 >/sys/fs/btrfs/$uuid/bdi/read_ahead_kb" -- touch mnt/x
	assert_json stdout '[.device_read_ahead, .fs_read_ahead] == [20480, 45056]'
}

test_runs_under_other_settings_are_warned_of() {
	set_up
	echo 16 >"$QUEUE/read_ahead_kb"
	expect_status 0 "${run[@]}" -o result.json -- cat mnt/file
	echo 64 >"$QUEUE/read_ahead_kb"
	expect_status 0 "${run[@]}" -o result.json --resume --repeat 2 -- cat mnt/file
	assert_grep "device's read-ahead was 16 KiB in run 1, and 64 KiB in run 2" stderr
	assert_json result.json '[.runs[].conditions.device_read_ahead] == [16384, 65536]'
	expect_status 0 rollback compare --image 0="$FIXTURES/image" --image 2="$FIXTURES/image" --device "$device" \
		--repeat 1 --prepare 'echo $ROLLBACK_LABEL >$QUEUE/nomerges' -- true
	assert_grep "nomerges was 0 in run 1 of 0, and 2 in run 1 of 2" stderr
}

test_a_command_that_changes_its_own_settings_is_warned_of() {
	set_up
	echo 16 >"$QUEUE/read_ahead_kb"
	expect_status 0 "${run[@]}" -- sh -c 'echo 8 >$QUEUE/read_ahead_kb; mount -o remount,sync mnt'
	assert_grep "read-ahead changed from 16 KiB to 8 KiB while the command ran" stderr
	assert_grep "mount options changed from .* to .*sync.* while" stderr
	expect_status 0 "${run[@]}" --prepare 'mount -o remount,sync mnt' -- true
	assert_no_grep changed stderr
	expect_status 0 rollback run --image "$FIXTURES/image" --device "$device" -- sh -c 'echo 12 >$QUEUE/read_ahead_kb'
	assert_grep "read-ahead changed from 8 KiB to 12 KiB" stderr
}

test_a_busy_machine_is_warned_of() {
	export AGEKIT_LOADAVG=$PWD/loadavg
	set_up
	echo '0.52 0.40 0.30 2/200 77' >loadavg
	expect_status 0 "${run[@]}" --json -- cat mnt/file
	assert_json stdout "[.load_average, .runs[0].other_tasks, .processors, .warnings] == [0.52, 1, $(getconf _NPROCESSORS_ONLN), []]"
	echo '0.52 0.40 0.30 5001/9000 77' >loadavg
	expect_status 0 "${run[@]}" --json -- cat mnt/file
	assert_json stdout '.warnings[0] | test("busy: 5000 other tasks were running")'
	echo '9000.00 0.40 0.30 1/200 77' >loadavg
	echo 24 >"$QUEUE/read_ahead_kb"
	mkdir -p mnt
	mount -o ro "$device" mnt
	expect_status 0 fragstat grep --json mnt
	assert_grep 'busy: the load average was 9000.0' stderr
	assert_json stdout '.load_average == 9000 and .conditions.fs_read_ahead == 24576 and (.conditions.mounted_with | test("^ro,"))'
}

run_tests "$@"
