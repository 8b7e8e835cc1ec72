#!/usr/bin/env bash
# What --timeline adds to a run.
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"

RUNS=${RUNS:-10}

# The seconds of aging, with every sample but the last. Making and saving the image would dilute them.
aging_seconds() {
	ager run --device image --force --quiet --json "$@" | jq .seconds
}

# cost_of WHAT OPTION...: the runs alternate, so that a drifting machine slows both alike.
cost_of() {
	local run without with
	need_command jq
	rm -f without with
	truncate -s 1G image
	for ((run = 0; run < RUNS; run++)); do
		aging_seconds "${@:2}" >>without
		aging_seconds "${@:2}" --timeline timeline >>with
	done
	without=$(shortest without)
	with=$(shortest with)
	figure "$1: without a timeline" "$(printf %.2f "$without")" s
	figure "$1: samples" $(($(wc -l <timeline) - 2))
	target "$1: the timeline's cost, in percent" "$(calc "100 * ($with / $without - 1)")" '<' 5
}

bench_profile_on_ext4() {
	need_fs ext4
	cost_of "wang-os, ext4" --profile wang-os --fullness 40%
}

bench_fsfb_on_xfs() {
	need_fs xfs
	cost_of "fsfb, XFS" --workload fsfb --rounds 80 --fs xfs
}

bench_drift_on_btrfs() {
	need_fs btrfs
	cost_of "drift, Btrfs" --workload drift --fs btrfs --max-ops 30000
}

run_benchmarks "$@"
