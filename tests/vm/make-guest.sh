#!/usr/bin/env bash
# make-guest.sh RELEASE FOLDER: puts that Debian release's kernel, its modules and a small initramfs
# there. The packages are unpacked, never installed. The release "given" is AGEKIT_VM_KERNEL_DEB.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
here=$(cd "$(dirname "$0")" && pwd)
release=$1
mkdir -p "$2"
cd "$2"

readonly BOOT_MODULES=(virtio_pci 9pnet_virtio 9p overlay)
# What the tests load. They are unpacked here, since that is slow in an emulated processor.
readonly TEST_MODULES=(virtio_blk loop ext4 xfs btrfs f2fs vfat nls_cp437 nls_ascii nvme nvme-tcp nvmet-tcp ahci
	sd_mod sg scsi_debug raid0 raid1 dm-mod dm-flakey brd zram)

# module_files MODULE...: they and all that they need, each after its needs.
module_files() {
	modprobe --dirname "$PWD/$tree" --set-version "$(basename "$tree"/lib/modules/*)" --show-depends --all "$@" |
		awk '$1 == "insmod" && !seen[$2]++ { print $2 }'
}

index_modules() {
	depmod --basedir "$tree" "$(basename "$tree"/lib/modules/*)"
}

unpack_kernel() {
	local package packages tree=kernel.new
	rm -rf "$tree" debs
	if [[ $release == given ]]; then
		read -ra packages <<<"$AGEKIT_VM_KERNEL_DEB"
	else
		"$here/../../scripts/debian-release.sh" kernel "$release" debs
		packages=(debs/*.deb)
	fi
	for package in "${packages[@]}"; do
		dpkg-deb --extract "$package" "$tree"
	done
	rm -rf debs
	[[ -d $tree/lib ]] || ln -s usr/lib "$tree/lib"
	rm -rf "$tree"/lib/modules/*/kernel/{sound,drivers/{gpu,net,media,infiniband,iio,staging,usb,hid,input,hwmon}}
	index_modules
	# A kernel may have renamed one; the test that needs it will say so.
	{ module_files "${BOOT_MODULES[@]}" "${TEST_MODULES[@]}" || true; } | sed -n '/\.xz$/p' | xargs -r xz --decompress
	index_modules
	cp "$(find "$tree" -type f -name 'vmlinuz*' -print -quit)" vmlinuz
	mv "$tree" kernel
}

make_initramfs() {
	local module count=10 tree=kernel
	rm -rf initramfs
	install -D "$(command -v busybox)" initramfs/bin/busybox
	install "$here/init.sh" initramfs/init
	mkdir initramfs/modules
	# Numbered, so that init loads them in the order of their dependencies.
	while read -r module; do
		cp "$module" "initramfs/modules/$((count++))-${module##*/}"
	done < <(module_files "${BOOT_MODULES[@]}")
	(cd initramfs && find . | cpio --quiet --create --format newc) >initramfs.new
	mv initramfs.new initramfs.cpio
	rm -rf initramfs
}

exec 9>lock
flock 9
[[ -d kernel ]] || unpack_kernel
[[ initramfs.cpio -nt $here/init.sh ]] || make_initramfs
