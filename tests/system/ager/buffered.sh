#!/usr/bin/env bash
# --allocate buffered.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/workloads.sh
source "$ROOT/tests/lib/workloads.sh"

test_the_papers_workloads_are_buffered_unless_told_otherwise() {
	local workload
	for workload in profile:fallocate fsfb:buffered drift:buffered; do
		expect_status 0 ager run --size 64M --workload "${workload%:*}" --dry-run --json
		assert_json stdout ".allocate == \"${workload#*:}\""
	done
	expect_status 0 ager run --size 64M --workload fsfb --allocate fallocate --dry-run --json
	assert_json stdout '.allocate == "fallocate"'
	expect_status 0 ager run --size 256M --fs f2fs --dry-run --json
	assert_json stdout '.allocate == "buffered"'
	expect_error 1 'places no blocks on f2fs' ager run --size 256M --fs f2fs --allocate fallocate --dry-run
}

test_every_file_is_written_on_every_file_system() {
	local type
	need_command filefrag
	for type in ext4:0.01 xfs:0.01 btrfs:0.03; do
		need_fs "${type%:*}"
		expect_status 0 ager run --fs "${type%:*}" --size 320M --fullness 40% --profile wang-lanl --pace fast \
			--allocate buffered -o aged.img --force --json
		assert_json stdout '.unwritten == false, .commit_plan.dirty_bytes > 0'
		assert_grep 'the files hold zeros' stderr
		assert_eq "$(in_image aged.img count_unwritten)" 0 "unwritten extents on $type"
		in_image aged.img assert_fullness 0.4 "${type#*:}"
	done
}

test_the_files_are_those_that_fallocate_gives() {
	local allocate
	need_fs ext4
	for allocate in fallocate buffered; do
		ager run --workload drift --fsyncs 2% --size 32M --max-ops 4000 --data final \
			--allocate "$allocate" -o "$allocate.img" >/dev/null 2>&1
		mount_image "$allocate.img" "$allocate"
	done
	assert_same_trees fallocate buffered
}

test_xfs_comes_within_a_point_of_the_fullness_either_way() {
	local allocate
	need_fs xfs
	for allocate in fallocate buffered; do
		expect_status 0 ager run --workload drift --fs xfs --size 320M --fsyncs 2% --allocate "$allocate" \
			-o aged.img --force
		in_image aged.img assert_fullness 0.8 0.006
	done
}

# The most memory that the ramdisk of process $1 holds, in MiB, until it ends.
ramdisk_peak_mib() {
	local fd='' peak=0 blocks
	while kill -0 "$1" 2>/dev/null; do
		[[ -e $fd ]] || fd=$(find "/proc/$1/fd" -lname '/memfd:ager-ramdisk*' -print -quit 2>/dev/null) || true
		blocks=$(stat -L -c %b "$fd" 2>/dev/null) || blocks=0
		((blocks <= peak)) || peak=$blocks
		sleep 0.02
	done
	echo $((peak / 2048))
}

test_the_ramdisk_does_not_hold_the_data() {
	local peak
	need_fs ext4
	"$(command -v ager)" run --workload fsfb --rounds 2 --max-file-size 4M --size 1500M -o aged.img.zst >/dev/null &
	peak=$(ramdisk_peak_mib $!)
	wait $!
	assert_true "$peak > 50 && $peak < 400" "the ramdisk's peak in MiB"
	in_image aged.img.zst assert_fullness 0.95 0.01
}

# A released ager began it with fallocate, which drift would not choose.
test_a_state_of_version_1_resumes_as_it_began() {
	need_fs ext4
	need_command filefrag
	cp "$ROOT"/tests/samples/ager/drift-v1.{img.zst,state} .
	expect_status 0 ager resume drift-v1.state --target drift-v1.img.zst --json
	assert_json stdout '.stop == "converged", .allocate == "fallocate", .commit_plan == null'
	assert_true "$(in_image drift-v1.img.zst count_unwritten) > 50" "unwritten extents"
	in_image drift-v1.img.zst describe_tree | cksum >sum
	assert_eq "$(<sum)" "1490922276 56894" "the files, against those that the released ager reaches"
}

run_tests "$@"
