#!/usr/bin/env bash
# Images that are shorter than what they hold, and partition tables that are read as Linux reads them.
# shellcheck source=../../lib/harness.sh
source "$(dirname "$0")/../../lib/harness.sh"
# shellcheck source=../../lib/disks.sh
source "$ROOT/tests/lib/disks.sh"

readonly M=1048576 GPT=../fixtures/gpt.img MBR=../fixtures/mbr.img

set_up_once() {
	need_command zstd jq
	make_gpt_disk gpt.img
	make_mbr_disk mbr.img
}

# assert_never_silent FILE REASON: raw, it is refused by every route; stored, it is warned of.
assert_never_silent() {
	zstd -qf -1 "$1" -o plain.zst
	expect_error 1 "$2" imgstore restore "$1" out
	expect_error 1 "$2" imgstore restore - out < <(cat "$1")
	expect_error 1 "$2" imgstore restore plain.zst out
	[[ ! -e out ]] || fail "out was made"
	expect_error 1 "$2" imgstore verify plain.zst
	expect_error 1 "$2" imgstore verify - "$1" < <(cat "$1")
	expect_error 1 "$2" imgstore verify "$1" "$1"
	expect_error 0 "warning: .*$2" imgstore save --quiet --force --keep all "$1" stored.zst
	expect_error 0 'warning: .*cut short' imgstore restore --quiet - out < <(cat stored.zst)
	cmp "$1" out
	expect_error 0 "warning: .*$2" imgstore verify --quiet stored.zst out
	rm out
}

test_a_disk_that_ends_inside_a_partition_is_never_taken_in_silence() {
	head -c 5M $MBR >primary
	expect_error 1 "cut short: it has $((5 * M)) bytes, and partition 1 ends at $((7 * M))" imgstore restore primary out
	head -c $((7 * M + 512)) $MBR >before_the_chain
	expect_error 1 'cut short.*its logical partitions go on' imgstore restore before_the_chain out
	head -c $((19 * M - 512)) $MBR >logical
	assert_never_silent logical "cut short.*partition 6 ends at $((19 * M))"
	head -c 10M $GPT >gpt
	assert_never_silent gpt "cut short.*partition 2 ends at $((17 * M))"
	expect_error 0 'warning: .*first GPT' imgstore restore --partition 1 gpt one
	bytes_of $GPT 1M 6M | cmp - one
	expect_error 1 'cut short.*partition 2' imgstore restore --partition 2 gpt two
}

test_an_mbr_with_large_sectors_is_measured_in_those() {
	random_bytes 1 8M >disk
	printf '%s\n' 'label: dos' 1M,6M | partition_disk disk 4096
	put_ext4 disk 1M 6M one
	truncate -s 4M disk
	assert_never_silent disk "partition 1 ends at $((7 * M))"
}

test_file_systems_without_a_reader_are_measured_by_their_superblocks() {
	local mkfs
	need_command mkfs.vfat mkfs.exfat mkfs.ntfs mkfs.minix
	for mkfs in mkfs.vfat mkfs.exfat 'mkfs.ntfs -FQ' 'mkfs.minix -1' 'mkfs.minix -3'; do
		rm -f fs whole
		truncate -s 4M fs
		$mkfs fs >/dev/null
		expect_status 0 imgstore restore fs whole
		assert_no_grep . stderr
		truncate -s 3M fs
		expect_error 1 'file system is cut short' imgstore restore fs out
	done
	assert_never_silent fs "cut short: only $((3 * M)) of its $((4 * M)) bytes"
}

test_what_loses_no_partition_is_restored_with_a_warning() {
	head -c 19M $MBR >disk
	expect_error 0 'warning: .*within its extended partition' imgstore restore - out < <(cat disk)
	cmp disk out
	head -c 5M $MBR >disk
	printf '%s\n' 'label: dos' 1M,4M | partition_disk disk 512
	expect_error 0 'warning: disk, partition 1: .*cut short' imgstore restore --force disk out
}

test_rollback_refuses_a_disk_that_is_cut_short() {
	head -c 12M $MBR >short
	cp short device
	expect_error 1 'cut short.*partition 5' rollback apply --scan --image short --device device
	expect_error 1 'cut short.*partition 5' rollback promote --scan --image short --device device -o new.zst
	need_root
	expect_error 1 'cut short.*partition 5' rollback run --image short --device "$(new_loop 24M)" -- true
}

# assert_adapted IMAGE DISK: IMAGE has the bytes of the file raw.
assert_adapted() {
	expect_error 0 'the GPT is adapted' imgstore restore --force "$1" "$2"
	assert_no_grep warning stderr
	assert_gpt_is_sound "$2"
	assert_eq "$(table_of "$2")" "$(table_of $GPT)"
	cmp -i 1024 -n $((18 * M - 1024)) raw "$2"
}

test_a_gpt_that_ends_with_its_last_partition_works_on_a_smaller_disk() {
	local disk size least=$((18 * M + 33 * 512))
	need_root
	head -c 18M $GPT >raw
	imgstore save --quiet raw stored
	disk=$(new_loop $least)
	assert_adapted raw "$disk"
	assert_adapted <(cat stored) "$disk"
	disk=$(new_loop 21M)
	assert_adapted <(cat raw) "$disk"
	imgstore verify - "$disk" < <(cat raw)
	imgstore verify raw "$disk"
	rollback run --image stored --device "$disk" --verify -- dd if=/dev/zero of="$disk" bs=1M seek=20 count=1 oflag=direct
	assert_gpt_is_sound "$disk"
	rollback run --image raw --device "$disk" --save child.zst -- true
	assert_equals_image "$disk" child.zst
	assert_gpt_is_sound "$disk"
	imgstore restore --force - "$disk" < <(cat $GPT)
	imgstore verify $GPT "$disk"
	expect_error 1 'cut short.*partition 3' imgstore restore --force - "$disk" < <(head -c -512 raw)
	expect_status 2 blkid -p "$disk"
	for size in 18M 24M; do
		disk=$(new_loop $size)
		expect_error 0 "warning: .*only on a disk of $((24 * M)) bytes.*at least $least" imgstore restore raw "$disk"
		cmp -n 18M raw "$disk"
	done
}

# assert_read_as_partx_does DISK WARNING
assert_read_as_partx_does() {
	local number start size count=0
	imgstore save --quiet --force "$1" stored.zst
	while read -r number start size; do
		expect_error 0 "warning: .*$2" imgstore restore --quiet --force --partition "$number" stored.zst part
		bytes_of "$1" $((start * 512)) "$size" | cmp - part
		count=$((count + 1))
	done < <(partx --bytes --noheadings --output NR,START,SIZE "$1")
	assert_true "$count >= 2" "the number of partitions"
}

test_a_partition_is_found_by_a_table_in_doubt_as_linux_finds_it() {
	need_command partx
	cp $GPT disk
	head -c 512 /dev/zero | put_bytes disk $((24 * M - 512))
	assert_read_as_partx_does disk 'backup GPT is missing.*first GPT'
	cp $GPT disk
	truncate -s 24M mbr
	printf '%s\n' 'label: dos' 9M,8M 1M,6M | partition_disk mbr 512
	head -c 512 mbr | put_bytes disk 0
	assert_read_as_partx_does disk 'without its protective MBR.*its MBR'
	expect_error 1 'add --partition, and choose from 1, 2$' fragstat disk
	expect_error 0 'warning: .*its MBR alone' fragstat --partition 1 disk
	need_root
	expect_error 0 'warning: .*its MBR alone' imgstore mount --partition 1 disk shown
	assert_eq "$(<shown/label)" two
	expect_status 0 rollback run --json --image stored.zst --device "$(new_loop 24M)" --partition 1 --mount mnt -- \
		grep -qx two mnt/label
	assert_json stdout '.warnings | any(test("its MBR alone"))'
}

run_tests "$@"
