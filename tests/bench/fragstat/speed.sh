#!/usr/bin/env bash
# fragstat beside e2freefrag and filefrag. docs/benchmarks/fragstat.md has the figures.
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"
# shellcheck source=../../lib/fragstat.sh
source "$ROOT/tests/lib/fragstat.sh"

readonly RUNS=3

compare() {
	figure "$1: $2" "$3" s
	figure "$1: fragstat" "$4" s
	target "$1: times as fast as $2" "$(calc "$3 / $4")" '>=' 5
}

bench_free_space() {
	need_fs ext4
	need_command e2freefrag jq
	truncate -s 1T aged.img
	make_fs ext4 aged.img -m 0 -E lazy_itable_init=1,lazy_journal_init=1
	mkdir mnt
	mount -o loop,noinit_itable aged.img mnt
	churn mnt 1 40000 80M 3
	umount mnt
	fragstat --json aged.img >result.json
	assert_eq "$(jq .free.extents result.json)" "$(e2freefrag aged.img | awk '/^Num. free/ { print $4 }')"
	figure "1 TiB ext4: free extents" "$(jq .free.extents result.json)"
	figure "1 TiB ext4: free share" "$(calc "$(jq '100 * .free.bytes / .size' result.json)")" %
	compare "1 TiB ext4" e2freefrag "$(best_of "$RUNS" : e2freefrag aged.img)" \
		"$(best_of "$RUNS" : fragstat aged.img)"
}

filefrag_all() {
	find mnt -type f -print0 | xargs -0 filefrag
}

remount() {
	umount mnt
	mount -o loop aged.img mnt
}

time_files() {
	need_fs "$1"
	need_command filefrag jq
	truncate -s 8G aged.img
	make_fs "$1" aged.img
	mkdir mnt
	mount -o loop aged.img mnt
	churn mnt 1 100000 100K 1
	fragstat --files --json mnt >result.json
	assert_eq "$(jq -r '.files | "\(.count) \(.extents)"' result.json)" \
		"$(filefrag_all | awk '{ extents += $2 } END { print NR, extents }')"
	figure "$1, 100,000 files: extents" "$(jq .files.extents result.json)"
	compare "$1, cached" filefrag "$(best_of "$RUNS" : filefrag_all)" \
		"$(best_of "$RUNS" : fragstat --files mnt)"
	compare "$1, just mounted" filefrag "$(best_of "$RUNS" remount filefrag_all)" \
		"$(best_of "$RUNS" remount fragstat --files mnt)"
}

bench_files_on_ext4() {
	time_files ext4
	compare "ext4, cached, without root" filefrag "$(best_of "$RUNS" : filefrag_all)" \
		"$(best_of "$RUNS" : as_user fragstat --files mnt)"
}

bench_files_on_xfs() {
	time_files xfs
}

bench_files_on_btrfs() {
	time_files btrfs
}

run_benchmarks "$@"
