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

# Named by content, so that a later run adds no second copy. A listed path that is missing fails.
copy_seeds() {
	local path sum
	while read -r path; do
		find "$path" -type f -exec sha1sum {} + || return
	done <"$1" | while read -r sum path; do
		cp "$path" "$2/$sum"
	done
}

fuzz() {
	local target=${1%.c} work
	work=$BUILD/work/${target#tests/fuzz/}
	mkdir -p "$work/corpus"
	if [[ -e $target.seeds ]] && ! copy_seeds "$target.seeds" "$work/corpus"; then
		echo "FAIL  ${target#tests/}: cannot copy its seeds"
	elif "$BUILD/$target" -max_total_time="$DURATION" -timeout=20 -rss_limit_mb=2048 \
		-artifact_prefix="$work/" "$work/corpus" >"$work/log" 2>&1; then
		echo "ok    ${target#tests/}: $(tail -n 1 "$work/log")"
	else
		echo "FAIL  ${target#tests/}: see $work/log"
	fi
}

export BUILD DURATION
export -f copy_seeds fuzz
# shellcheck disable=SC2016 # the inner shell expands it
find tests/fuzz -name '*.c' | sort | grep -F -f <(printf '%s\n' "${@:-}") |
	xargs -r -n 1 -P "$(nproc)" bash -o pipefail -c 'fuzz "$1"' - | awk -v echo=1 -f tests/lib/summary.awk
