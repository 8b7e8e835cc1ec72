#!/usr/bin/env bash
# ager run --like steers XFS's allocator, so that is tried on other kernels too.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"

test_an_xfs_twin_is_exact_on_this_kernel() {
	need_fs xfs
	ager run --like "$ROOT/tests/samples/pasted/mail.txt" --fs xfs --size 300M -o twin.img --json >result
	assert_json result '.like | .met and .misplaced < 0.02'
}

run_tests "$@"
