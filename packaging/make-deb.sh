#!/usr/bin/env bash
# make-deb.sh VERSION FOLDER: builds the Debian package from a copy of the tree, into FOLDER.
set -euo pipefail
version=$1
mkdir -p "$2"
output=$(realpath "$2")
cd "$(dirname "$0")/.."

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/agekit"
cp -r Makefile README.md lib ager imgstore rollback fragstat profiles docs scripts packaging \
	packaging/debian "$work/agekit"
changed=$(git log -1 --format=%cD 2>/dev/null) || changed=$(date -R)
cat >"$work/agekit/debian/changelog" <<EOF
agekit ($version) unstable; urgency=medium

  * agekit $version.

 -- $(sed -n 's/^Maintainer: //p' packaging/debian/control)  $changed
EOF

cd "$work/agekit"
# The variables of the make that called us, such as BUILD, are not for this build.
env -u MAKEFLAGS -u MAKELEVEL -u BUILD -u SANITIZE DEB_BUILD_OPTIONS="noautodbgsym ${DEB_BUILD_OPTIONS:-}" \
	dpkg-buildpackage --build=binary --no-sign >"$work/log" 2>&1 || {
	tail -n 30 "$work/log" >&2
	exit 1
}
cp "$work"/agekit_*.deb "$output"
echo "$output/$(basename "$work"/agekit_*.deb)"
