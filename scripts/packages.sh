# shellcheck shell=bash
# Installing Debian and Ubuntu packages. Sourced by setup.sh; all output goes to standard error.
#
# A package that cannot be installed stops nothing here: the system may have it under another name
# or from another source. If it has not, the build fails, or the tests that need it are skipped.

package_is_installed() {
    dpkg-query -W -f='${db:Status-Status}\n' "$1" 2>/dev/null | grep -x installed >/dev/null
}

package_is_offered() {
    LC_ALL=C apt-cache policy "$1" 2>/dev/null | grep 'Candidate: [0-9]' >/dev/null
}

can_become_root() {
    ((EUID == 0)) || { command -v sudo >/dev/null && { sudo -n true 2>/dev/null || sudo -v; }; }
}

apt_get() {
    local sudo=()
    ((EUID == 0)) || sudo=(sudo)
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get -qq -o DPkg::Lock::Timeout=120 -o Dpkg::Use-Pty=0 "$@" </dev/null >/dev/null
}

apt_install() {
    apt_get install -y --no-install-recommends --no-remove "$@"
}

# Fetches the package lists, at most once in a run.
refresh_package_lists() {
    [[ -z ${package_lists_refreshed-} ]] || return 0
    package_lists_refreshed=yes
    apt_get update || note "cannot refresh the package lists"
}

# Installs those of the packages that this release offers.
install_offered() {
    local package offered=()
    for package; do
        if package_is_offered "$package"; then
            offered+=("$package")
        else
            note "this release offers no package $package"
        fi
    done
    ((${#offered[@]})) || return 0
    note "installing ${offered[*]}"
    apt_install "${offered[@]}" && return
    # One package that conflicts or cannot be fetched must not keep the others out.
    for package in "${offered[@]}"; do
        apt_install "$package" || note "cannot install $package"
    done
}

# install_packages PACKAGE...: installs those that are missing, with sudo when not root.
# OPENSHIM_NO_INSTALL=1 only names them.
install_packages() {
    local package missing=()
    if ! command -v apt-get >/dev/null; then
        note "not Debian or Ubuntu; assuming that this system has its own: $*"
        return
    fi
    for package; do
        package_is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if [[ -n ${OPENSHIM_NO_INSTALL-} ]] || ! can_become_root; then
        note "going on without packages that are missing; as root: apt-get install ${missing[*]}"
        return
    fi
    refresh_package_lists
    install_offered "${missing[@]}"
}
