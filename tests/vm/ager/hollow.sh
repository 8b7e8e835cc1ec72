#!/usr/bin/env bash
# --data hollow on the file system that only a fuller kernel has.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/hollow.sh
source "$ROOT/tests/lib/hollow.sh"

test_f2fs_is_hollow() {
	need_fs f2fs
	small_profile small
	ager run -o aged.img.zst --fs f2fs --size 64M --fullness 75% --profile small --pace fast --data hollow >/dev/null
	assert_true "$(size_of aged.img.zst) < 500000" "the size of the image"
	DEVICE=$(new_loop 64M)
	assert_fills aged.img.zst
}

run_tests "$@"
