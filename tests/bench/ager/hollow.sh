#!/usr/bin/env bash
# What hollow files cost beside unwritten ones, and what a journal's old records would.
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"

# age TYPE SIZE DATA OUTPUT
age() {
	ager run --force --fs "$1" --size "$2" --data "$3" -o "$4" --profile meyer --pace fast --churn natural
}

# beside_none TYPE SIZE [LIMIT]: the limit is for the time.
beside_none() {
	local none hollow
	need_fs "$1"
	none=$(seconds_of age "$1" "$2" none none.img.zst)
	hollow=$(seconds_of age "$1" "$2" hollow hollow.img.zst)
	figure "$1, $2: --data none" "$none" s
	if [[ -n ${3:-} ]]; then
		target "$1, $2: time of hollow over none" "$(calc "$hollow / $none")" '<=' "$3"
	else
		figure "$1, $2: time of hollow over none" "$(calc "$hollow / $none")"
	fi
	figure "$1, $2: image of hollow" "$(calc "$(size_of hollow.img.zst) / 1e6")" MB
	target "$1, $2: image of hollow over none" "$(calc "$(size_of hollow.img.zst) / $(size_of none.img.zst)")" '<=' 1.2
}

bench_beside_unwritten_files() {
	beside_none ext4 16G 1.3
	beside_none xfs 16G 1.3
	beside_none btrfs 4G
}

bench_old_journal_records() {
	local type
	for type in ext4 xfs; do
		need_fs "$type"
		age "$type" 16G none aged.img >/dev/null
		imgstore save --force aged.img used.img.zst >/dev/null
		imgstore save --force --keep all aged.img all.img.zst >/dev/null
		figure "$type, 16G: image" "$(calc "$(size_of used.img.zst) / 1e6")" MB
		figure "$type, 16G: with --keep all" "$(calc "$(size_of all.img.zst) / 1e6")" MB
	done
}

run_benchmarks "$@"
