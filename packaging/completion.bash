# shellcheck shell=bash
# Bash completion for ager, imgstore, rollback and fragstat. Commands, options and their choices
# are read from the program's own --help.

# The words that can come next in a command's name, after the words typed so far.
_agekit_command_words() {
	"$1" --help 2>/dev/null | awk -F '  +' -v typed="$2" '
		/^Commands:/ { on = 1; next }
		!NF { on = 0 }
		on && /^  [a-z]/ && index($2, typed) == 1 { split(substr($2, length(typed) + 1), rest, " "); print rest[1] }'
}

# A line for each option of a command: its long name, its letter or -, and its value if it has one.
_agekit_options() {
	"$@" --help 2>/dev/null | sed -nE 's/^  ((-.), |    )(--[a-z0-9-]+)( ([^ ]+))?.*/\3 \2- \5/p'
}

_agekit() {
	local program=${1/#\~\//${HOME-}/} current=$2 previous=$3 command=() words options value i

	for ((i = 1; i < COMP_CWORD; i++)); do
		if [[ ${COMP_WORDS[i]} == -- ]]; then
			declare -F _command_offset >/dev/null && _command_offset $((i + 1))
			return
		fi
	done
	words=$(_agekit_command_words "$program" '')
	for ((i = 1; i < COMP_CWORD; i++)); do
		[[ $'\n'$words$'\n' == *$'\n'"${COMP_WORDS[i]}"$'\n'* ]] || break
		command+=("${COMP_WORDS[i]}")
		words=$(_agekit_command_words "$program" "${command[*]} ")
	done
	((i == COMP_CWORD)) || words=
	[[ ${#command[@]} != 0 || ${program##*/} != fragstat ]] || command=(show)

	options=$(_agekit_options "$program" "${command[@]}")
	value=$(awk -v word="$previous" '$1 == word || $2 == word "-" { print $3 }' <<<"$options")
	if [[ $previous == --profile || "${command[*]} $previous" == 'profile show show' ]]; then
		words=$("$program" profile list 2>/dev/null | awk 'NR > 1 { print $1 }')
	elif [[ $value == *[a-z]\|* ]]; then
		words=${value//|/ }
	elif [[ -z $value && $current == -* ]]; then
		words="$(cut -d ' ' -f 1 <<<"$options") --help"
	fi
	mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current" | sort -u)
}

complete -o default -F _agekit ager imgstore rollback fragstat
