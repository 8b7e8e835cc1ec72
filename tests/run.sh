#!/usr/bin/env bash
# Runs the unit and system tests, several at a time, then lists the skips and failures.
#
#   tests/run.sh                all but the long files
#   tests/run.sh --long         only those
#   tests/run.sh PATTERN...     the files whose paths contain a pattern, long or not
#
# AGEKIT_TEST_JOBS sets how many run at once (default: one more than twice the processors, at most 6,
# since the tests spend much of their time waiting for the kernel).
set -uo pipefail
cd "$(dirname "$0")/.." || exit
BUILD=${AGEKIT_BUILD:-$PWD/build}
readonly FILE_TIMEOUT=900
# These work at real sizes, and their time is mostly the kernel's.
readonly LONG=(suite/examples.sh suite/manual.sh suite/lifecycle.sh ager/commits.sh ager/fit.sh)
# These start first, so that none of them runs alone at the end.
readonly SLOW=(ager/fit.sh suite/examples.sh ager/commits.sh suite/manual.sh suite/signals.sh ager/fsfb_drift.sh
	rollback/{ways,soak,promote,switch,compare}.sh ager/buffered.sh fs/ext.sh)

# Prints cmocka's results in the form that the system tests use.
run_unit() {
	local name=${1#tests/} program=$BUILD/${1%.c}
	name=${name%.c}
	if [[ ! -x $program ]]; then
		echo "skip  $name: needs libcmocka-dev"
		[[ -z ${AGEKIT_REQUIRE_PACKAGES:-} ]]
		return
	fi
	timeout "$FILE_TIMEOUT" "$program" 2>&1 | awk -v name="$name" '
		/^\[ RUN / { running = $NF; text = ""; next }
		running && /^\[ +OK / { print "ok    " name ": " running; running = ""; next }
		running && /^\[ +SKIPPED / { print "skip  " name ": " running ": " last; running = ""; next }
		running && /^\[ +FAILED / { printf "FAIL  %s: %s\n%s", name, running, text; running = text = ""; next }
		running || !/^\[/ { last = $0; text = text "      | " $0 "\n" }
		END { printf "%s", text }'
}

# A file that crashes, times out or reports nothing has failed, whatever it printed.
run_file() {
	local file=$1 log=$LOGS/${1//\//-} status=0
	case $file in
	*.c) run_unit "$file" ;;
	*) timeout --kill-after 30 "$FILE_TIMEOUT" env --default-signal=PIPE bash "$file" ;;
	esac >"$log" 2>&1 </dev/null || status=$?
	if ! grep -q '^FAIL ' "$log" && { ((status)) || ! grep -Eq '^(ok|skip) ' "$log"; }; then
		echo "FAIL  $file: ended with status $status" >>"$log"
	fi
	cat "$log"
}

list_files() {
	{
		printf 'tests/system/%s\n' "${SLOW[@]}"
		find tests/system -name '*.sh' | sort
		find tests/unit -name '*.c' | sort
	} | awk '!seen[$0]++' | grep -F -f <(printf '%s\n' "${@:-}")
}

LOGS=$(mktemp -d) || exit
trap 'rm -rf "$LOGS"' EXIT
jobs=${AGEKIT_TEST_JOBS:-$(($(nproc) < 3 ? 2 * $(nproc) + 1 : 6))}
case $* in
'') mapfile -t files < <(list_files | grep -vF -f <(printf '%s\n' "${LONG[@]}")) ;;
--long) mapfile -t files < <(list_files "${LONG[@]}") ;;
*) mapfile -t files < <(list_files "$@") ;;
esac
if ((${#files[@]} == 0)); then
	echo "tests/run.sh: no test file matches: $*" >&2
	exit 2
fi

export BUILD LOGS FILE_TIMEOUT
export -f run_file run_unit
# Not background jobs of this shell, which would start the tests with SIGINT ignored.
# shellcheck disable=SC2016 # the inner shell expands it
printf '%s\0' "${files[@]}" | xargs -0 -n 1 -P "$jobs" bash -o pipefail -c 'run_file "$1"' - || exit
(($#)) || echo "note  make test-long runs the rest: ${LONG[*]}"
cat "$LOGS"/* | awk -f tests/lib/summary.awk
