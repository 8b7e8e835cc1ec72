#!/usr/bin/env bash
# An output that is also an input, or another output, or in use: over every command and spelling.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"

# Each command, and every path that it takes: < is read, > is written, and : is a folder to work in.
# A path without an option is an operand.
declare -A PATHS=(
	['ager run']='<--like <--repo <--mix <--profile >--output >--device >--state >--timeline >--timeline-unaged >--age-table >--size-table >--depth-table :--dir'
	['ager resume']='> >--timeline >--timeline-unaged >--age-table >--size-table >--depth-table :--target'
	['ager copy']='< >--output >--device :--dir'
	['ager profile list']=''
	['ager profile show']='<'
	['ager profile capture']='< >--output'
	['imgstore save']='< >'
	['imgstore restore']='< >'
	['imgstore verify']='< <'
	['imgstore info']='<'
	['imgstore list']='< < <'
	['imgstore mount']='< <'
	['rollback run']='<--image >--device >--save >--output <--scratch <--mount'
	['rollback compare']='<--image <--image >--device >--output <--scratch <--mount'
	['rollback record']='<--device >--output >--pid-file'
	['rollback apply']='<--image <--dirty <--trace >--device'
	['rollback promote']='<--image <--dirty >--device >--output'
	['fragstat show']='<'
	['fragstat diff']='< <'
	['fragstat grep']='<'
	['fragstat report']='< < < >--output'
)
SAME='are the same file or the same storage'

set_up_once() {
	need_command mkfs.ext4
	mkdir tree
	random_bytes 1 100000 >tree/file
	mkfs.ext4 -q -d tree real.img 8M
	imgstore save --quiet real.img a.zst
}

# name_paths COMMAND [INDEX PATH]...: sets $words to a command line with those paths, and others apart.
name_paths() {
	local slots i path
	local -A chosen=()
	read -ra slots <<<"${PATHS[$1]}"
	read -ra words <<<"$1"
	for ((i = 2; i < $#; i += 2)); do chosen[${*:i:1}]=${*:i+1:1}; done
	for i in "${!slots[@]}"; do
		path=${chosen[$i]:-}
		[[ -n $path || $1 != ager* || ${#slots[i]} == 1 ]] || continue
		[[ ${#slots[i]} == 1 ]] || words+=("${slots[i]:1}")
		words+=("${path:-other$i}")
	done
	[[ ${words[*]} != *--repo\ * ]] || words+=(--workload git)
	[[ ${words[*]} != *--mix* ]] || words+=(--workload drift)
	[[ ${words[*]} != *--timeline-unaged* || ${words[*]} == *'--timeline '* ]] || words+=(--timeline other)
	[[ $1 != ager\ @(run|copy|*capture) || ${words[*]} == *--@(output|device)* ]] || words+=(--output other-output)
	[[ ${words[*]} != ager\ run*--output* ]] || words+=(--size 16M)
	[[ $1 != rollback\ @(run|compare) ]] || words+=(-- touch ran)
}

# assert_every_pair_is_refused PATH OTHER-SPELLING...: each pair of each command, the spellings in turn.
assert_every_pair_is_refused() {
	local spellings=("${@:2}") command slots a b count=0
	for command in "${!PATHS[@]}"; do
		read -ra slots <<<"${PATHS[$command]}"
		for a in "${!slots[@]}"; do
			for ((b = a + 1; b < ${#slots[@]}; b++)); do
				[[ ${slots[a]}${slots[b]} == *'>'* && ${slots[a]}${slots[b]} != *:* ]] || continue
				# These never go together.
				[[ ${slots[a]}${slots[b]} != @(*output*device|*like*state|*like*timeline*|*repo*table|*mix*table) ]] || continue
				name_paths "$command" "$a" "$1" "$b" "${spellings[count++ % ${#spellings[@]}]}"
				expect_error 1 "$SAME|file: is in use by /dev/loop" "${words[@]}"
			done
		done
	done
	assert_true "$count > 100" "the number of pairs"
	assert_eq "$(find . -name 'other*' -o -name ran)" "" "what was made"
}

test_the_matrix_has_every_path_of_every_command() {
	local program command option
	for program in ager imgstore rollback fragstat; do
		"$program" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]\+\( [a-z]\+\)\?\)  .*/\1/p' >commands
		assert_grep . commands
		while read -r command; do
			[[ -v PATHS["$program $command"] ]] || fail "the matrix lacks $program $command"
			# shellcheck disable=SC2086 # one word or two
			for option in $("$program" $command --help | sed -nE 's/^  (-., |    )(--[a-z-]+) [^ ]*(FILE|DEV|DIR|PATH|IMAGE|NEW).*/\2/p'); do
				[[ "${PATHS[$program $command]} " == *"$option "* ]] || fail "the matrix lacks $program $command $option"
			done
		done <commands
	done
}

test_no_output_may_be_another_path_of_the_command() {
	local spellings=(./file "$PWD/file" hard soft folder/../file here/file)
	cp "$FIXTURES/real.img" file
	mkdir folder
	ln file hard
	ln -s file soft
	ln -s . here
	assert_every_pair_is_refused file "${spellings[@]}"
	cmp file "$FIXTURES/real.img"
}

test_nor_may_it_before_either_exists() {
	mkdir folder
	ln -s ../new folder/dangling
	ln -s . here
	assert_every_pair_is_refused new ./new folder/dangling here/new folder/../new
	[[ ! -e new ]] || fail "it was made"
}

test_nor_by_way_of_a_loop_device_or_a_partition() {
	local disk
	need_root
	cp "$FIXTURES/real.img" file
	disk=$(attach_loop file --partscan)
	set_partition "$disk" 1 2048 2048
	mknod node b "$(stat -c %Hr "$disk")" "$(stat -c %Lr "$disk")"
	mknod partition b "$(cut -d: -f1 "/sys/block/${disk##*/}"/*p1/dev)" "$(cut -d: -f2 "/sys/block/${disk##*/}"/*p1/dev)"
	assert_every_pair_is_refused "$disk" file node partition "$(attach_loop file --offset 1M)"
	cmp file "$FIXTURES/real.img"
}

test_standard_output_is_an_output_too() {
	local command slots index status
	cp "$FIXTURES/real.img" file
	for command in "${!PATHS[@]}"; do
		read -ra slots <<<"${PATHS[$command]}"
		for index in "${!slots[@]}"; do
			[[ ${slots[index]} != :* ]] || continue
			name_paths "$command" "$index" file
			status=0
			"${words[0]}" --json "${words[@]:1}" 1<>file 2>stderr || status=$?
			assert_eq "$status" 1 "the status of ${words[*]}"
			assert_grep "standard output and file .*$SAME" stderr
		done
	done
	cmp file "$FIXTURES/real.img"
}

test_standard_output_may_not_be_a_mounted_device() {
	local device
	need_fs ext4
	cp "$FIXTURES/real.img" file
	device=$(attach_loop file)
	mkdir mnt
	mount -o ro "$device" mnt
	expect_error 1 'standard output: is mounted' bash -c "imgstore restore '$FIXTURES/a.zst' - >$device"
}

test_implied_paths_count() {
	mkdir tree
	cp -r "$ROOT/tests/samples/ager/geriatrix-tiny" profile
	expect_error 1 "$SAME" ager run --dir tree --size 16M --profile profile --force --age-table profile/age_distribution.txt
	diff -r profile "$ROOT/tests/samples/ager/geriatrix-tiny"
	ager run --quiet --dir tree --size 16M --max-ops 20 --timeline timeline --state state >/dev/null
	cksum state timeline >before
	expect_error 1 "timeline \(the timeline\) $SAME" ager resume state --force --age-table timeline
	expect_error 1 'inside the directory' ager resume state --age-table tree/ages
	cksum state timeline | cmp - before
	fragstat --json "$FIXTURES/real.img" >saved.json
	fragstat report --quiet --csv --json -o page.html saved.json | jq -r '.files[0]' >name
	cp saved.json "$(<name)"
	expect_error 1 "$SAME" fragstat report --force --csv -o page.html "$(<name)"
	cmp saved.json "$(<name)"
}

test_the_default_state_gives_way_to_an_input() {
	mkdir tree
	ager profile show --text agrawal >tree.state
	cp tree.state before
	ager run --quiet --dir tree --size 16M --max-ops 20 --force --profile tree.state >/dev/null
	cmp tree.state before
	assert_json tree.2.state '.format == "agekit-ager-state"'
}

test_an_input_may_not_lie_on_the_target() {
	local device
	need_fs ext4
	cp "$FIXTURES/real.img" file
	device=$(attach_loop file)
	mkdir mnt
	mount "$device" mnt
	cp "$FIXTURES/a.zst" mnt
	expect_error 1 "mnt/a.zst .* lies on $device" imgstore restore --force mnt/a.zst "$device"
	expect_error 1 "mnt .* lies on file" ager copy --force mnt --device file
	expect_error 1 "mnt/new .* lies on $device" rollback promote --scan --image "$FIXTURES/a.zst" --device "$device" -o mnt/new
	expect_error 1 "file: is in use by $device" ager copy --force mnt -o file
}

test_a_mounted_image_is_neither_overwritten_nor_replaced() {
	local image
	need_fs ext4
	[[ -c /dev/fuse ]] || skip "needs FUSE"
	cp "$FIXTURES"/{a.zst,real.img} .
	for image in a.zst real.img; do
		imgstore mount "$image" mnt >/dev/null
		expect_error 1 "$image: is in use" imgstore restore --force "$FIXTURES/a.zst" "$image"
		expect_error 1 "$image: is in use" imgstore save --force "$FIXTURES/real.img" "$image"
		cmp mnt/file "$FIXTURES/tree/file"
		umount mnt
		imgstore save --quiet --force "$FIXTURES/real.img" "$image"
	done
}

test_two_programs_cannot_write_one_output() {
	local compare=(rollback compare --quiet --force --repeat 2 --image "a=$FIXTURES/a.zst" --image "b=$FIXTURES/real.img" --resume)
	local first benchmark=(sh -c 'echo >>runs; test -e started || { touch started; cat go; }')
	truncate -s 8M one two
	mkfifo go
	ln -s . here
	"${compare[@]}" --device one -o r.json -- "${benchmark[@]}" >/dev/null &
	first=$!
	wait_until test -e started
	expect_error 1 'r.json: is in use by another writer' "${compare[@]}" --device two -o here/r.json -- "${benchmark[@]}"
	expect_error 1 'r.json: is in use by another writer' fragstat report --force -o r.json "$FIXTURES/a.zst"
	fragstat report --quiet -o beside.html "$FIXTURES/a.zst"
	: >go
	wait "$first"
	expect_status 0 "${compare[@]}" --device one -o r.json -- "${benchmark[@]}"
	assert_eq "$(wc -l <runs)" 4 "the runs that were played"
}

test_what_loses_nothing_is_no_clash() {
	cp "$FIXTURES/real.img" .
	imgstore verify real.img ./real.img
	fragstat report --force -o /dev/stdout real.img >page.html
	assert_grep '<html' page.html
	ager run --like real.img --device real.img --dry-run
	ager run --size 16M --dry-run --age-table /dev/null --size-table /dev/null >/dev/null
	# shellcheck disable=SC2094 # the name is a built-in
	ager profile show --text agrawal >agrawal
	ager profile capture . -o inside.profile
	cmp real.img "$FIXTURES/real.img"
}

# Results are written while nothing is mounted there, and images are opened before.
test_files_beneath_the_mount_point_are_safe() {
	need_fs ext4
	mkdir mnt
	cp "$FIXTURES"/{a.zst,real.img} mnt
	rollback run --image mnt/a.zst --device mnt/real.img --mount mnt --save mnt/new.zst -o mnt/r.json -- touch mnt/made
	assert_equals_image mnt/real.img mnt/new.zst
	assert_json mnt/r.json '.saved.image == "mnt/new.zst"'
}

run_tests "$@"
