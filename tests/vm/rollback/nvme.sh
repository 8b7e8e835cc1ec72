#!/usr/bin/env bash
# NVMe: one controller, and two that share a namespace, with and without the kernel's multipath.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/guest.sh
source "$ROOT/tests/lib/guest.sh"

set_up_once() {
	make_guest_fixtures
	load_nvme Y
}

# nvme_write NODE [OPTION...]: prints the words of a passthrough write of one block.
nvme_write() {
	echo nvme io-passthru "$@" --namespace-id 1 --opcode 1 --cdw10 20001 --data-len 512 --write --input-file /dev/urandom
}

# shellcheck disable=SC2046 # words
test_one_controller_is_proved_and_watched() {
	set_up "$(nvme_disk oneport)"
	assert_proved bpf
	assert_scanned passthrough -- $(nvme_write "$device")
	assert_scanned passthrough --tracer tracefs -- $(nvme_write "$(nvme_controllers oneport)")
}

test_multipath_is_proved_on_the_disk_and_on_a_partition() {
	local disk
	disk=$(nvme_disk twoport)
	echo round-robin >"/sys/block/${disk#/dev/}/device/iopolicy"
	set_up "$disk"
	assert_proved bpf
	set_partition "$disk" 1 40960 32768
	set_up "${disk}p1"
	assert_proved bpf
	assert_applied false 'poke $ROLLBACK_DEVICE 0 4096'
	set_partition "$disk" 1
}

# A request holds many of XFS's discards, and its event shows them as if they were one range.
test_discards_that_share_a_request_are_traced_where_they_lie() {
	local tracer merged stat
	truncate -s 32M full.img
	TEST_DIR=1 TEST_DEV=1 QA_CHECK_FS=1 make_fs xfs full.img
	mkdir files
	mount -o loop full.img files
	for ((merged = 0; merged < 40; merged++)); do printf %s $merged >files/$merged; done
	umount files
	set_up "$(nvme_disk oneport)" full.img
	for tracer in bpf blktrace; do
		read -ra stat <"/sys/block/${device#/dev/}/stat"
		assert_traced $tracer --tracer $tracer --mount mnt --mount-options discard -- \
			sh -c 'rm mnt/*[02468]'
		merged=${stat[12]}
		read -ra stat <"/sys/block/${device#/dev/}/stat"
		((stat[12] > merged)) || fail "no discards were merged"
	done
}

test_a_deep_queue_on_several_paths_is_proved() {
	local queue
	set_up "$(nvme_disk twoport)"
	for queue in /sys/block/nvme*c*n1/queue; do echo 8 >"$queue/nr_requests"; done
	assert_deep_queue_is_proved bpf
	run=("$BUILD/tests/system/rollback/forbid_bpf" "${run[@]}")
	assert_traced tracefs -- "$BUILD/tests/system/rollback/deep_queue" "$device"
}

# shellcheck disable=SC2046 # words
test_a_passthrough_write_on_any_path_ends_in_a_scan() {
	local node
	set_up "$(nvme_disk twoport)"
	for node in "$device" "${device/nvme/ng}" $(nvme_controllers twoport); do
		assert_scanned passthrough -- $(nvme_write "$node")
	done
	assert_scanned passthrough --tracer blktrace -- $(nvme_write "$device")
	assert_scanned 'NVMe admin opcode 0x80' -- nvme format --force --namespace-id 1 "$node"
	assert_applied true 'poke $ROLLBACK_DEVICE 0 4096' "$(nvme_write "$device")"
}

test_a_command_that_only_reads_is_no_reason_to_scan() {
	set_up "$(nvme_disk twoport)"
	assert_traced bpf -- sh -ec 'nvme id-ctrl $0; nvme smart-log $0; nvme flush $0; '"$(nvme_write "$(nvme_disk oneport)")" "$device"
	expect_status 0 "${run[@]}" --repeat 2 -- sh -c 'dd if=$0 count=9 iflag=direct; nvme read $0 -s 9 -z 512' "$device"
	assert_eq "$(values_of complete)" "false true"
}

# shellcheck disable=SC2046 # words
test_a_passthrough_write_under_device_mapper_ends_in_a_scan() {
	local disk
	disk=$(nvme_disk twoport)
	modprobe dm-mod
	set_up "$(mapped top "0 32768 linear $disk 2048")"
	trap 'dmsetup remove --noudevsync top' EXIT
	assert_scanned passthrough -- $(nvme_write "${disk/nvme/ng}")
}

test_a_4k_sector_disk_with_xfs_is_proved() {
	local disk
	disk=$(nvme_disk fourk)
	assert_eq "$(blockdev --getss "$disk")" 4096
	# The judge reads all of it, so it is smaller than mkfs.xfs likes.
	truncate -s 32M xfs.img
	TEST_DIR=1 TEST_DEV=1 QA_CHECK_FS=1 make_fs xfs xfs.img -s size=4096
	set_up "$disk" xfs.img
	assert_proved bpf
	assert_traced tracefs --tracer tracefs --mount mnt --mount-options discard -- bash -c benchmark
	assert_traced blktrace --tracer blktrace --mount mnt --mount-options discard -- bash -c benchmark
}

# Last, as it loads the driver anew. Each path is then a disk of its own.
# shellcheck disable=SC2046 # words
test_without_multipath_the_other_path_is_watched() {
	local disks
	modprobe -r nvme nvme_core
	load_nvme N
	mapfile -t disks < <(nvme_disk twoport)
	set_up "${disks[0]}"
	assert_proved bpf
	assert_scanned "${disks[1]} reaches the same bytes" -- bash -c 'poke $0 5001216 4096' "${disks[1]}"
	assert_scanned passthrough -- $(nvme_write "${disks[1]}")
	mount -o ro "${disks[1]}" mnt
	expect_error 1 "in use by ${disks[1]}" "${run[@]}" -- true
}

run_tests "$@"
