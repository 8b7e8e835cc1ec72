#!/usr/bin/env bash
# The soak test on loop devices. The full one is SOAK_ROUNDS=67, which makes 201 in all.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"
# shellcheck source=../../lib/soak.sh
source "$ROOT/tests/lib/soak.sh"

# soak_on_loop TYPE SIZE
soak_on_loop() {
	need_fs "$1"
	need_tracefs
	make_soak_image "$1" "$2"
	soak "$1" "$(restored_loop "$1.zst")"
}

test_no_byte_differs_on_ext4() {
	soak_on_loop ext4 64M
}

test_no_byte_differs_on_xfs() {
	soak_on_loop xfs 300M
}

test_no_byte_differs_on_btrfs() {
	soak_on_loop btrfs 160M
}

run_tests "$@"
