#!/usr/bin/env bash
# The soak test on loop devices. The full one is SOAK_ROUNDS=168, which makes 504 in all.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/rollback.sh
source "$ROOT/tests/lib/rollback.sh"
# shellcheck source=../../lib/soak.sh
source "$ROOT/tests/lib/soak.sh"

soak_on_loops() {
	need_fs "$1"
	need_tracefs
	soak "$1"
}

test_no_byte_differs_on_ext4() {
	soak_on_loops ext4
}

test_no_byte_differs_on_xfs() {
	soak_on_loops xfs
}

test_no_byte_differs_on_btrfs() {
	soak_on_loops btrfs
}

run_tests "$@"
