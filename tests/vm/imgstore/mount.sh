#!/usr/bin/env bash
# imgstore mount on other kernels, whose loop drivers treat a failed read each in their own way.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/imgstore.sh
source "$ROOT/tests/lib/imgstore.sh"
# shellcheck source=../../lib/mounting.sh
source "$ROOT/tests/lib/mounting.sh"

test_damage_gives_errors_and_no_wrong_bytes() {
	need_fuse
	assert_damage_gives_errors_and_no_wrong_bytes
}

run_tests "$@"
