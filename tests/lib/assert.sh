# shellcheck shell=bash
# Assertions. Each ends the test with what it expected and what it found.

fail() {
	local frame=0
	echo "failed: $*" >&2
	while caller $((frame++)); do :; done | awk '$2 ~ /^(test_|set_up)/ { print "  at " $3 ":" $1 }' >&2
	echo "$*" >>"${FAILURES:-/dev/null}"
	exit 1
}

# assert_eq ACTUAL EXPECTED [WHAT]
assert_eq() {
	[[ $1 != null ]] || fail "${3:-value} is missing"
	[[ $1 == "$2" ]] || fail "${3:-value} is '$1', expected '$2'"
}

# assert_true 'ARITHMETIC CONDITION' [WHAT]; fractions are allowed.
assert_true() {
	# To awk, a word such as null or nan is a variable that holds 0.
	[[ ! $1 =~ [a-zA-Z]{2}([^a-zA-Z\(]|$) ]] || fail "${2:-condition} has a value that is no number: $1"
	awk "BEGIN { exit !($1) }" || fail "${2:-condition} does not hold: $1"
}

# assert_grep EXTENDED-REGEX FILE
assert_grep() {
	grep -Eq -- "$1" "$2" || fail "no /$1/ in $2, which holds: $(head -c 2000 "$2")"
}

assert_no_grep() {
	local status=0
	grep -Eq -- "$1" "$2" || status=$?
	((status != 0)) || fail "/$1/ is in $2: $(grep -E -m 3 -- "$1" "$2")"
	((status == 1)) || fail "cannot look for /$1/ in $2"
}

# assert_json FILE JQ-CONDITION [JQ-OPTION...]: FILE is one JSON document, of which it is true.
# A key that is missing fails it, even in `.key == null`; write `.key?` for one that may be absent.
# So do null in a comparison or a sum, and `all` of an empty list.
assert_json() {
	local condition
	need_command jq
	condition=$(awk -f "$ROOT/tests/lib/strict.awk" <<<"$2")
	jq -es -L "$ROOT/tests/lib" "${@:3}" "include \"strict\"; length == 1 and all(.[0] | ($condition); .)" "$1" >/dev/null ||
		fail "$2 ${*:3} does not hold of $1: $(jq -c . "$1" | head -c 2000)"
}

# assert_same_json JQ-FILTER FILE FILE: the second may be a pipe.
assert_same_json() {
	need_command jq
	assert_json "$2" "[$1] | . != [null] and . == \$other" --argjson other "$(jq -c "[$1]" "$3")"
}

# expect_status STATUS COMMAND...: leaves the command's output in the files stdout and stderr.
expect_status() {
	local expected=$1 status=0
	shift
	"$@" >stdout 2>stderr || status=$?
	[[ $status == "$expected" ]] || fail "$* exited $status, expected $expected: $(tail -c 2000 stderr)"
}

# expect_error STATUS EXTENDED-REGEX COMMAND...: the same, and standard error matches.
expect_error() {
	expect_status "$1" "${@:3}"
	assert_grep "$2" stderr
}

# wait_until COMMAND...: polls for up to a minute.
wait_until() {
	local deadline=$((SECONDS + 60))
	until "$@"; do
		((SECONDS < deadline)) || fail "timed out waiting for: $*"
		sleep 0.02
	done
}
