#!/usr/bin/env bash
# The fast pace beside the full one, for each built-in profile at 70% of an ext4.
# AGEKIT_LONG=1 adds 8 GiB, and Douceur's 47 million ticks at 1 GiB. SIZES and PROFILES choose others.
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"

# age PROFILE SIZE PACE: leaves the result, the free space and the files' layout in PACE.json.
age() {
	ager run -o aged.img --force --profile "$1" --size "$2" --pace "$3" --json --quiet >result 2>/dev/null
	fragstat --files --json aged.img | jq --slurpfile run result '. + {run: $run[0]}' >"$3.json"
}

# both JQ-EXPRESSION: of $full and $fast.
both() {
	jq -rn --slurpfile a full.json --slurpfile b fast.json '$a[0] as $full | $b[0] as $fast | '"$1"
}

# shellcheck disable=SC2016 # The variables are jq's.
compare() {
	age "$1" "$2" full
	age "$1" "$2" fast
	target "$1, $2: $(both '"\($fast.free.extents) free extents for \($full.free.extents)"'), a factor of" \
		"$(both '$fast.free.extents / $full.free.extents | [., 1 / .] | max')" '<=' 1.5
	target "  centre $(both '[$fast, $full] | map(.free.centre * 100 | round / 100) | join(" for ")'), apart by" \
		"$(both '$fast.free.centre - $full.free.centre | fabs')" '<=' 0.75
	target "  $(both '[$fast, $full] | map(.run.seconds * 100 | round / 100) | join(" s for ")') s: times as fast" \
		"$(both '$full.run.seconds / $fast.run.seconds')" '>=' 8
	figure "  extents for each file, fast and full" \
		"$(both '[$fast, $full] | map(.files.extents / .run.files * 100 | round / 100) | join(", ")')"
}

bench_fast_stands_in_for_full() {
	local size profile
	need_fs ext4
	need_command jq
	for size in ${SIZES:-1G ${AGEKIT_LONG:+8G}}; do
		for profile in ${PROFILES:-agrawal dabre grundman meyer pramod wang-lanl wang-os}; do
			compare "$profile" "$size"
		done
	done
	[[ -z ${AGEKIT_LONG:-} || -n ${PROFILES:-} ]] || compare douceur 1G
}

run_benchmarks "$@"
