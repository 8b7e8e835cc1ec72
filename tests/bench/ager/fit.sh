#!/usr/bin/env bash
# The fit to each of Geriatrix's eight profiles at 30,000 files, judged on ext4 by find and awk.
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"
# shellcheck source=../../lib/ager.sh
source "$ROOT/tests/lib/ager.sh"

judge() {
	local tree=$1 profile=$2 worst axis
	worst=$(for axis in age size dir; do rmse_of "$tree" "$profile" "$axis"; done | sort -g | tail -n 1)
	target "${profile##*/}, $3 MiB, $(find "$tree" -type f | wc -l) files: worst RMSE in %" "$(calc "100 * $worst")" '<' 0.01
}

bench_every_profile_at_30000_files() {
	need_fs ext4
	need_command jq
	need_geriatrix_profiles
	local profile size_mib options
	for profile in "$SHARED"/geriatrix-profiles/*/; do
		options=(--profile "${profile%/}" --fullness 90% --pace fast --churn natural --json --quiet)
		size_mib=1024
		while (($(ager run "${options[@]}" --size "${size_mib}M" --dry-run 2>warnings | jq .files) < 30000)); do
			size_mib=$((size_mib * 11 / 10))
		done
		ager run "${options[@]}" --size "${size_mib}M" -o aged.img --force >result 2>warnings
		in_image aged.img judge "${profile%/}" "$size_mib"
	done
}

run_benchmarks "$@"
