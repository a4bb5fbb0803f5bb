#!/bin/sh
# Installs the Debian or Ubuntu packages whose programs are missing, for `build` or for `test`.
set -eu

missing=""
need() { # a package, then a command that succeeds where it is not needed
    package=$1
    shift
    "$@" >/dev/null 2>&1 || missing="$missing $package"
}

case "${1:-}" in
build)
    python=${PYTHON:-python3}
    need cmake command -v cmake
    need g++ command -v c++
    need iproute2 command -v ip
    need "$(basename "$python")-venv" "$python" -c 'import ensurepip'
    include=$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')
    need "$(basename "$python")-dev" test -f "$include/Python.h"
    ;;
test)
    need chromium command -v chromium
    need poppler-utils command -v pdftotext
    need ignition-tools command -v ign
    need libsdformat-dev dpkg -s libsdformat-dev
    ;;
*)
    echo "usage: $0 build|test" >&2
    exit 2
    ;;
esac

[ -n "$missing" ] || exit 0
if ! command -v apt-get >/dev/null; then
    echo "This is not Debian or Ubuntu. Install what stands for:$missing" >&2
    exit 0
fi
echo "Installing with apt-get:$missing"
sudo=""
[ "$(id -u)" = 0 ] || sudo=sudo
$sudo apt-get update -qq || echo "apt-get update failed; trying the lists that are here." >&2

available=""
for package in $missing; do
    if apt-cache policy "$package" | grep -q '^ *[^ ]*: [0-9]'; then
        available="$available $package"
    else
        echo "This distribution has no package $package; going on without it." >&2
    fi
done
# shellcheck disable=SC2086
[ -z "$available" ] ||
    $sudo env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends $available >/dev/null
