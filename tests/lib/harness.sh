# shellcheck shell=bash
# The system tests' harness. A test script sources this, defines functions named test_BEHAVIOUR,
# and ends with `run_tests "$@"`. It runs alone too: tests/system/AREA/NAME.sh [BEHAVIOUR...]
#
# Each test runs under `set -euo pipefail` in an empty folder of its own, with the programs in PATH.
# As root, that folder is on a tmpfs in a private mount namespace. If the script defines
# set_up_once, that runs first, in $FIXTURES. Mounts under the folder and loop devices from
# new_loop are undone afterwards.
#
# A command that fails inside $(...), <(...) or a background job fails the test too, although the
# shell drops its status. Where that is expected, say so with `|| true`.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
BUILD=${AGEKIT_BUILD:-$ROOT/build}
SHARED=${AGEKIT_SHARED:-$ROOT/../shared}
export ROOT BUILD SHARED
export PATH=$BUILD/bin:$PATH:/usr/sbin:/sbin LC_ALL=C.UTF-8
# A sanitizer's report must not pass for the exit status 1 that a test expects.
export ASAN_OPTIONS=exitcode=99 UBSAN_OPTIONS=exitcode=99:print_stacktrace=1
# The load is unknown, so that other work on the machine brings no warning.
export AGEKIT_LOADAVG=/dev/null

# shellcheck source=assert.sh
source "$ROOT/tests/lib/assert.sh"
# shellcheck source=devices.sh
source "$ROOT/tests/lib/devices.sh"

readonly SKIP_STATUS=77

skip() {
	echo "$*" >"$SCRATCH/skip-reason"
	exit "$SKIP_STATUS"
}

# A figure that is shown under the test's result.
note() {
	echo "note  $*" >>"$SCRATCH/notes"
}

need_root() {
	[[ $EUID == 0 ]] || skip "needs root"
	[[ -n ${AGEKIT_IN_NAMESPACE:-} ]] || skip "needs the right to mount"
	[[ -e /dev/loop-control ]] || skip "needs loop devices"
}

# With AGEKIT_REQUIRE_PACKAGES set, as in CI, a missing command is a failure.
need_command() {
	local name
	for name; do
		command -v "$name" >/dev/null && continue
		[[ -z ${AGEKIT_REQUIRE_PACKAGES:-} ]] || fail "$name is not installed"
		skip "needs $name"
	done
}

# need_fs TYPE: root, its mkfs, and a kernel that mounts it.
need_fs() {
	need_root
	need_command "mkfs.$1"
	grep -qw "$1" /proc/filesystems || modprobe -n "$1" 2>/dev/null || skip "the kernel has no $1"
}

need_geriatrix_profiles() {
	[[ -d $SHARED/geriatrix-profiles ]] || skip "needs Geriatrix's tables in ../shared/geriatrix-profiles"
}

# Runs a command without root. The programs are copied, since the checkout may be private.
as_user() {
	if [[ $EUID != 0 ]]; then
		"$@"
		return
	fi
	[[ -d $SCRATCH/bin ]] || install -D -m 755 -t "$SCRATCH/bin" "$BUILD"/bin/*
	chmod 777 .
	setpriv --reuid 65534 --regid 65534 --clear-groups env PATH="$SCRATCH/bin:$PATH" HOME="$PWD" "$@"
}

# SIGPIPE only means that the reader had seen enough.
record_error() {
	echo "$2" >&2
	(($1 == 141)) || echo "$2" >>"$FAILURES"
}

# Runs FUNCTION in FOLDER, and leaves its exit status in $outcome. It is not called as a condition,
# because that would switch `set -e` off inside it.
run_isolated() {
	local function=$1 folder=$2
	mkdir -p "$folder"
	FAILURES=$SCRATCH/failures-$function
	(
		set -Eeuo pipefail
		shopt -s inherit_errexit
		trap 'record_error $? "${BASH_SOURCE[0]##*/}:$LINENO: status $?: $BASH_COMMAND"' ERR
		cd "$folder"
		"$function"
	) </dev/null >"$SCRATCH/log" 2>&1
	outcome=$?
	if [[ $outcome == 0 && -s $FAILURES ]]; then
		sed 's/^/failed in a subshell: /' "$FAILURES" >>"$SCRATCH/log"
		outcome=1
	fi
	release_devices "$folder"
}

report() {
	local name=$1 seconds=$2
	if [[ $outcome == 0 ]]; then
		echo "ok    $name (${seconds}s)"
	elif [[ $outcome == "$SKIP_STATUS" && -e $SCRATCH/skip-reason ]]; then
		echo "skip  $name: $(<"$SCRATCH/skip-reason")"
	else
		echo "FAIL  $name"
		tail -n 40 "$SCRATCH/log" | sed 's/^/      | /'
		return 1
	fi
}

run_tests() {
	local names=("$@") name started set_up_outcome=0 failed=0 suite=${0#*tests/}
	enter_scratch "$@"
	FIXTURES=$SCRATCH/fixtures
	((${#names[@]})) || mapfile -t names < <(compgen -A function test_)
	if declare -F set_up_once >/dev/null; then
		run_isolated set_up_once "$FIXTURES"
		set_up_outcome=$outcome
	fi
	for name in "${names[@]#test_}"; do
		started=$SECONDS
		if [[ $set_up_outcome == 0 ]]; then
			rm -f "$SCRATCH/skip-reason"
			run_isolated "test_$name" "$SCRATCH/work"
			rm -rf --one-file-system "$SCRATCH/work"
		fi
		report "${suite%.sh}: $name" $((SECONDS - started)) || failed=1
		[[ ! -e $SCRATCH/notes ]] || { cat "$SCRATCH/notes" && rm "$SCRATCH/notes"; }
	done
	return "$failed"
}
