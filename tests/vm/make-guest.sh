#!/usr/bin/env bash
# make-guest.sh FOLDER: puts Debian's kernel, its modules and a small initramfs there.
# The kernel package is unpacked, never installed. AGEKIT_VM_KERNEL_DEB names one that is at hand.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
here=$(cd "$(dirname "$0")" && pwd)
mkdir -p "$1"
cd "$1"

readonly BOOT_MODULES=(virtio_pci 9pnet_virtio 9p overlay)

download_kernel() {
	local package
	package=$(apt-cache depends linux-image-amd64 2>/dev/null | awk '/Depends: linux-image-/ { print $2; exit }')
	[[ -n $package ]] && echo "agekit: downloading $package for the guest" >&2 &&
		apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$package"
}

unpack_kernel() {
	rm -rf kernel.new linux-image-*.deb
	if [[ -z ${AGEKIT_VM_KERNEL_DEB:-} ]] && ! download_kernel; then
		# The package lists may be absent, or name a kernel that has been superseded.
		if ! { apt-get update -qq && download_kernel; }; then
			echo "agekit: cannot download Debian's linux-image-amd64; set AGEKIT_VM_KERNEL_DEB" >&2
			exit 1
		fi
	fi
	dpkg-deb --extract "${AGEKIT_VM_KERNEL_DEB:-$(echo linux-image-*.deb)}" kernel.new
	rm -f linux-image-*.deb
	[[ -d kernel.new/lib ]] || ln -s usr/lib kernel.new/lib
	rm -rf kernel.new/lib/modules/*/kernel/{sound,drivers/{gpu,net,media,infiniband,iio,staging}}
	depmod --basedir kernel.new "$(basename kernel.new/lib/modules/*)"
	cp kernel.new/boot/vmlinuz-* vmlinuz
	mv kernel.new kernel
}

make_initramfs() {
	local module count=10
	rm -rf initramfs
	install -D "$(command -v busybox)" initramfs/bin/busybox
	install "$here/init.sh" initramfs/init
	mkdir initramfs/modules
	# Numbered, so that init loads them in the order of their dependencies.
	while read -r module; do
		cp "$module" "initramfs/modules/$((count++))-${module##*/}"
	done < <(modprobe --dirname "$PWD/kernel" --set-version "$(basename kernel/lib/modules/*)" \
		--show-depends --all "${BOOT_MODULES[@]}" | awk '$1 == "insmod" && !seen[$2]++ { print $2 }')
	(cd initramfs && find . | cpio --quiet --create --format newc) >initramfs.new
	mv initramfs.new initramfs.cpio
	rm -rf initramfs
}

exec 9>lock
flock 9
[[ -d kernel ]] || unpack_kernel
[[ initramfs.cpio -nt $here/init.sh ]] || make_initramfs
