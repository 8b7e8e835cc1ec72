#!/usr/bin/env bash
# The free space that ager leaves on ext4, as e2freefrag sees it, beside what Geriatrix (commit
# 962538f) left from the same tables at the same free share.
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"

# Prints the free extents, and their centre: the mean of log2(bin's lower bound), weighted by bytes.
free_space_of() {
	e2freefrag "$1" | awk '/\.\.\./ {
		bound = $1; sub(/\.\.\..*/, "", bound)
		shift = 10 * index("KMGT", substr(bound, length(bound)))
		extents += $(NF - 2); blocks += $(NF - 1); sum += (log(bound + 0) / log(2) + shift) * $(NF - 1)
	} END { print extents, sum / blocks }'
}

# compare PROFILE SIZE FREE-PERCENT EXTENTS CENTRE [GIB-ALLOCATED]: the last three are Geriatrix's.
compare() {
	local pace extents centre gib
	need_fs ext4
	need_geriatrix_profiles
	for pace in full fast; do
		ager run -o aged.img --force --size "$2" --mkfs-options '-i 8192' --fullness "$(calc "100 - $3")%" \
			--profile "$SHARED/geriatrix-profiles/$1" --pace "$pace" --json --quiet >result
		read -r extents centre < <(free_space_of aged.img)
		target "$1, $3% free, $pace: $extents extents for $4, a factor of" \
			"$(calc "($extents > $4 ? $extents / $4 : $4 / $extents)")" '<=' 2
		target "  centre $centre for $5, apart by" "$(calc "sqrt(($centre - $5) ^ 2)")" '<=' 1.25
		gib=$(jq '.allocated_bytes / 1073741824 | round' result)
		[[ $pace == fast || -z ${6:-} ]] ||
			target "  $gib GiB allocated for $6, apart by a share of" "$(calc "sqrt(($gib / $6 - 1) ^ 2)")" '<=' 0.25
	done
}

bench_agrawal_17() {
	compare agrawal 1G 17.3 1240 18.8 249
}

bench_agrawal_28() {
	compare agrawal 1G 28.5 1195 20.1 246
}

bench_wang_os_22() {
	compare wang_os 2G 22.1 4264 19.1 84
}

bench_wang_os_27() {
	compare wang_os 2G 27.4 3965 19.7 88
}

bench_meyer_44() {
	compare meyer 4G 44.3 2044 23.5
}

run_benchmarks "$@"
