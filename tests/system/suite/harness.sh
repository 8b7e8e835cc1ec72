#!/usr/bin/env bash
# The assertions and the harness themselves: what must fail does.
# shellcheck disable=SC2016 # jq and the tests under test expand their own variables
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"

set_up_once() {
	need_command jq
	echo '{"n": 1, "nil": null, "no": false, "none": [], "a.b": 2, "text": ".x", "runs": [{"n": 1}, {"n": 2, "more": [3]}]}' >doc
}

# refuses ASSERTION...
refuses() {
	if (FAILURES=/dev/null "$@") 2>/dev/null; then
		fail "$* passed"
	fi
}

test_a_condition_fails_on_what_is_missing_null_or_empty() {
	local condition
	for condition in '.gone < 0.1' '.gone == null' '.gone == .lost' '[.n, .gone] == [1, null]' '.["a.c"] == null' \
		'.runs[0].more == null' '.runs[].more != 1' '. as $d | $d.gone == null' '(.runs | last).gone == null' \
		'.nil < 1' '.nil <= 1' '.n > .nil' '.n >= null' '.n + .nil == 1' '.nil != 1' '.nil | not' '.nil | length == 0' \
		'.none | max < 1' '.none | all' '.none | all(. > 0)' 'all(.none[]; . > 0)' '.n == 1, .none[] > 0' \
		'.runs[] | select(.n > 2)' '.n == 1, .no'; do
		refuses assert_json "$FIXTURES/doc" "$condition"
	done
}

test_a_condition_holds_of_what_is_there_or_said_to_be_optional() {
	assert_json "$FIXTURES/doc" '.n < 1.5, .n <= 1, .n > 1e-3, .n >= 1, .n + 1 == 2, .n != 2, .n != null, (.no | not),
		.nil == null, .gone? == null, (.gone // 5) == 5, [.runs[].more[]?] == [3], [.none[]] == [], ."a.b" == .["a.b"],
		.text == ".x", [.text] == [".x"], .runs[.n].n == 2, (del(.runs[0].n) | .runs[0] == {}), (any(.none[]; .) | not),
		all(.runs[]; .n > 0), (.runs | all(has("n"))), .runs[].n > 0, {m: .n}.m == 1'
}

test_a_file_must_be_one_document() {
	: >none
	cat "$FIXTURES"/{doc,doc} >two
	refuses assert_json none true
	refuses assert_json two true
}

test_the_other_assertions_fail_on_a_missing_value_or_a_wrong_pattern() {
	refuses assert_eq null null
	refuses assert_true 'null < 1'
	refuses assert_true '-nan < 1'
	refuses assert_true ' < 1'
	refuses assert_no_grep x missing
	refuses assert_no_grep '(' "$FIXTURES/doc"
	assert_true '1e-3 < 2 ^ 2'
}

test_a_failure_whose_status_the_shell_drops_fails_the_test() {
	cat >tests.sh <<-'EOF'
		source "$ROOT/tests/lib/harness.sh"
		test_argument() { assert_eq "$(cat missing)" ""; }
		test_substitution() { diff <(cat missing) <(cat missing); }
		test_background() { { cat missing; } & wait; }
		test_condition() { (assert_eq 1 2) || true; }
		test_pipeline() { false | true; }
		test_expected() { assert_eq "$(cat missing || true)$(head -n 1 <(yes))" y; }
		run_tests "$@"
	EOF
	TMPDIR=$PWD expect_status 1 bash tests.sh
	assert_eq "$(awk '/^(ok|FAIL) / { print $1, $3 }' stdout | xargs)" \
		"FAIL argument FAIL background FAIL condition ok expected FAIL pipeline FAIL substitution"
}

# Of two functions with one name, only the second would run.
test_no_script_has_two_tests_of_one_name() {
	grep -ro '^test_[a-z0-9_]*' "$ROOT/tests" --include '*.sh' >names
	assert_eq "$(sort names | uniq -d)" "" "what is defined twice"
}

# A test that forbids a message would never fail once that message was reworded.
test_each_message_that_a_test_forbids_is_one_that_a_program_has() {
	local pattern
	grep -rhoP "^\t+assert_no_grep ('\K[^']+(?=' stderr)|\K[\w-]+(?= stderr))" "$ROOT"/tests/{system,vm,lib} |
		sort -u >patterns
	cat "$BUILD"/bin/* | tr -cs '[:print:]' '\n' | grep ' ' >messages
	echo 'cmp says that files differ: byte 1' >>messages
	while IFS= read -r pattern; do
		grep -Eq -- "$pattern" messages || fail "no program has a message like /$pattern/"
	done <patterns
}

run_tests "$@"
