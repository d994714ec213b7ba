# shellcheck shell=bash
# What the demo, the tests, the benchmark and CI share. Source it from bash, then:
#
#     install_packages "${product_packages[@]}" python3
#     build_product     # `openshim` is now on PATH
#
# It sets $source_dir and $build_dir. OPENSHIM_BUILD_DIR chooses another build folder.

source_dir=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd -P)
# shellcheck source=scripts/packages.sh
source "$source_dir/scripts/packages.sh"

# g++ brings the demangler that a static launcher links.
# shellcheck disable=SC2034 # for the scripts that source this one
product_packages=(gcc g++ libc6-dev make cmake pkg-config libseccomp-dev libdw-dev libjansson-dev)

note() {
    printf '%s: %s\n' "${0##*/}" "$*" >&2
}

die() {
    note "$@"
    exit 1
}

# unprivileged COMMAND...: runs it as the caller, or as the user nobody if that is root.
unprivileged() {
    if ((EUID == 0)); then
        setpriv --reuid=65534 --regid=65534 --clear-groups "$@"
    else
        "$@"
    fi
}

# Whether a build in $1 could be made, and then be run by the tests, which as root become nobody.
# LD_PRELOAD has no way to spell a space or a colon.
suits_a_build() {
    local existing=$1
    [[ $1 != *[[:space:]:]* ]] || return
    [[ -d $existing ]] || existing=${existing%/*}
    [[ -w $existing ]] && unprivileged /bin/test -x "$existing"
}

choose_build_dir() {
    local checksum
    if [[ -n ${OPENSHIM_BUILD_DIR-} ]]; then
        build_dir=$(realpath -m -- "$OPENSHIM_BUILD_DIR")
    elif suits_a_build "$source_dir/build"; then
        build_dir=$source_dir/build
    else
        checksum=$(cksum <<<"$source_dir")
        build_dir=/var/tmp/openshim-build-$EUID-${checksum%% *}
        mkdir -m 755 "$build_dir" 2>/dev/null || [[ -O $build_dir && ! -L $build_dir ]] ||
            die "$build_dir is not yours; name a folder in OPENSHIM_BUILD_DIR"
    fi
}

# quietly COMMAND...: shows the command's output only if it fails, less a build's progress lines.
quietly() {
    local output status=0
    output=$("$@" 2>&1) || status=$?
    ((status == 0)) || sed -E '/^\[[0-9 /%]+\] (Building|Linking|Built) /d' <<<"$output" >&2
    return "$status"
}

# configure [CMAKE_OPTION]...
configure() {
    local cache=$build_dir/CMakeCache.txt generator=()
    # CMake refuses a cache that came along with a moved or copied checkout.
    if [[ -f $cache ]] && ! grep -qxF "CMAKE_CACHEFILE_DIR:INTERNAL=$build_dir" "$cache"; then
        rm -rf -- "$cache" "$build_dir/CMakeFiles"
    fi
    if [[ ! -f $cache ]] && command -v ninja >/dev/null; then
        generator=(-G Ninja)
    fi
    (umask 022 && quietly cmake -S "$source_dir" -B "$build_dir" "${generator[@]}" "$@") ||
        die "cannot configure the build"
}

# build [TARGET]...
build() {
    note "building in $build_dir"
    (umask 022 && quietly cmake --build "$build_dir" --parallel "$(nproc)" ${1+--target} "$@") ||
        die "the build failed"
    PATH=$build_dir:$PATH
}

# build_product [TARGET]...: the library, the launcher and the targets named, with or without Check.
# shellcheck disable=SC2120 # the targets are optional
build_product() {
    local testing=OFF
    if pkg-config --exists check 2>/dev/null; then
        testing=ON
    fi
    configure "-DBUILD_TESTING=$testing"
    build openshim_launcher "$@"
}

# stage NAME FILE...: copies files to a folder of the build, where the user nobody can read them.
stage() {
    (umask 022 && install -D -m 644 -t "$build_dir/$1" -- "${@:2}")
}

# Debian names CPython's test suite after the version of the interpreter.
install_cpython_tests() {
    local version
    install_packages python3
    version=$(/usr/bin/python3 -c 'import sys; print("%d.%d" % sys.version_info[:2])') || return 0
    install_packages "libpython$version-testsuite"
}

choose_build_dir
