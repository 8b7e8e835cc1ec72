#!/usr/bin/env bash
# imgstore beside its peers, the choice of frame size, and the cost of a huge sparse device.
#
#   AGEKIT_BENCH_SIZE   the size of the aged file system (1G with data, 4G without); memory must hold it thrice
#   AGEKIT_BENCH_TEXT   a folder whose files give the text half of the data (/usr/include/linux)
# shellcheck source=../../lib/bench.sh
source "$(dirname "$0")/../../lib/bench.sh"

readonly TEXT=${AGEKIT_BENCH_TEXT:-/usr/include/linux}
readonly HELPERS=$BUILD/tests/bench/imgstore

# Sets $source and $device: an aged ext4 whose files are unwritten or have data, and room for a copy.
prepare() {
	local size=${AGEKIT_BENCH_SIZE:-1G}
	[[ $1 == data ]] || size=${AGEKIT_BENCH_SIZE:-4G}
	need_fs ext4
	need_command zstd
	ager run --quiet --size "$size" --fullness 77% --pace fast -o aged.img >/dev/null 2>&1
	source=$(attach_loop aged.img)
	device=$(new_loop "$size")
	[[ $1 == data ]] || return 0
	find "$TEXT" -type f -print0 | sort -z | xargs -0 cat >text
	mkdir mnt
	mount "$source" mnt
	"$HELPERS/fill_files" mnt text
	umount mnt
}

# Each reads the same loop device and writes to the same one, flushed. --force spares a wipe between runs.
save_imgstore() { imgstore save "$source" image; }
restore_imgstore() { imgstore restore --force image "$device"; }
save_zstd() { zstd -q -T0 -3 <"$source" >image; }
restore_zstd() { zstd -qdc image | dd of="$device" bs=4M iflag=fullblock oflag=direct conv=fsync; }
save_qemu-img() { qemu-img convert -c -f raw -O qcow2 -o compression_type=zstd aged.img image; }
restore_qemu-img() { qemu-img convert -n -W -t none -f qcow2 -O raw image "$device"; }
save_partclone() { partclone.ext4 -q -L /dev/null -c -s "$source" -o - | zstd -q -T0 -3 >image; }
restore_partclone() { zstd -qdc image | partclone.ext4 -q -L /dev/null -r -s - -o "$device"; }
restore_dd() { dd if=aged.img of="$device" bs=4M oflag=direct conv=fsync; }

remove_image() {
	rm -f image
}

# measure TOOL RUNS: sets its entries in saving, restoring and bytes.
measure() {
	saving[$1]=$(best_of "$2" remove_image "save_$1")
	restoring[$1]=$(best_of "$2" : "restore_$1")
	bytes[$1]=$(size_of image)
	check_fs "$device"
	figure "$1: save s, restore s, MB" \
		"$(printf '%.2f  %.2f  %.1f' "${saving[$1]}" "${restoring[$1]}" "$(calc "${bytes[$1]} / 1e6")")"
}

compare_with_peers() {
	local -A saving restoring bytes
	local peer
	need_command qemu-img partclone.ext4
	prepare "$1"
	figure "dd of the raw image: restore s" "$(printf %.2f "$(best_of 2 : restore_dd)")"
	measure imgstore 2
	assert_equals_image "$device" image
	measure zstd 2
	measure qemu-img 2
	measure partclone 1
	for peer in zstd qemu-img partclone; do
		target "save, times as fast as $peer" "$(calc "${saving[$peer]} / ${saving[imgstore]}")" '>' 1
		target "restore, times as fast as $peer" "$(calc "${restoring[$peer]} / ${restoring[imgstore]}")" '>' 1
	done
	[[ $1 == data ]] || return 0
	target "restore, times as fast as zstd -dc | dd" "$(calc "${restoring[zstd]} / ${restoring[imgstore]}")" '>=' 1.5
	target "size, times that of zstd -3" "$(calc "${bytes[imgstore]} / ${bytes[zstd]}")" '<=' 1.03
}

bench_unwritten_files() {
	compare_with_peers unwritten
}

bench_files_with_data() {
	compare_with_peers data
}

scattered_seconds() {
	for _ in 1 2 3; do "$HELPERS/restore_scattered" image "$device" "$1"; done | shortest -
}

bench_frame_size() {
	local frame zstd_bytes
	prepare data
	zstd_bytes=$(zstd -qc -T0 -3 <"$source" | wc -c)
	for frame in 64K 128K 256K 512K 2M; do
		remove_image
		imgstore save --quiet --frame-size "$frame" "$source" image
		figure "$frame: size / zstd -3; s for all, 1% in 4 KiB, 1% in 128 KiB" \
			"$(printf '%.4f  %.2f  %.3f  %.3f' "$(calc "$(size_of image) / $zstd_bytes")" \
				"$(best_of 2 : restore_imgstore)" "$(scattered_seconds 4K)" "$(scattered_seconds 128K)")"
	done
}

# measure_alone WHAT COMMAND...
measure_alone() {
	local seconds
	seconds=$(seconds_of /usr/bin/time -f %M -o peak "${@:2}")
	target "$1, seconds" "$seconds" '<' 10
	target "$1, peak MiB" "$(calc "$(<peak) / 1024")" '<' 256
}

bench_one_gib_in_one_tib() {
	local file
	need_fs ext4
	truncate -s 1T source.img
	make_fs ext4 source.img
	source=$(attach_loop source.img)
	device=$(new_loop 1T)
	mkdir mnt
	mount -o noinit_itable "$source" mnt
	for file in {1..256}; do
		mkdir "mnt/$file"
		random_bytes "$file" 4M >"mnt/$file/data"
	done
	umount mnt
	measure_alone "save from a device" imgstore save "$source" image
	measure_alone "restore to a device" imgstore restore image "$device"
	measure_alone "restore to a file, 16 threads" imgstore restore --threads 16 image file.img
	measure_alone "save from a file, 16 threads" imgstore save --force --threads 16 file.img image
	measure_alone "verify against a file, 16 threads" imgstore verify --threads 16 image file.img
	figure "the image, MiB" "$(calc "$(size_of image) / 2^20")"
}

run_benchmarks "$@"
