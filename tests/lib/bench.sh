# shellcheck shell=bash
# The benchmarks' harness. A script sources this, defines functions named bench_WHAT, and ends with
# `run_benchmarks "$@"`. A benchmark has all that a system test has, and its output is shown.

# shellcheck source=harness.sh
source "$(dirname "${BASH_SOURCE[0]}")/harness.sh"

# calc 'EXPRESSION'
calc() {
	awk "BEGIN { printf \"%.6g\\n\", $1 }"
}

# seconds_of COMMAND...: prints its wall time. A command that fails ends the benchmark.
seconds_of() {
	local start=$EPOCHREALTIME
	"$@" >"$SCRATCH/timed" 2>&1 || fail "$*: $(tail -n 5 "$SCRATCH/timed")"
	calc "$EPOCHREALTIME - $start"
}

# shortest FILE: the least of the times that begin its lines. FILE may be -.
shortest() {
	sort -g "$1" | awk 'NR == 1 { print $1 }'
}

# best_of RUNS PREPARE COMMAND...: the shortest time; PREPARE (a function, or :) runs before each, untimed.
best_of() {
	local run
	for ((run = 0; run < $1; run++)); do
		"$2" >&2
		seconds_of "${@:3}"
	done | shortest -
}

# figure WHAT VALUE [UNIT]
figure() {
	printf '  %-66s %10s %s\n' "$1" "$2" "${3:-}"
}

# target WHAT VALUE OPERATOR LIMIT: a figure beside its target. A miss is reported, and is no failure.
target() {
	local verdict=MISSED
	[[ $(calc "($2 $3 $4)") == 0 ]] || verdict=met
	figure "$1" "$(printf %.4g "$2")" "(target $3 $4: $verdict)"
}

# need_guest BENCHMARK
need_guest() {
	[[ -d /run/job ]] || skip "is for the guest: make test-vm TESTS=tests/${0#*tests/}:$1"
	# The guest's runner fails where nothing passed.
	echo "ok    $1: is in the guest"
}

run_benchmarks() {
	local names=("$@") name failed=0
	enter_scratch "$@"
	FIXTURES=$SCRATCH/fixtures
	mkdir "$FIXTURES"
	((${#names[@]})) || mapfile -t names < <(compgen -A function bench_)
	for name in "${names[@]#bench_}"; do
		echo "${0#*tests/}: $name"
		run_isolated "bench_$name" "$SCRATCH/work"
		rm -rf --one-file-system "$SCRATCH/work"
		if [[ $outcome == 0 ]]; then cat "$SCRATCH/log"; else report "$name" 0 || failed=1; fi
	done
	return "$failed"
}
