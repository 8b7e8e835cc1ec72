#!/usr/bin/env bash
# The Debian and Ubuntu packages that each job needs.
#
#   packages.sh check GROUP...     name what is missing or too old, and fail; installs nothing
#   packages.sh install GROUP...   install what is missing, saying which
#   packages.sh offer GROUP...     install as root; otherwise only name what is missing
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

# Group, package, and how to tell that it is there: a command, a pkg-config module, or dpkg's word.
# After a library comes its oldest version that will do. liburing 2.1 calls itself 2.0.
readonly TABLE='
build   gcc                 compiler
build   libc6-dev           file:/usr/include/features.h 2.34
build   linux-libc-dev      file:/usr/include/linux/version.h 5.12
build   pkg-config          command:pkg-config
build   libblkid-dev        module:blkid          2.36
build   libfdisk-dev        module:fdisk          2.36
build   libmount-dev        module:mount          2.36
build   libsmartcols-dev    module:smartcols      2.36
build   libbpf-dev          module:libbpf         0.5
build   libext2fs-dev       module:ext2fs         1.46
build   comerr-dev          module:com_err        1.46
build   libgcrypt20-dev     module:libgcrypt      1.8
build   libgsl-dev          module:gsl            2.6
build   libzstd-dev         module:libzstd        1.4.8
build   libxxhash-dev       module:libxxhash      0.8
build   libjson-c-dev       module:json-c         0.15
build   libtraceevent-dev   module:libtraceevent  1.5
build   libtracefs-dev      module:libtracefs     1.2
build   liburing-dev        module:liburing       2.0
build   libfuse3-dev        module:fuse3          3.10
demo    e2fsprogs           command:mkfs.ext4
demo    fio                 command:fio
demo    mount               command:losetup
demo    zstd                command:zstd
test    libcmocka-dev       module:cmocka
test    acl                 command:getfacl
test    attr                command:getfattr
test    blktrace            command:blkparse
test    bsdutils            command:script
test    btrfs-compsize      command:compsize
test    btrfs-progs         command:mkfs.btrfs
test    clang               command:clang
test    dosfstools          command:mkfs.vfat
test    erofs-utils         command:mkfs.erofs
test    exfatprogs          command:mkfs.exfat
test    f2fs-tools          command:mkfs.f2fs
test    fdisk               command:sfdisk
test    gdisk               command:sgdisk
test    git                 command:git
test    jq                  command:jq
test    libxml2-utils       command:xmllint
test    man-db              command:man
test    ntfs-3g             command:mkfs.ntfs
test    parallel            dpkg
test    postgresql          command:pg_ctlcluster
test    procps              command:pgrep
test    qemu-utils          command:qemu-img
test    rsync               command:rsync
test    strace              command:strace
test    util-linux-extra    command:fincore
test    xfsprogs            command:mkfs.xfs
test    xz-utils            command:xz
slurm   iproute2            command:ip
slurm   munge               command:munged
slurm   slurm-client        command:sbatch
slurm   slurmctld           command:slurmctld
slurm   slurmd              command:slurmd
test-on mmdebstrap          command:mmdebstrap
vm      busybox-static      dpkg
vm      cpio                command:cpio
vm      debian-archive-keyring file:/usr/share/keyrings/debian-archive-keyring.gpg
vm      dmsetup             command:dmsetup
vm      kmod                command:depmod
vm      lvm2                command:lvcreate
vm      mdadm               command:mdadm
vm      nvme-cli            command:nvme
vm      qemu-system-x86     command:qemu-system-x86_64
vm      sg3-utils           command:sg_raw
vm      smartmontools       command:smartctl
vm      udev                command:udevadm
bench   partclone           command:partclone.ext4
bench   time                file:/usr/bin/time
lint    clang               command:clang
lint    clang-format        command:clang-format
lint    clang-tidy          command:clang-tidy
lint    shellcheck          command:shellcheck
fuzz    clang               command:clang
fuzz    libclang-rt-dev     dpkg
deb     build-essential     dpkg
deb     clang               command:clang
deb     debhelper           command:dh
deb     lintian             command:lintian
'

is_present() {
	local package=$1 sign=$2
	case $sign in
	compiler) command -v cc || command -v clang ;;
	command:*) command -v "${sign#*:}" ;;
	module:*) pkg-config --exists "${sign#*:}" ;;
	file:*) [[ -e ${sign#*:} ]] ;;
	dpkg) [[ $(dpkg-query -W -f '${db:Status-Status}' "$package") == installed ]] ;;
	esac >/dev/null 2>&1
}

list_missing() {
	local group package sign
	while read -r group package sign _; do
		if [[ -n $group && " $* " == *" $group "* ]] && ! is_present "$package" "$sign"; then
			echo "$package"
		fi
	done <<<"$TABLE" | sort -u
}

# version_of PACKAGE FILE-OR-MODULE
version_of() {
	case $1 in
	libc6-dev) awk '$2 == "__GLIBC_MINOR__" { print "2." $3 }' "$2" ;;
	linux-libc-dev) awk '$2 == "LINUX_VERSION_CODE" { print int($3 / 65536) "." int($3 / 256) % 256 }' "$2" ;;
	*) pkg-config --modversion "$2" ;;
	esac
}

check_versions() {
	local group package sign oldest version status=0
	while read -r group package sign oldest; do
		[[ -n $oldest && " $* " == *" $group "* ]] || continue
		version=$(version_of "$package" "${sign#*:}")
		sort --check=quiet --version-sort <<<"$oldest"$'\n'"$version" && continue
		echo "agekit: $package is version $version, and $oldest or later is needed" >&2
		status=1
	done <<<"$TABLE"
	((status == 0)) || echo "agekit: Debian 12, Ubuntu 22.04 and their successors have such versions;" \
		"PKG_CONFIG_PATH can name one that you built" >&2
	return "$status"
}

name_missing() {
	echo "agekit: missing packages: $*" >&2
	echo "agekit: on Debian or Ubuntu: sudo apt-get install $*" >&2
}

# Debian's package would make a cluster, and start it on a TCP port. The tests make their own.
forgo_postgresql_cluster() {
	readonly NO_CLUSTER=/etc/postgresql-common/createcluster.d/agekit.conf
	trap 'rm -f "$NO_CLUSTER"' EXIT
	install -D -m 644 <(echo 'create_main_cluster = false') "$NO_CLUSTER"
}

install_missing() {
	[[ " $* " != *" postgresql "* ]] || forgo_postgresql_cluster
	echo "agekit: installing missing packages: $*" >&2
	export DEBIAN_FRONTEND=noninteractive
	apt-get update -qq || echo "agekit: apt-get update failed; trying the lists at hand" >&2
	apt-get install -qq -y --no-install-recommends -o DPkg::Lock::Timeout=120 "$@" </dev/null >/dev/null
}

action=${1:?usage: packages.sh check|install|offer GROUP...}
shift
mapfile -t missing < <(list_missing "$@")
if ((${#missing[@]} == 0)); then
	[[ $action != check ]] || check_versions "$@"
elif [[ $action != check && $EUID == 0 ]] && command -v apt-get >/dev/null; then
	install_missing "${missing[@]}"
else
	name_missing "${missing[@]}"
	[[ $action == offer ]]
fi
