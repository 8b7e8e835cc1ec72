#!/usr/bin/env bash
# Free space, from each kind of target. tests/system/fs/ compares each type with its own tools.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/fragstat.sh
source "$ROOT/tests/lib/fragstat.sh"

# Without root: files are written and removed by debugfs.
make_holey_image() {
	local i
	need_command mkfs.ext4 debugfs
	truncate -s 64M "$1"
	make_fs ext4 "$1" -b 4096
	for i in 1 2 3 4 5 6 7; do random_bytes "$i" $((3 ** i * 1024)) >"piece$i"; done
	{
		for i in {1..40}; do echo "write piece$((i % 7 + 1)) file$i"; done
		for i in {1..40..2}; do echo "rm file$i"; done
	} | debugfs -w -f - "$1" >/dev/null 2>&1
}

test_the_histogram_equals_e2freefrag() {
	need_command e2freefrag jq
	make_holey_image fs.img
	expect_status 0 fragstat --json fs.img
	assert_json stdout '.fs == "ext4" and .block_size == 4096 and .free.extents > 15 and .stale == false'
	e2freefrag fs.img >judge
	assert_eq "$(jq -r '.free.histogram[] | "\(.from) \(.extents) \(.bytes / 4096)"' stdout)" \
		"$(awk '/\.\.\..*:/ { sub(/\.\.\./, " "); print $1, $4, $5 }' judge | numfmt --from=iec)"
	assert_eq "$(jq -r '.free | .min / 1024, .max / 1024' stdout)" "$(awk '/^M..\. free/ { print $4 }' judge)"
}

test_the_median_and_the_aligned_share_follow_from_dumpe2fs() {
	make_holey_image fs.img
	expect_status 0 fragstat --json fs.img
	dumpe2fs fs.img 2>/dev/null | sed -n 's/^  Free blocks: //p' | tr -s ', ' '\n' | awk -F - '
		{ end = $NF + 1; runs = int(end / 512) - int(($1 + 511) / 512); print (end - $1) * 4096, (runs > 0 ? runs : 0) }' |
		sort -n >extents
	assert_json stdout ".free.median == $(awk '{ at[NR] = $1 } END { print at[int((NR + 1) / 2)] }' extents)"
	assert_json stdout ".free.aligned_2m_bytes == $(awk '{ runs += $2 } END { print runs * 2097152 }' extents)"
	assert_json stdout '.free | .aligned_2m_share == .aligned_2m_bytes / .bytes'
}

test_the_table_has_bars_and_the_csv_has_plain_numbers() {
	make_holey_image fs.img
	fragstat --json fs.img >result.json
	expect_status 0 fragstat fs.img
	assert_grep "^free extents +$(jq .free.extents result.json)$" stdout
	assert_grep '^ +[0-9]+ MiB +[0-9]+ .*% +█{30}$' stdout
	expect_status 0 fragstat --csv fs.img
	assert_eq "$(awk -F , 'NR > 1 { bytes += $5 } END { print bytes }' stdout)" "$(jq .free.bytes result.json)"
	expect_error 2 'not both' fragstat --csv --json fs.img
}

test_the_map_accounts_for_the_free_bytes() {
	make_holey_image fs.img
	expect_status 0 fragstat --json fs.img
	assert_json stdout '(.map.free_share | add) * .map.cell_bytes / .free.bytes | . > 0.99 and . < 1.01'
	assert_json stdout '.map | .size == 67108864 and .free_share[0] == 0 and .free_share[-1] == 1'
}

test_a_stored_image_reads_like_the_raw_one_without_root() {
	make_holey_image 'änn image.img'
	imgstore save -q 'änn image.img' fs.img.zst >/dev/null
	chmod a+r ./*
	as_user fragstat --json 'änn image.img' >raw.json
	as_user fragstat --json fs.img.zst >stored.json
	assert_same_json '{free, map, fs, size}' raw.json stored.json
	expect_error 1 'fs.img.zst: cannot read its files: .*root' as_user fragstat --files fs.img.zst
}

test_what_is_mounted_is_asked_of_the_kernel() {
	local type target
	for type in ext4 xfs btrfs; do
		new_fs "$type" "$type.img"
		churn mnt 1 300 200K 2
		# Neither of these has reached the device's maps.
		truncate -s 0 mnt/1/*
		random_bytes 1 3000000 >mnt/delayed
		fragstat --json "$(findmnt -no SOURCE mnt)" >device.json
		fragstat --json "$type.img" >image.json
		fragstat --json mnt >directory.json
		umount mnt
		fragstat --json "$type.img" >unmounted.json
		for target in device image directory; do
			assert_json "$target.json" ".fs == \"$type\" and .warnings == []"
			# Unmounting XFS and Btrfs moves a few blocks of metadata.
			assert_json "$target.json" ".free.bytes - $(jq .free.bytes unmounted.json) | fabs < 500000"
			[[ $type != ext4 ]] || assert_same_json .free "$target.json" unmounted.json
		done
	done
}

test_a_subdirectory_is_said_to_share_the_free_space() {
	new_fs ext4 fs.img
	churn mnt 1 250 100K 0
	expect_error 0 'mnt/2: .*whole file system' fragstat --files --json mnt/2
	assert_json stdout '.files.count == 50'
	assert_same_json .free stdout <(fragstat --json mnt)
}

test_a_device_mounted_out_of_sight_is_refused() {
	new_fs ext4 fs.img
	local loop
	loop=$(findmnt -no SOURCE mnt)
	mount -t tmpfs cover mnt
	expect_error 1 "$loop: .*may be stale" fragstat "$loop"
	expect_error 1 'mnt: .*only of a mounted' fragstat mnt
}

test_a_dirty_journal_gets_a_warning_and_is_not_replayed() {
	local type before
	for type in ext4 xfs btrfs; do
		new_fs "$type" live.img
		random_bytes 1 100000 >mnt/early
		sync -f mnt
		random_bytes 2 100000 >mnt/late
		sync mnt/late
		cp --sparse=always live.img crashed.img
		umount mnt
		before=$(fingerprint crashed.img)
		expect_error 0 'warning: crashed.img: .*out of date' fragstat --files --json crashed.img
		assert_json stdout '.stale and (.warnings | length) == 1'
		mv stdout saved.json
		expect_error 0 'warning: saved.json: .*out of date' fragstat saved.json
		assert_eq "$(fingerprint crashed.img)" "$before" "the $type image"
		rm live.img crashed.img
	done
}

test_what_cannot_be_read_is_named() {
	need_command sfdisk mkswap
	truncate -s 16M blank.img swap.img disk.img
	mkswap -q swap.img 2>/dev/null
	echo ',' | sfdisk -q --label gpt disk.img
	make_holey_image damaged.img
	random_bytes 1 4096 | dd of=damaged.img bs=4096 seek=1 conv=notrunc status=none
	expect_error 1 'blank.img: .*no .*file system' fragstat blank.img
	expect_error 1 'swap.img: .*swap' fragstat swap.img
	expect_error 1 'disk.img: .*partition' fragstat disk.img
	expect_error 1 'damaged.img: .*damaged' fragstat damaged.img
	expect_error 1 'missing.img: .*No such file' fragstat --json missing.img
	assert_json stdout 'keys == ["error"]'
}

run_tests "$@"
