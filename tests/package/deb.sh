#!/usr/bin/env bash
# The Debian package, built from a clone that is then deleted. It is installed with dpkg, but into
# an overlay that only this test's mount namespace sees, so the machine is left as it was.
# shellcheck source=../lib/harness.sh
source "$(dirname "$0")/../lib/harness.sh"
# shellcheck source=../lib/suite.sh
source "$ROOT/tests/lib/suite.sh"

set_up_once() {
	need_command git dpkg-buildpackage dh
	git -c safe.directory='*' clone --quiet "file://$ROOT" clone
	env -u MAKEFLAGS -u MAKELEVEL -u BUILD -u SANITIZE make -C clone deb
	mv clone/build/agekit_*.deb agekit.deb
	rm -rf clone
}

test_lintian_finds_no_error() {
	need_command lintian
	lintian --allow-root --fail-on error "$FIXTURES/agekit.deb"
}

test_the_package_depends_on_what_the_programs_use() {
	local package
	dpkg-deb --field "$FIXTURES/agekit.deb" Depends >depends
	for package in libblkid1 libbpf1 libext2fs2 libjson-c libmount1 libsmartcols1 libtracefs1 libxxhash0 libzstd1 e2fsprogs; do
		assert_grep "$package" depends
	done
}

test_the_installed_package_runs_the_lifecycle_from_any_folder() {
	need_root
	local folder
	for folder in /usr /var/lib/dpkg /var/cache /var/log; do
		mkdir -p "$SCRATCH/layers$folder"/{upper,work}
		mount -t overlay -o "lowerdir=$folder,upperdir=$SCRATCH/layers$folder/upper,workdir=$SCRATCH/layers$folder/work" \
			overlay "$folder"
	done
	PATH=/usr/sbin:/usr/bin:/sbin:/bin
	dpkg --no-triggers --install "$FIXTURES/agekit.deb"
	assert_eq "$(command -v ager)" /usr/bin/ager
	mkdir "any földer"
	cd "any földer"
	run_lifecycle ext4 256M --profile agrawal --pace fast
}

run_tests "$@"
