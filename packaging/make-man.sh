#!/usr/bin/env bash
# make-man.sh PROGRAM VERSION: prints a man page. Its prose is in docs/man/; its commands and
# options are the program's own --help, so the two cannot disagree.
set -euo pipefail
program=$1
name=${program##*/}
top=$(dirname "$0")/..

print_commands() {
	local words
	echo '.SH COMMANDS'
	"$program" --help | awk -F '  +' '/^Commands:/ { on = 1; next } !NF { on = 0 } on && /^  [a-z]/ { print $2 }' |
		while read -ra words; do
			"$program" "${words[@]}" --help | awk -v command="$name ${words[*]}" -f "$top/packaging/help-to-roff.awk"
		done
}

echo ".TH ${name^^} 1 $(date -u -d "@${SOURCE_DATE_EPOCH:-$EPOCHSECONDS}" +%F) \"agekit $2\" \"User Commands\""
sed '/^@COMMANDS@$/,$d' "$top/docs/man/$name.1.in"
print_commands
sed '1,/^@COMMANDS@$/d' "$top/docs/man/$name.1.in"
sed "/^\.BR $name /d" "$top/docs/man/common.in"
