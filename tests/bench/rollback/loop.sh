#!/usr/bin/env bash
# What the experiment loop itself costs for each run.
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"

readonly FEW=5 MANY=$((5 + ${ROUNDS:-50}))

# overhead_of ROUNDS OPTION...: the wall time of a comparison, less that of its commands.
overhead_of() {
	local seconds
	seconds=$(seconds_of rollback compare --image aged.img.zst --image twin.img.zst --device "$device" --mount mnt \
		--repeat "$1" --force -o result.json "${@:2}" -- touch mnt/new)
	assert_json result.json '.images[].runs[].complete'
	calc "$seconds - $(jq '[.images[].runs[].command_seconds] | add' result.json)"
}

# The two images differ by one small file, so there is next to nothing to rewrite; even that is counted.
bench_the_loops_own_cost() {
	local few many
	need_fs ext4
	need_command jq
	ager run --quiet --size 1G --fullness 80% --pace fast -o aged.img.zst >/dev/null 2>&1
	device=$(new_loop 1G)
	imgstore restore --quiet aged.img.zst "$device" >/dev/null
	mkdir mnt
	mount "$device" mnt
	echo twin >mnt/twin
	umount mnt
	imgstore save --quiet "$device" twin.img.zst >/dev/null
	few=$(overhead_of $FEW)
	many=$(overhead_of $MANY)
	target "milliseconds a run, all but the command" "$(calc "1000 * ($many - $few) / (2 * ($MANY - $FEW))")" '<' 100
	figure "seconds for $((2 * FEW)) runs, with the restore and the images' comparison" "$(printf %.2f "$few")"
	figure "KiB rewritten after a run that switches" \
		"$(jq '[.images[].runs[] | select(.switched_to) | .restored_bytes] | max / 1024' result.json)"
}

run_benchmarks "$@"
