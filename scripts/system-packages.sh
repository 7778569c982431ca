#!/bin/sh
# Install the system packages of each named group (cddlib, coq, chromium), unless they are there already.
set -eu
. "$(dirname "$0")/build-flags.sh"

present() {
    case "$1" in
        cddlib) printf '#include <gmp.h>\n#include <cddlib/setoper.h>\n' | cc ${CFLAGS:-} -E - >/dev/null 2>&1 &&
            "${PYTHON:-python3}" -c 'import ensurepip, os, sysconfig; os.stat(sysconfig.get_path("include") + "/Python.h")' 2>/dev/null ;;
        coq) command -v coqc >/dev/null && [ -d "$(coqc -where)/user-contrib/Interval" ] ;;
        chromium) command -v chromium >/dev/null ;;
    esac
}

apt_install() {
    command -v apt-get >/dev/null || return 1
    if [ "$(id -u)" -eq 0 ]; then as_root=""; elif command -v sudo >/dev/null; then as_root="sudo"; else return 1; fi
    $as_root apt-get update -qq &&
        $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@"
}

for group in "$@"; do
    case "$group" in
        cddlib) debian="libcdd-dev libgmp-dev gcc libc6-dev python3-dev python3-venv" homebrew="cddlib gmp" ;;
        coq) debian="coq libcoq-interval libcoq-coquelicot" homebrew="" ;;
        chromium) debian="chromium fonts-dejavu-core" homebrew="" ;;
        *) echo "unknown group: $group" >&2; exit 2 ;;
    esac
    present "$group" && continue
    echo "The tests need system packages for $group, which will now be installed: $debian"
    if apt_install $debian || { [ -n "$homebrew" ] && command -v brew >/dev/null && brew install $homebrew; }; then
        continue
    fi
    echo "They could not be installed. Please install them yourself, and try again:" >&2
    echo "  Debian:   apt-get install $debian" >&2
    [ -z "$homebrew" ] || echo "  Homebrew: brew install $homebrew" >&2
    exit 1
done
