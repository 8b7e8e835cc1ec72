#!/usr/bin/env bash
# Aging the file systems that only a fuller kernel has.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/ager.sh
source "$ROOT/tests/lib/ager.sh"

test_f2fs_is_aged_stopped_and_resumed() {
	need_fs f2fs
	small_profile small
	ager run -o aged.img.zst --fs f2fs --size 128M --fullness 85% --profile small --pace fast \
		--data final --max-ops 300 >/dev/null
	ager resume aged.img.zst.state --json >result
	assert_json result '.stop == "converged" and .files > 100 and .rmse.age < 0.01'
	in_image aged.img.zst assert_fullness 0.85 0.01
}

run_tests "$@"
