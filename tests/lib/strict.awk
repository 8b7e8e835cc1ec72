# Rewrites a jq condition so that it fails on a key that is missing, which jq would read as null,
# and on a list with nothing to judge. strict.jq has the functions that the result calls.
#
#   .a.b, .a["b"]   become   ((. | key("a")) | key("b"))
#   .a[]            becomes  ((. | key("a")) | each), unless a list or a function takes the values
#
# A key that may be absent says so, by a ? or a // after it.

# The term so far is what follows offset `term` of `out`; -1 stands for none.
function pipe_term(filter) {
	if (term < 0) {
		term = length(out)
		out = out "."
	}
	out = substr(out, 1, term) "(" substr(out, term + 1) " | " filter ")"
}

function name_of_key(token) {
	if (token ~ /^\.[A-Za-z_]/) return "\"" substr(token, 2) "\""
	if (token ~ /^\."/) return substr(token, 2)
	if (token ~ /^\[".*\]$/ && term >= 0) return substr(token, 2, length(token) - 2)
	return ""
}

function copy(token) {
	if (token == "(" || token == "[" || token == "{") {
		starts[++depth] = term < 0 ? length(out) : term
		collects[depth] = collects[depth - 1] || token != "(" || term >= 0
		term = -1
	} else if (token == ")" || token == "]" || token == "}") {
		term = starts[depth--]
	} else if (token !~ /^[.$"?A-Za-z_0-9[]/) {
		term = -1
	} else if (term < 0) {
		term = length(out)
	}
	out = out token
}

{ rest = rest $0 "\n" }

END {
	string = "\"([^\"\\\\]|\\\\.)*\""
	tokens = "^(\\.?" string "|\\[(" string ")?\\]|[.$]?[A-Za-z_][A-Za-z_0-9]*|[0-9][0-9.e]*|\\.\\.)"
	for (term = -1; rest != "";) {
		token = substr(rest, 1, match(rest, tokens) ? RLENGTH : 1)
		rest = substr(rest, length(token) + 1)
		optional = rest ~ /^((\[\])?\?| *\/\/)/
		if (!optional && name_of_key(token) != "") pipe_term("key(" name_of_key(token) ")")
		else if (!optional && token == "[]" && term >= 0 && !collects[depth]) pipe_term("each")
		else copy(token)
	}
	printf "%s", out
}
