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

test_f2fs_is_aged_with_the_default_data() {
	need_fs f2fs
	small_profile small
	ager run -o aged.img --fs f2fs --size 128M --fullness 70% --profile small --pace fast \
		--timeline timeline --timeline-every 500 --json >result
	assert_json result '.allocate == "buffered", .unwritten == false'
	in_image aged.img assert_fullness 0.7 0.01
	fragstat --json --files aged.img >measured
	assert_json measured '.free.extents > 50, .files.extents > 100, .files.pending_bytes? == null'
	# The maps on the device of a mounted F2FS can be trusted only until it is first written to.
	jq -s '.[1:-1]' timeline >samples
	assert_json samples "length > 2, .[0].free.extents < 5, .[1].free == null, .[1].fullness > 0.5,
		.[-1].free.extents > 50"
}

test_f2fs_holds_its_fullness_under_the_papers_workloads() {
	need_fs f2fs
	ager run -o aged.img --fs f2fs --size 128M --workload fsfb --folders 20 --rounds 4 --fullness 85% >/dev/null
	in_image aged.img assert_fullness 0.85 0.01
	ager run -o aged.img --force --fs f2fs --size 128M --workload drift --max-ops 2500 --fsyncs 2% >/dev/null
	in_image aged.img assert_fullness 0.8 0.01
}

run_tests "$@"
