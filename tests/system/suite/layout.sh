#!/usr/bin/env bash
# The shape of the source tree, and of the manual.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"

test_includes_point_one_way() {
	local folder
	for folder in lib ager imgstore rollback fragstat; do
		(cd "$ROOT" && grep -rn '^#include "' "$folder") >includes
		if grep -Ev "#include \"(lib|$folder)/" includes; then
			fail "$folder includes more than itself and lib"
		fi
	done
}

test_the_subjects_of_lib_form_no_cycle() {
	(cd "$ROOT/lib" && grep -ro '^#include "lib/[a-z]*' .) | sed -E 's|^\./([a-z]+)/.*"lib/|\1 |' >edges
	assert_grep '^image dev$' edges
	tsort edges
}

test_the_library_does_not_print_or_exit() {
	(cd "$ROOT/lib" && grep -rnE '\b(printf|puts|perror|exit|abort)\(|\bstd(out|err)[,)]' --include '*.c' .) >calls
	assert_grep '^\./cli/' calls
	if grep -v '^\./cli/' calls; then
		fail "only lib/cli may print"
	fi
}

test_links_in_the_manual_lead_somewhere() {
	local page link count=0
	while read -r page; do
		while read -r link; do
			[[ -e $(dirname "$page")/$link ]] || fail "$page links to $link"
			count=$((count + 1))
		done < <(grep -oP '\]\(\K[^)#:]+(?=[)#])' "$page" || true)
	done < <(find "$ROOT/README.md" "$ROOT/docs" -name '*.md')
	assert_true "$count > 10" "the number of links"
}

test_each_row_of_the_table_of_devices_names_a_test() {
	local script name
	sed -n '/^## How the writes are found/,/^## /p' "$ROOT/docs/devices.md" | grep '^|' | grep -Ev '^\|---|\| test \|$' >rows
	assert_true "$(wc -l <rows) > 10" "the number of rows"
	# shellcheck disable=SC2016 # Markdown's quotes
	while IFS=: read -r script name; do
		cat "$ROOT"/tests/{vm,system}/rollback/"$script.sh" >tests 2>/dev/null || true
		assert_grep "^test_$name\(\)" tests
	done < <(sed -E 's/.*`([a-z_]+:[a-z0-9_]+)` \|$/\1/' rows)
}

test_the_readme_lists_every_page_of_the_manual() {
	local page
	for page in "$ROOT"/docs/*.md; do
		assert_grep "\(docs/${page##*/}\)" "$ROOT/README.md"
	done
}

run_tests "$@"
