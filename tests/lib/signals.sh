# shellcheck shell=bash
# Signals that are known to have landed. Source it after the harness.

session_is_over() {
	! pgrep --session "$1" --runstates D,R,S,T >/dev/null
}

# signal_after SIGNAL MICROSECONDS COMMAND...: sets $status and $victim, which was the command's
# process, and waits for all that it started to end. Leaves the files stdout and stderr.
signal_after() {
	local session
	# Not sh, which would drop the functions that the test has exported.
	# shellcheck disable=SC2016 # the inner shell expands them
	setsid timeout --foreground --preserve-status --signal "$1" "$(($2 + 1))e-6" \
		bash -c 'echo $$ >"$0" && exec "$@"' "$SCRATCH/victim" "${@:3}" >stdout 2>stderr &
	session=$!
	status=0
	wait "$session" || status=$?
	wait_until session_is_over "$session"
	victim=$(cat "$SCRATCH/victim" 2>/dev/null || true)
	echo "SIG$1 to $victim after $2 us: status $status: $(tail -n 1 stderr)"
}

# interrupt SIGNAL MICROSECONDS PREPARE COMMAND...: the same, after PREPARE, and the signal cuts the
# command short. If the command is done before that, both run again with half the delay.
interrupt() {
	local delay
	need_command setsid pgrep
	for ((delay = $2; delay > 0; delay /= 2)); do
		"$3"
		signal_after "$1" "$delay" "${@:4}"
		((status != 0)) || continue
		# 128 and the signal: it is SIGKILL, or it came before the program could handle it.
		((status != 128 + $(kill -l "$1"))) || return 0
		assert_eq "$status" 1 "after SIG$1 and '$(<stderr)', the status"
		assert_grep "SIG$1|interrupted" stderr
		return
	done
	fail "SIG$1 never cut this short: ${*:4}"
}

# time_command COMMAND...: it must succeed. Sets $span to the microseconds that it took.
time_command() {
	local start=${EPOCHREALTIME/./}
	expect_status 0 "$@"
	# shellcheck disable=SC2034 # the tests use it
	span=$((${EPOCHREALTIME/./} - start))
}
