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
	set +o pipefail # as in a user's shell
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

# pretend MODULE VERSION: to pkg-config.
pretend() {
	mkdir -p modules
	sed "s/^Version:.*/Version: $2/" "$(pkg-config --variable pcfiledir "$1")/$1.pc" >"modules/$1.pc"
	export PKG_CONFIG_PATH=$PWD/modules
}

test_make_names_each_library_that_is_too_old() {
	pretend libzstd 1.4.4
	pretend fuse3 3.9.0
	expect_error 2 'libzstd-dev is version 1.4.4, and 1.4.8 or later is needed' make_here BUILD="$PWD/build"
	assert_grep 'libfuse3-dev is version 3.9.0, and 3.10 or' stderr
	[[ ! -e build/bin ]] || fail "make went on"
}

test_with_the_versions_of_ubuntu_22_04_make_leaves_out_the_bpf_tracer_and_says_so() {
	pretend libbpf 0.5.0
	pretend liburing 2.0
	pretend libtracefs 1.2.5
	pretend libtraceevent 1.5.0
	expect_error 0 'without its bpf tracer, which needs libbpf 1.0 or later, and this machine has 0.5.0' \
		make_here BUILD="$PWD/build" "$PWD/build/obj/rollback/bpf/marker.bpf.o"
	assert_eq "$(ls build/gen)" without_bpf.c
}

run_tests "$@"
