#!/usr/bin/env bash
# rollback compare on a whole disk under udev, and the metrics of each kind of device.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/guest.sh
source "$ROOT/tests/lib/guest.sh"

set_up_once() {
	make_guest_fixtures
	start_udev
	load_sata
	load_nvme Y
	udevadm settle
}

test_each_image_of_a_whole_disk_brings_its_own_partitions() {
	random_bytes 1 12M >1.img
	random_bytes 2 8M >2.img
	echo 1M,4M | sfdisk -q --label gpt 1.img
	printf '%s\n' 1M,2M 3M,2M | sfdisk -q --label dos 2.img
	expect_status 0 rollback compare --image 1.img --image 2.img --device /dev/sda --force --repeat 2 --json -- bash -ec '
		cmp -n "$(stat -c %s $ROLLBACK_LABEL.img)" $ROLLBACK_LABEL.img /dev/sda
		test "$(ls -d /sys/block/sda/sda? | wc -l)" = $ROLLBACK_LABEL
		poke /dev/sda1 4096 4096'
	assert_json stdout '.device_model == "QEMU HARDDISK" and (.device_scheduler | test("^[a-z-]+$"))'
	assert_json stdout '.images[].runs[] | .tracer == "bpf" and .metrics["device.write_bytes"] == 4096'
	assert_same /dev/sda "$(jq -r .device_holds stdout).img"
}

test_an_unused_mount_is_noticed_and_a_shared_one_cleared_away() {
	set_up /dev/sda
	expect_error 0 'nothing through the mount' "${run[@]}" --mount mnt -- true
	expect_status 0 "${run[@]}" --mount mnt --share-mount -- touch mnt/x
	assert_json stdout '.warnings == [] and .runs[0].complete'
	! mountpoint -q mnt || fail "the mount is left"
	assert_same /dev/sda image
}

# assert_metrics DEVICE CONDITION: of 8 KiB read and written directly, and a flush.
assert_metrics() {
	set_up "$1"
	udevadm settle
	expect_status 0 "${run[@]}" -- dd if="$1" of="$1" bs=4K count=2 iflag=direct oflag=direct conv=fsync
	assert_json stdout ".runs[0].metrics | $2"
}

test_a_device_has_the_metrics_that_its_counters_give() {
	local counted='.["device.write_bytes"] == 8192 and .["device.read_bytes"] >= 8192'
	assert_metrics "$(nvme_disk twoport)" "$counted and .[\"device.flushes\"] >= 1"
	set_partition /dev/vda 1 2048 32768
	assert_metrics /dev/vda1 "$counted and .[\"device.flushes\"] >= 1"
	modprobe dm-mod
	trap 'udevadm settle; dmsetup remove --noudevsync linear' EXIT
	assert_metrics "$(mapped linear '0 32768 linear /dev/vda1 0')" "$counted and (has(\"device.flushes\") | not)"
	modprobe brd rd_nr=1 rd_size=16384
	assert_metrics /dev/ram0 'keys == ["cpu_seconds", "seconds"]'
}

run_tests "$@"
