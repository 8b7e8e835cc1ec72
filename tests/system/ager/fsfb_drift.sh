#!/usr/bin/env bash
# The fsfb and drift workloads, judged by the trees that they leave.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/workloads.sh
source "$ROOT/tests/lib/workloads.sh"

MIX=$ROOT/tests/samples/ager/mix.csv
FSFB=(--workload fsfb --folders 30 --rounds 12)
DRIFT=(--workload drift --mix "$MIX" --fsyncs 2%)

# age_folder NAME OPTION...: leaves the result in NAME.json.
age_folder() {
	mkdir "$1"
	ager run --dir "$1" --size 16M --quiet --json "${@:2}" >"$1.json"
}

# assert_repeatable OPTION...
assert_repeatable() {
	need_command jq
	age_folder one --threads 1 --data all "$@"
	age_folder many --threads 5 --data all "$@"
	assert_same_trees one many
	age_folder broken --data all --max-ops 150 --state state "$@"
	ager resume state --max-ops 333 --threads 3 --quiet >/dev/null
	ager resume state --quiet --json >resumed.json
	assert_same_trees one broken
	age_folder dry --dry-run "$@"
	for result in resumed.json dry.json; do
		assert_json "$result" "[.stop, .ops, .files, .overwrites] ==
			$(jq '["converged", .ops, .files, .overwrites]' one.json)"
	done
	age_folder other --seed 2 "$@"
	assert_json other.json ".overwrites != $(jq .overwrites one.json)"
}

test_fsfb_gives_the_same_files_for_any_threads_and_across_resume() {
	assert_repeatable "${FSFB[@]}"
}

test_drift_gives_the_same_files_for_any_threads_and_across_resume() {
	assert_repeatable "${DRIFT[@]}"
	[[ -n $(find one -type l -xtype f) ]] || fail "no soft link leads to a file"
	[[ -n $(find one -type f -links 2) ]] || fail "there is no hard link"
}

test_fsfb_has_the_papers_values_and_one_new_folder_a_round() {
	local total newest
	mkdir dry
	expect_status 0 ager run --workload fsfb --dir dry --size 64M --dry-run --json
	assert_json stdout '.rounds == 500, .target_fullness == 0.95'
	mkdir aged
	ager run --dir aged --workload fsfb --size 48M --rounds 2 --quiet --json >aged.json
	assert_eq "$(find aged -mindepth 1 -type d | wc -l)" 1002 folders
	assert_eq "$(find aged -type f \( -size -1024c -o -size +153600c \) | wc -l)" 0 "files out of range"
	total=$(find aged -type f -printf '%s\n' | awk '{ sum += $1 } END { print sum }')
	newest=$(find aged -path '*/d1002/*' -printf '%s\n' | awk '{ sum += $1 } END { print sum }')
	assert_true "$newest / $total > 0.045 && $newest / $total < 0.06" "the last round's share"
}

# assert_holds TYPE SIZE FULLNESS TOLERANCE OPTION...
assert_holds() {
	need_fs "$1"
	expect_status 0 ager run --fs "$1" --size "$2" --fullness "$3" -o aged.img --force "${@:5}"
	check_fs aged.img
	mount_image aged.img mnt
	assert_fullness mnt "$3" "$4"
	release_devices "$PWD"
}

test_ext4_holds_99_percent() {
	assert_holds ext4 2G 0.99 0.01 "${FSFB[@]}" --max-file-size 1M
	assert_holds ext4 2G 0.99 0.01 "${DRIFT[@]}" --median-size 256K --size-sigma 1.5 --max-ops 7000
}

test_xfs_holds_99_percent() {
	assert_holds xfs 320M 0.99 0.01 "${FSFB[@]}"
	assert_holds xfs 320M 0.99 0.01 "${DRIFT[@]}" --median-size 32K --max-ops 6000
}

test_btrfs_holds_99_percent() {
	assert_holds btrfs 256M 0.99 0.03 --workload fsfb --folders 30 --rounds 3
	assert_holds btrfs 256M 0.99 0.03 "${DRIFT[@]}" --median-size 32K --max-ops 4000
}

test_a_small_ext4_gets_as_full_as_it_can_and_says_so() {
	assert_holds ext4 64M 0.99 0.03 "${FSFB[@]}"
	assert_grep 'runs out of space short of 99.0% full, so the run aims at 9[67]' stderr
}

test_ending_between_two_releases_is_no_miss() {
	need_fs ext4
	expect_status 0 ager run --workload drift --fsyncs 0 --size 64M --fullness 80% --release 30% -o aged.img --json
	assert_json stdout '.stop == "converged", .fullness > 0.49, .fullness < 0.78'
	assert_no_grep 'as planned' stderr
}

test_workload_size_gives_the_same_files_on_a_larger_file_system() {
	need_fs ext4
	ager run "${FSFB[@]}" --size 32M -o full.img --quiet >/dev/null
	expect_status 0 ager run "${FSFB[@]}" --size 320M --workload-size 32M -o empty.img --json
	assert_json stdout '.fullness < 0.1'
	mount_image full.img full
	mount_image empty.img empty
	assert_same_trees full empty
}

test_final_data_leaves_nothing_unwritten_and_holes_open() {
	need_fs ext4
	need_command filefrag
	for data in none final all; do
		ager run "${DRIFT[@]}" --size 32M --max-ops 4000 --data "$data" --fstrim-every 1000 \
			--allocate fallocate -o "$data.img" >/dev/null
		mount_image "$data.img" "$data"
	done
	assert_true "$(count_unwritten none) > 0 && $(count_unwritten final) == 0" "unwritten extents"
	assert_fullness final "$(fullness_of none)" 0.003
	assert_same_trees final all
}

test_a_mix_decides_what_is_done() {
	printf 'Read,3\nreaddir,1\n' >mix.csv
	age_folder aged --workload drift --mix mix.csv --timeline timeline --timeline-every 1000000
	assert_json aged.json '.drawn.read / .drawn.readdir | . > 2.5 and . < 3.5'
	jq -s '[.[].latency // {} | keys[]]' timeline >kinds.json
	assert_json kinds.json 'sort == ["create", "mkdir", "read", "readdir"]'
}

test_wrong_settings_are_refused_before_any_work() {
	mkdir aged
	echo 'craete,5' >mix.csv
	expect_error 1 'mix.csv:1: unknown operation "craete"; did you mean create' \
		ager run --dir aged --size 16M --workload drift --mix mix.csv
	expect_error 1 'raise the size' ager run --dir aged --size 2M --workload fsfb
	expect_error 1 'raise the size' ager run --dir aged --size 1M --workload drift
	expect_error 1 'needs root' as_user ager run --dir . --size 16M --workload drift --fstrim-every 9
	expect_error 2 'goes with --workload fsfb' ager run --dir aged --rounds 3
	assert_eq "$(ls -A aged)" "" "what was left"
}

run_tests "$@"
