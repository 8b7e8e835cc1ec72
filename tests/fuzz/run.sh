#!/usr/bin/env bash
# Runs each fuzz target for a time: tests/fuzz/run.sh SECONDS [PATTERN...]
#
# A target tests/fuzz/AREA/NAME.c starts from the files and folders that NAME.seeds lists, one to a
# line, relative to the top of the tree. Its corpus and findings stay under build/fuzz/.
set -uo pipefail
cd "$(dirname "$0")/../.." || exit
BUILD=${AGEKIT_BUILD:-$PWD/build/fuzz}
DURATION=${1:?usage: run.sh SECONDS [PATTERN...]}
shift

fuzz() {
	local target=${1%.c} work
	work=$BUILD/work/${target#tests/fuzz/}
	mkdir -p "$work/corpus"
	if [[ -e $target.seeds ]]; then
		xargs -a "$target.seeds" -I '{}' find '{}' -type f -exec cp --backup=numbered -t "$work/corpus" '{}' +
	fi
	if "$BUILD/$target" -max_total_time="$DURATION" -timeout=20 -rss_limit_mb=2048 \
		-artifact_prefix="$work/" "$work/corpus" >"$work/log" 2>&1; then
		echo "ok    ${target#tests/}: $(tail -n 1 "$work/log")"
	else
		echo "FAIL  ${target#tests/}: see $work/log"
	fi
}

export BUILD DURATION
export -f fuzz
# shellcheck disable=SC2016 # the inner shell expands it
find tests/fuzz -name '*.c' | sort | grep -F -f <(printf '%s\n' "${@:-}") |
	xargs -r -n 1 -P "$(nproc)" bash -c 'fuzz "$1"' - | awk -v echo=1 -f tests/lib/summary.awk
