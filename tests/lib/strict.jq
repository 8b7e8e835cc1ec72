# What assert_json's conditions are evaluated with. In jq, null is less than any number, adds
# nothing, has length 0 and is false; here each of those uses is an error, as is `all` of nothing.

def key($name):
	if type == "object" and has($name) then .[$name]
	else error("no key \"\($name)\"; if it may be absent, write a ? after it") end;
def each: if length > 0 then .[] else error("an empty list has nothing to judge; to say that none is so, write any(...) | not") end;
def known: if . == null then error("a value is null") else . end;

def jq_less($a; $b): $a < $b;
def jq_plus($a; $b): $a + $b;
def jq_not: not;
def jq_length: length;

# jq compiles each operator to a call of one of these.
def _less($a; $b): jq_less($a | known; $b | known);
def _greater($a; $b): $b < $a;
def _lesseq($a; $b): $b < $a | jq_not;
def _greatereq($a; $b): $a < $b | jq_not;
def _plus($a; $b): jq_plus($a | known; $b | known);
def _notequal($a; $b): if $b == null then $a else $a | known end == $b | jq_not;

def not: known | jq_not;
def length: known | jq_length;
def all(values; condition): [[values] | each | condition | select(not)] == [];
def all(condition): all(.[]; condition);
def all: all(.);
