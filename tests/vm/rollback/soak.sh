#!/usr/bin/env bash
# The soak test over NVMe with multipath and over SATA with udevd; SOAK_ROUNDS says how long.
# shellcheck disable=SC2016 # the commands under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/guest.sh
source "$ROOT/tests/lib/guest.sh"

# shellcheck source=../../lib/soak.sh
source "$ROOT/tests/lib/soak.sh"

set_up_once() {
	start_udev
	load_nvme Y
	load_sata
	make_soak_image ext4 32M
	# The judge reads all of it, so it is smaller than mkfs.xfs likes.
	TEST_DIR=1 TEST_DEV=1 QA_CHECK_FS=1 make_soak_image xfs 48M
	make_soak_image btrfs 128M
}

# soak_each_type DISK
soak_each_type() {
	local type
	for type in ext4 xfs btrfs; do
		imgstore restore --force "$FIXTURES/$type.zst" "$1"
		SOAK_ROUNDS=${SOAK_ROUNDS:-1} soak "$FIXTURES/$type" "$1"
	done
}

test_no_byte_differs_on_nvme() {
	soak_each_type "$(nvme_disk twoport)"
}

test_no_byte_differs_on_sata() {
	soak_each_type /dev/sda
}

run_tests "$@"
