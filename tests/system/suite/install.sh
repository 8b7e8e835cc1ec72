#!/usr/bin/env bash
# make install and uninstall, the man pages and the completion.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/suite.sh
source "$ROOT/tests/lib/suite.sh"

make_here() {
	env -u MAKEFLAGS -u MAKELEVEL make -s -C "$ROOT" BUILD="$(realpath --relative-base "$ROOT" "$BUILD")" "$@"
}

set_up_once() {
	make_here install DESTDIR="$PWD/a stage" PREFIX=/opt/kit
}

installed() {
	echo "$FIXTURES/a stage/opt/kit/$1"
}

test_uninstall_removes_what_install_put_there_and_nothing_else() {
	cp -a "$FIXTURES/a stage" stage
	stage/opt/kit/bin/ager profile show stage/opt/kit/share/agekit/profiles/agrawal* >/dev/null
	assert_eq "$(find stage/opt/kit/bin -type f | wc -l)" 4 "programs installed"
	touch stage/opt/kit/share/agekit/profiles/mine
	make_here uninstall DESTDIR="$PWD/stage" PREFIX=/opt/kit
	assert_eq "$(find stage -type f)" stage/opt/kit/share/agekit/profiles/mine "what is left"
}

test_each_man_page_has_every_option_of_every_command() {
	need_command man
	local program words option
	for program in ager imgstore rollback fragstat; do
		MANWIDTH=200 expect_status 0 man --warnings -l "$(installed "share/man/man1/$program.1")"
		assert_eq "$(<stderr)" "" "groff's warnings"
		commands_of_program "$program" >commands
		while read -ra words; do
			assert_grep "^ +$program ${words[*]}\$" stdout
			for option in $("$program" "${words[@]}" --help | grep -oE '^  (-., |    )--[a-z-]+' | cut -c 7-); do
				assert_grep "^ +(-., )?$option( |\$)" stdout
			done
		done <commands
	done
}

# completions WORD...: what Tab offers for the last word.
completions() {
	local COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMPREPLY=()
	# shellcheck source=/dev/null
	source "$(installed "share/bash-completion/completions/$1")"
	_agekit "$1" "${*: -1}" "${*: -2:1}" || true
	echo "${COMPREPLY[*]}"
}

test_completion_offers_commands_options_and_choices() {
	assert_eq "$(completions imgstore re)" restore
	assert_eq "$(completions ager profile '')" "capture list show"
	assert_eq "$(completions ager run --fulln)" --fullness
	assert_eq "$(completions ager run --profile wang)" "wang-lanl wang-os"
	assert_eq "$(completions imgstore restore a --gaps '')" "fill skip zero"
	assert_eq "$(completions rollback run --tracer t)" tracefs
	assert_eq "$(completions fragstat disk.img --fil)" --files
	assert_eq "$(completions rollback run --image '')" "" "offers where a file name goes"
}

test_plain_make_names_a_missing_package_and_installs_nothing() {
	mkdir no-modules
	PKG_CONFIG_LIBDIR=$PWD/no-modules expect_error 2 'apt-get install .*libext2fs-dev' make_here BUILD="$PWD/build"
	[[ ! -e build/bin ]] || fail "make went on"
}

run_tests "$@"
