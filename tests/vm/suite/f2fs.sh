#!/usr/bin/env bash
# The whole lifecycle on F2FS, which many hosts' kernels lack.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/suite.sh
source "$ROOT/tests/lib/suite.sh"

test_f2fs_goes_through_the_lifecycle() {
	run_lifecycle f2fs 128M --profile wang-os --pace fast --data final --fullness 70%
}

run_tests "$@"
