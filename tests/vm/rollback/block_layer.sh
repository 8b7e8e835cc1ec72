#!/usr/bin/env bash
# What needs a kernel without lockdown: blktrace, partitions, device-mapper, SCSI and write errors.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/guest.sh
source "$ROOT/tests/lib/guest.sh"

FORBID_BPF=$BUILD/tests/system/rollback/forbid_bpf

set_up_once() {
	modprobe --all dm-flakey sd_mod
	make_guest_fixtures
	# Odd sectors, so that a wrong offset cannot pass for the right one.
	set_partition /dev/vda 1 2049 32768
	set_partition /dev/vda 2 34817 32768
}

swap_table() {
	dmsetup load flaky --table "$1" && dmsetup resume --noudevsync --nolockfs flaky
}
export -f swap_table

assert_all_tracers_are_exact() {
	local tracer
	for tracer in bpf blktrace tracefs; do
		assert_traced $tracer --tracer $tracer --mount mnt --mount-options discard -- "$CHURN" mnt 1 30
	done
}

test_without_bpf_auto_takes_blktrace_and_sees_every_kind_of_write() {
	set_up "$(new_loop 16M)"
	expect_status 0 "$FORBID_BPF" "${run[@]}" --repeat 2 -- bash -ec '
		taskset 1 blkdiscard -f -o 2M -l 128K $ROLLBACK_DEVICE
		taskset 2 blkdiscard -f -z -o 3M -l 64K $ROLLBACK_DEVICE
		poke $ROLLBACK_DEVICE 512 512'
	assert_json stdout '.runs[] | .tracer == "blktrace" and .complete and .dirty_bytes == 197120'
	assert_same "$device" image
}

test_a_partition_is_rolled_back_and_its_neighbour_left_alone() {
	set_up /dev/vda2
	assert_all_tracers_are_exact
	assert_a_hidden_write_is_noticed
	expect_status 0 "${run[@]}" -- bash -c 'poke /dev/vda1 16776704 512; cksum /dev/vda1 >before; poke /dev/vda2 0 512'
	assert_json stdout '.runs[0] | .complete and .dirty_bytes == 512'
	assert_eq "$(cksum /dev/vda1)" "$(<before)"
}

test_a_write_through_the_whole_disk_ends_in_a_scan() {
	set_up /dev/vda2
	assert_scanned '/dev/vda, beneath the device' -- bash -c 'poke /dev/vda $(((34817 + 20000) * 512)) 512'
}

test_device_mapper_is_rolled_back_and_a_write_beneath_it_noticed() {
	set_up "$(mapped joined $'0 16384 linear /dev/vda1 16384\n16384 16384 linear /dev/vda1 0')"
	trap 'dmsetup remove --noudevsync joined' EXIT
	assert_all_tracers_are_exact
	assert_scanned '/dev/vda1, beneath the device' -- bash -c 'poke /dev/vda1 5000192 512'
}

test_a_scsi_disk_with_4k_sectors_is_rolled_back_and_a_passthrough_noticed() {
	local tracer
	modprobe scsi_debug dev_size_mb=16 sector_size=4096 lbpu=1 lbpws=1 delay=0
	wait_until test -b /dev/sda
	set_up /dev/sda
	assert_eq "$(blockdev --getss /dev/sda)" 4096
	assert_all_tracers_are_exact
	for tracer in bpf blktrace; do
		assert_scanned passthrough --tracer $tracer -- "$BUILD/tests/system/rollback/scsi_write" /dev/sda 3001
	done
}

test_write_errors_in_the_benchmark_are_undone_and_in_the_rollback_reported() {
	local sound='0 32768 linear /dev/vda1 0' failing='0 32768 flakey /dev/vda1 0 0 600 1 error_writes'
	set_up "$(mapped flaky "$sound")"
	trap 'dmsetup remove --noudevsync flaky' EXIT
	expect_status 0 "${run[@]}" --mount mnt -- bash -c '
		"$CHURN" mnt 1 10; sync; swap_table "$1"; "$CHURN" mnt 2 10; sync; swap_table "$0"' "$sound" "$failing"
	assert_same "$device" image
	expect_error 1 'Input/output error.*NOT rolled back' "${run[@]}" -- \
		bash -c 'poke $ROLLBACK_DEVICE 0 4096; swap_table "$0"' "$failing"
	swap_table "$sound"
	expect_status 0 rollback apply --image image --device "$device" --scan
	assert_same "$device" image
}

test_a_blktrace_overflow_ends_in_a_scan() {
	set_up /dev/vda1
	expect_status 0 sh -c 'export ROLLBACK_PID=$$; exec "$@"' - "${run[@]}" --tracer blktrace --buffer-size 4K -- sh -c '
		kill -STOP $ROLLBACK_PID
		dd if=/dev/urandom of=$ROLLBACK_DEVICE bs=512 seek=20000 count=200 oflag=direct
		kill -CONT $ROLLBACK_PID'
	assert_grep 'not proved complete: .*dropped [0-9,]+ events' stderr
	assert_same "$device" image
}

test_a_killed_blktrace_does_not_block_the_next() {
	set_up /dev/vda1
	rollback record --device /dev/vda2 --tracer blktrace -o dirty --pid-file pid &
	wait_until test -e pid
	expect_error 0 'another rollback is using it' "$FORBID_BPF" "${run[@]}" -- true
	kill -KILL $!
	expect_status 137 wait $!
	assert_eq "$(</sys/block/vda/trace/enable)" 1 "the set-up left behind"
	expect_status 0 "${run[@]}" --tracer blktrace -- true
	assert_eq "$(</sys/block/vda/trace/enable)" 0 "the set-up left behind"
}

test_later_runs_use_tracefs_where_blktrace_fell_short() {
	set_up /dev/vda1
	expect_error 0 'blktrace fell short' "$FORBID_BPF" "${run[@]}" --repeat 2 -- bash -c '
		[[ $(</sys/block/vda/trace/enable) == 0 ]] || echo 1 >/sys/block/vda/trace/pid
		poke $ROLLBACK_DEVICE 5001216 4096'
	assert_eq "$(values_of tracer) $(values_of complete)" "blktrace tracefs false true"
	assert_same "$device" image
}

test_a_deep_queue_is_proved() {
	set_up /dev/vda2
	echo 8 >/sys/block/vda/queue/nr_requests
	assert_deep_queue_is_proved bpf
	assert_deep_queue_is_proved blktrace --tracer blktrace
	assert_deep_queue_is_proved tracefs --tracer tracefs
}

test_the_kernel_forgets_the_partitions_that_the_command_made() {
	local disk
	truncate -s 16M disk.img
	printf ',2M\n,,E\n,1M\n' | sfdisk -q disk.img
	disk=$(new_loop 16M --partscan)
	expect_status 0 rollback run --image disk.img --device "$disk" -- sh -c '
		test -b ${ROLLBACK_DEVICE}p5 && echo 3M,1M | sfdisk -q $ROLLBACK_DEVICE && test ! -b ${ROLLBACK_DEVICE}p5'
	assert_eq "$(cat /sys/block/"${disk#/dev/}"/*p[125]/start | xargs)" "2048 6144 8192" "the partitions' starts"
}

test_a_partition_that_is_mounted_through_a_loop_device_is_refused() {
	set_up /dev/vda1
	mkdir mnt
	mount -o ro,offset=$((2049 * 512)) /dev/vda mnt
	expect_error 1 'in use by /dev/loop.*mounted' imgstore restore --force image /dev/vda1
}

# With no FUA write, which Linux 6.19 and later leave out of what this blktrace asks for.
write_plainly() {
	expect_error 0 'another program is using it' "$FORBID_BPF" "${run[@]}" -- true
	poke /dev/vda2 4096 65536
	poke /dev/vda2 9000448 512
	blkdiscard -f -o 2M -l 128K /dev/vda2
}

test_blktraces_own_files_roll_a_partition_back() {
	local trace
	set_up /dev/vda2
	with_blktrace write_plainly
	blkparse -i vda2 -d dump >text
	for trace in vda2 dump text; do
		expect_status 0 rollback apply --image image --device /dev/vda2 --trace $trace --dry-run
		assert_eq "$(xargs <stdout)" '4096 65536 2097152 131072 9000448 512' "the ranges of $trace"
	done
	expect_error 1 'another device' rollback apply --image image --device /dev/vda1 --trace vda2
	expect_status 0 rollback apply --image image --device /dev/vda2 --trace vda2 --json
	assert_eq "$(values_of missed_bytes)" 0
	assert_same /dev/vda2 image
}

run_tests "$@"
