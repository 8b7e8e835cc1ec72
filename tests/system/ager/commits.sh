#!/usr/bin/env bash
# The plan decides the layout: not the clock, the threads or an observer.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/workloads.sh
source "$ROOT/tests/lib/workloads.sh"

# free_space NAME OPTION...: ages, and adds the free space to the file spaces.
free_space() {
	ager run -o aged.img --force --json --quiet "${@:2}" >"$1.json" 2>/dev/null
	fragstat --json aged.img | jq -c --arg name "$1" '.free | {$name, extents, centre}' >>spaces
}

# assert_agree TYPE OPTION...; the aging must leave over $LEAST_EXTENTS free extents, or 300.
assert_agree() {
	local hog
	need_fs "$1"
	need_command jq
	free_space one --threads 1 --fs "$@"
	free_space two --threads 2 --fs "$@"
	free_space watched --timeline timeline --timeline-every 200 --fs "$@"
	timeout 120 sha1sum /dev/zero &
	hog=$!
	free_space loaded --threads 2 --fs "$@"
	kill "$hog"
	jq -s . spaces >all.json
	assert_json all.json "length == 4, (map(.extents) | min > ${LEAST_EXTENTS:-300} and max / min <= 1.15),
		(map(.centre) | max - min <= 0.5)"
	assert_json watched.json ".commit_plan == $(jq -c .commit_plan one.json), .commit_plan.count > 10"
}

test_ext4_ages_alike_however_it_is_run() {
	assert_agree ext4 --pace fast --size 1G --fullness 80%
}

test_xfs_ages_alike_however_it_is_run() {
	assert_agree xfs --pace fast --size 1G --fullness 80%
}

# With so few files, one that is placed otherwise changes the whole of the free space.
test_large_files_age_alike_however_they_are_run() {
	small_profile large
	printf '%s\n' 4 '262144 10' '1048576 20' '8388608 15' '33554432 4' >large/size_distribution.txt
	LEAST_EXTENTS=50 assert_agree xfs --profile large --size 2G --fullness 75%
}

test_btrfs_takes_one_thread() {
	need_fs btrfs
	expect_error 0 'on btrfs the calls come from one thread' ager run -o aged.img --fs btrfs --size 256M --threads 2 --max-ops 10
}

test_an_xfs_that_cannot_be_waited_for_is_warned_of() {
	need_fs xfs
	truncate -s 320M image
	make_fs xfs image
	mkdir mnt
	mount image mnt
	mkdir -m 777 mnt/user mnt/root
	expect_error 0 'without root.*will differ from run to run' as_user ager run --dir mnt/user --size 8M --pace fast
	expect_status 0 ager run --dir mnt/root --size 8M --pace fast
	assert_no_grep 'without root' stderr
}

test_buffered_files_age_ext4_alike_however_it_is_run() {
	assert_agree ext4 --workload fsfb --rounds 6 --size 1G
}

test_the_provenance_records_how_the_commits_were_set() {
	need_fs ext4
	ager run -o aged.img.zst --size 64M --pace fast --json --quiet >result 2>/dev/null
	imgstore info --json aged.img.zst >described
	assert_json described ".provenance | .allocate == \"fallocate\", .commit_plan.count > 0,
		.commit_plan == $(jq -c .commit_plan result)"
}

test_a_resumed_run_has_the_commits_of_an_unbroken_one() {
	mkdir whole broken
	ager run --dir whole --size 32M --pace fast --json --quiet >whole.json 2>/dev/null
	ager run --dir broken --size 32M --pace fast --max-ops 777 --state state >/dev/null 2>&1
	expect_status 0 ager resume state --json
	assert_json stdout ".commit_plan == $(jq -c .commit_plan whole.json), .commit_plan.count > 3"
}

test_the_fast_pace_leaves_the_free_space_of_the_full_one() {
	need_fs ext4
	need_command jq
	free_space full --profile wang-lanl --size 1G
	free_space fast --profile wang-lanl --size 1G --pace fast
	jq -s . spaces >all.json
	assert_json all.json '(map(.extents) | max / min <= 1.5), (map(.centre) | max - min <= 0.75)'
	assert_json fast.json '.ticks / .ops >= 8'
}

test_a_limit_at_the_last_operation_cuts_nothing_short() {
	local workload ops
	for workload in profile fsfb drift; do
		mkdir "$workload"
		ops=$(ager run --dir "$workload" --size 24M --workload "$workload" --dry-run --json 2>/dev/null | jq .ops)
		expect_status 0 ager run --dir "$workload" --size 24M --workload "$workload" --dry-run --json --max-ops "$ops"
		assert_json stdout '.stop == "converged"'
	done
	need_fs ext4
	expect_status 0 ager run -o aged.img.zst --workload drift --size 32M --fsyncs 0 --max-ops 12000 --json
	assert_json stdout '.ops == 12000, .stop == "converged", .state == null'
	assert_eq "$(imgstore info --json aged.img.zst | jq -r .provenance.stop)" converged
	[[ ! -e aged.img.zst.state ]] || fail "a state was left"
}

run_tests "$@"
