#!/usr/bin/env bash
# The git workload.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/workloads.sh
source "$ROOT/tests/lib/workloads.sh"

NR_COMMITS=5

commit() {
	git -C repo add --all
	git -C repo -c user.name=test -c user.email=test@example.invalid commit --quiet --message "$1"
}

# Five first parents, one of them a merge. Each adds to the size.
set_up_once() {
	need_command git jq
	export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
	git init --quiet --initial-branch=trunk repo
	random_bytes 1 1500000 >repo/1
	commit first
	git -C repo checkout --quiet -b side
	echo side >"repo/on the side"
	commit side
	git -C repo checkout --quiet trunk
	git -C repo -c user.name=test -c user.email=test@example.invalid merge --quiet --no-ff --no-edit side
	for seed in 2 3 4; do
		mkdir "repo/folder $seed"
		random_bytes "$seed" 400000 >"repo/folder $seed/é"
		commit "number $seed"
	done
	mv repo "the repo"
}

# replay NAME OPTION...: leaves the result in NAME.json.
replay() {
	mkdir -p "$1"
	ager run --workload git --repo "$FIXTURES/the repo" --dir "$1" --size 16M --json "${@:2}" >"$1.json"
}

test_history_is_replayed_and_the_source_is_left_alone() {
	find "$FIXTURES" -printf '%p %s %T@ %C@ %n\n' >before
	replay aged --data final
	assert_json aged.json ".ops == $NR_COMMITS, .commits == $NR_COMMITS, .copies == 1,
		.allocated_bytes > 2 * 2700000, .allocated_bytes < 2.1 * 2700000"
	diff -r --exclude=.git "$FIXTURES/the repo" aged/copy-1
	git -C aged/copy-1 fsck --no-progress
	assert_eq "$(git -C aged/copy-1 rev-parse HEAD)" "$(git -C "$FIXTURES/the repo" rev-parse HEAD)"
	find "$FIXTURES" -printf '%p %s %T@ %C@ %n\n' | diff before -
}

test_a_shallow_bare_repository_of_another_user_will_do() {
	git clone --quiet --bare --depth 2 "file://$FIXTURES/the repo" shallow.git
	mkdir -m 777 aged
	expect_status 0 as_user ager run --workload git --repo shallow.git --dir aged --size 16M --json
	assert_json stdout '.commits == 2'
	diff -r --exclude=.git "$FIXTURES/the repo" aged/copy-1
}

test_the_users_configuration_and_hooks_have_no_say() {
	mkdir -p home/hooks
	printf '#!/bin/sh\ntouch "%s/hooked"\n' "$PWD" >home/hooks/reference-transaction
	chmod +x home/hooks/*
	printf '[core]\nhooksPath = %s\nautocrlf = true\n' "$PWD/home/hooks" >home/.gitconfig
	HOME=$PWD/home GIT_CONFIG_GLOBAL=$PWD/home/.gitconfig GIT_DIR=/nonexistent \
		GIT_CONFIG_PARAMETERS="'core.autocrlf=true'" replay aged --commits 2
	[[ ! -e hooked ]] || fail "a hook ran"
	cmp "aged/copy-1/on the side" "$FIXTURES/the repo/on the side"
}

test_copies_are_dropped_alike_with_or_without_a_stop() {
	replay whole --fullness 80%
	assert_json whole.json '.copies == 2, .dropped_copies == 2, .fullness <= 0.8'
	replay broken --fullness 80% --max-ops 6 --state state
	ager resume state --json >resumed.json
	assert_json resumed.json "[.ops, .overwrites] == $(jq '[.ops, .overwrites]' whole.json)"
	# The index holds inode numbers and times.
	assert_same_trees whole broken ! -name index
}

test_a_signal_lets_the_pull_finish() {
	local status=0
	mkdir shim aged
	# At the first checkout, this git signals ager, which is its parent.
	# shellcheck disable=SC2016 # the shim expands them
	printf '#!/bin/sh\ncase "$*" in *" reset "*) mkdir "%s/sent" && kill -TERM $PPID ;; esac\nexec %s "$@"\n' \
		"$PWD" "$(command -v git)" >shim/git
	chmod +x shim/git
	PATH=$PWD/shim:$PATH replay aged --state state 2>stderr || status=$?
	assert_eq "$status" 1 "the exit status"
	cmp aged/copy-1/1 "$FIXTURES/the repo/1"
	ager resume state >/dev/null
	replay whole
	assert_same_trees whole aged ! -name index
}

test_a_full_file_system_drops_copies_or_stops_with_the_cause() {
	need_fs ext4
	expect_status 0 ager run --workload git --repo "$FIXTURES/the repo" --size 16M --fullness 99% \
		-o aged.img --json
	assert_json stdout ".stop == \"converged\", .commits == $NR_COMMITS, .dropped_copies > 0"
	check_fs aged.img
	expect_error 1 'copy-1, at commit [1-5] of 5: git .*(space|No space)' \
		ager run --workload git --repo "$FIXTURES/the repo" --size 6M -o small.img --json
	assert_json stdout '.stop == "no-space"'
}

# The file is small in the repository, so it is the checkout that fails, where git gives no cause.
test_a_checkout_that_does_not_fit_stops_for_lack_of_space() {
	need_fs ext4
	git init --quiet repo
	head -c 12M /dev/zero | tr "\0" x >repo/letters
	commit letters
	expect_error 1 'git reset .*No space' ager run --workload git --repo repo --size 8M -o small.img --json
	assert_json stdout '.stop == "no-space"'
}

test_a_failed_write_with_room_to_spare_is_an_error() {
	mkdir shim aged
	# shellcheck disable=SC2016 # the shim expands them
	printf '#!/bin/sh\ncase "$*" in *" reset "*) echo "unable to write file 1" >&2; exit 128 ;; esac\nexec %s "$@"\n' \
		"$(command -v git)" >shim/git
	chmod +x shim/git
	PATH=$PWD/shim:$PATH expect_error 1 'unable to write file 1;' \
		ager run --workload git --repo "$FIXTURES/the repo" --dir aged --size 16M --json
	assert_json stdout '.stop == "error"'
	assert_eq "$(ls -A aged/copy-1)" .git "what is in the copy"
}

test_what_is_no_repository_is_refused() {
	mkdir aged
	git init --quiet empty
	expect_error 1 'needs --repo' ager run --workload git --dir aged
	expect_error 1 'takes a local repository' ager run --workload git --dir aged --repo missing
	expect_error 1 'is not the top of a git repository' \
		ager run --workload git --dir aged --repo "$FIXTURES/the repo/folder 2"
	expect_error 1 'has no commit HEAD' ager run --workload git --dir aged --repo empty
}

run_tests "$@"
