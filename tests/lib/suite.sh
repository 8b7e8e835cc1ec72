# shellcheck shell=bash
# For the tests that take the four programs together.

# run_lifecycle FS SIZE [AGER-OPTION...]: ages, restores, measures, benchmarks and rolls back.
run_lifecycle() {
	local fs=$1 size=$2 loop
	need_fs "$fs"
	need_command zstd jq
	loop=$(new_loop "$size")
	ager run --fs "$fs" --size "$size" "${@:3}" -o aged.img.zst --json >aged.json
	assert_json aged.json '.files > 0 and .ops > .files'
	imgstore restore aged.img.zst "$loop"
	fragstat "$loop" --json >device.json
	fragstat aged.img.zst --json >image.json
	assert_json device.json ".fs == \"$fs\" and .free.extents > 1 and .free == $(jq .free image.json)"

	rollback run --image aged.img.zst --device "$loop" --mount mnt --repeat 2 --json -- \
		dd if=/dev/urandom of=mnt/new bs=1M count=4 conv=fsync >runs.json
	assert_json runs.json '.runs | length == 2 and all(.exit_status == 0 and .dirty_bytes >= 4194304)'
	assert_equals_image "$loop" aged.img.zst
	check_fs "$loop"
}

# commands_of_program PROGRAM: its commands' names, one to a line.
commands_of_program() {
	"$1" --help | awk -F '  +' '/^Commands:/ { on = 1; next } !NF { on = 0 } on && /^  [a-z]/ { print $2 }' | grep .
}
