#!/usr/bin/env bash
# Three published findings, tried on this kernel. docs/findings.md has the results.
#
# SEEDS lists the seeds (default 1). With CHARTS=FOLDER, the first seed's reports and their SVG
# charts are saved there.
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"

read -ra seeds <<<"${SEEDS:-1}"
CHARTS=${CHARTS:+$(realpath "$CHARTS")}
LARGE_BYTES=$((4 << 20))

# age IMAGE SIZE OPTION...: in place, in a sparse file.
age() {
	rm -f "$1"
	truncate -s "$2" "$1"
	ager run --device "$1" --force --quiet --json "${@:3}" >"$1.json"
}

# describe WHAT IMAGE
describe() {
	fragstat --json "$2" | jq -r --argjson large "$LARGE_BYTES" '.free | [.extents, .max / 1048576,
		100 * ([.histogram[] | select(.from >= $large).bytes] | add // 0) / .bytes] | @tsv' | {
		read -r extents max_mib large_percent
		figure "$1: free extents" "$extents"
		figure "$1: largest free extent" "$(printf %.2f "$max_mib")" MiB
		figure "$1: free space in extents of 4 MiB or more" "$(printf %.1f "$large_percent")" %
	}
}

# chart SEED NAME LABEL=INPUT...
chart() {
	[[ -z $CHARTS || $1 != "${seeds[0]}" ]] ||
		fragstat report --quiet --force --svg -o "$CHARTS/$2.html" "${@:3}" >/dev/null
}

# The new file takes a third of the free space of the aged image, as in the paper.
fragments_of_new_file() {
	mkdir -p mnt
	mount "$(attach_loop "$1")" mnt
	dd if=/dev/zero of=mnt/new bs=1M count=32 conv=fsync status=none
	filefrag mnt/new | awk '{ print $2 }'
	release_devices "$PWD"
}

bench_1_profile_aging_loses_the_large_free_extents() {
	local seed image
	need_fs ext4
	need_command jq filefrag
	mkdir empty
	for seed in "${seeds[@]}"; do
		age aged 1G --profile grundman --fullness 90% --seed "$seed"
		ager copy aged -o copied --force --quiet >/dev/null
		ager copy empty --size 1G -o fresh --force --quiet >/dev/null
		chart "$seed" profile aged copied fresh
		for image in aged copied fresh; do
			describe "seed $seed, $image" "$image"
			figure "seed $seed, $image: fragments of a new 32 MiB file" "$(fragments_of_new_file "$image")"
		done
	done
}

bench_2_fsfb_uses_up_the_large_free_extents_only_when_full() {
	local seed
	need_fs ext4
	need_command jq
	for seed in "${seeds[@]}"; do
		age full 512M --workload fsfb --seed "$seed" --timeline full.jsonl --timeline-every 6000
		age empty 5G --workload fsfb --seed "$seed" --timeline empty.jsonl --timeline-every 6000 \
			--workload-size 512M
		assert_eq "$(jq .ops empty.json)" "$(jq .ops full.json)" "the operations"
		chart "$seed" fsfb "95% full=full.jsonl" "10% full=empty.jsonl"
		figure "seed $seed: fullness" "$(jq -rs 'map(.fullness * 1000 | round / 10) | join(", ")' full.json empty.json)" %
		describe "seed $seed, full" full
		describe "seed $seed, empty" empty
	done
}

bench_3_xfs_keeps_fewer_free_extents_under_drift() {
	local seed type
	need_fs ext4
	need_fs xfs
	need_command jq
	for seed in "${seeds[@]}"; do
		for type in ext4 xfs; do
			age image 4G --fs "$type" --workload drift --fullness 99% --release 5% --seed "$seed" \
				--max-ops 160000 --state state --timeline "$type.jsonl" --timeline-every 1000
			# Each release makes a tooth, so no one moment stands for the run.
			figure "seed $seed, $type: free extents in the second half: least, median, most" "$(jq -rs '
				[.[].free.extents // empty] | .[length / 2 | floor:] | sort |
				[.[0], .[length / 2 | floor], .[-1]] | join(", ")' "$type.jsonl")"
			figure "seed $seed, $type: highest fullness" \
				"$(jq -s '[.[].fullness // empty] | max * 1000 | round / 10' "$type.jsonl")" %
		done
		chart "$seed" drift ext4=ext4.jsonl XFS=xfs.jsonl
	done
}

run_benchmarks "$@"
