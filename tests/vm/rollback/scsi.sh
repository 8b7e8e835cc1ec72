#!/usr/bin/env bash
# SATA with udevd running, and a removable SCSI disk.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/guest.sh
source "$ROOT/tests/lib/guest.sh"

set_up_once() {
	make_guest_fixtures
	start_udev
	load_sata
	udevadm settle
	assert_grep '^E:ID_BUS=ata' "/run/udev/data/b$(</sys/block/sda/dev)"
}

test_sata_is_proved_while_udev_probes_it() {
	set_up /dev/sda
	assert_proved bpf
	assert_named_is_exact blktrace
	assert_traced tracefs --tracer tracefs -- bash -c 'poke /dev/sda 0 512; udevadm trigger /dev/sda; udevadm settle --timeout 30'
}

test_a_recording_on_sata_is_applied_without_a_scan_unless_a_command_follows() {
	set_up /dev/sda
	assert_applied false 'poke /dev/sda 4096 4096'
	assert_applied true 'poke /dev/sda 4096 4096' 'sg_dd if=/dev/urandom of=/dev/sg0 bs=512 seek=20001 count=1'
}

test_a_smart_query_is_no_reason_to_scan_a_partition() {
	echo 1M,16M | sfdisk -q /dev/sda
	udevadm settle
	set_up /dev/sda1
	assert_traced bpf -- sh -ec 'smartctl --info --health --attributes /dev/sda; sg_inq /dev/sg0; sg_sync /dev/sg0'
}

test_a_passthrough_write_to_sata_ends_in_a_scan() {
	set_up /dev/sda
	assert_scanned passthrough -- sg_dd if=/dev/urandom of=/dev/sg0 bs=512 seek=20001 count=1
	# WRITE DMA of sector 20,002, inside ATA PASS-THROUGH (16).
	assert_scanned 'SCSI opcode 0x85' -- sg_raw --send 512 --infile /dev/urandom /dev/sda \
		85 0c 06 00 00 00 01 00 22 00 4e 00 00 40 ca 00
}

test_a_udev_that_is_stuck_on_the_disk_is_not_waited_for_forever() {
	set_up /dev/sda
	exec 7</dev/sda
	flock --shared 7
	expect_status 0 timeout 120 imgstore restore image /dev/sda
}

test_a_saved_trace_that_the_kernel_has_thinned_out_leaves_no_wrong_bytes() {
	local trust
	load_scsi_debug
	# The write lies beyond what a spot check reads.
	truncate -s 48M image
	for trust in '' --trust-trace; do
		with_blktrace bash -c 'poke $0 4096 4096; dd if=/dev/urandom of=$0 bs=4k seek=9001 count=1 oflag=direct,dsync' "$device"
		expect_status 0 rollback apply --image image --device "$device" --trace . $trust
		assert_same "$device" image
	done
}

# load_scsi_debug [OPTION...]: and sets it up. It has FUA, which the SATA disk lacks.
load_scsi_debug() {
	udevadm settle
	modprobe -r scsi_debug
	modprobe scsi_debug dev_size_mb=48 lbpu=1 lbpws=1 delay=0 "$@"
	wait_until test -b /dev/sdb
	udevadm settle
	set_up /dev/sdb
}

test_a_removable_disk_is_proved_while_the_kernel_polls_it() {
	load_scsi_debug removable=1
	assert_eq "$(</sys/block/sdb/removable)" 1
	echo 200 >/sys/block/sdb/events_poll_msecs
	assert_proved bpf
}

test_a_second_path_to_a_scsi_disk_is_watched() {
	load_scsi_debug add_host=2 vpd_use_hostno=0
	wait_until test -b /dev/sdc
	assert_scanned '/dev/sdc reaches the same bytes' -- bash -c 'poke /dev/sdc 5001216 4096'
}

test_a_zoned_disk_is_not_traced() {
	udevadm settle
	modprobe -r scsi_debug
	modprobe scsi_debug dev_size_mb=16 zbc=managed zone_size_mb=4 delay=0
	wait_until test -b /dev/sdb
	expect_error 0 'is zoned' rollback record --device /dev/sdb -o dirty --json -- true
	assert_eq "$(values_of tracer) $(values_of complete)" "scan false"
}

run_tests "$@"
