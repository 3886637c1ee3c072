# shellcheck shell=bash
# Gets what the scripts need: system packages from apt, Python packages into build/venv.

VENV=$BUILD/venv

# clang-tidy reads the tests too, so it needs their libraries.
# shellcheck disable=SC2034
LINT_PACKAGES=(clang-tidy shellcheck python3-venv libgtest-dev librapidcheck-dev)

as_root() {
    if ((EUID == 0)); then
        "$@"
    else
        have sudo && sudo "$@"
    fi
}

# need_root COMMAND: ends the script, naming what is left to do, unless as_root works.
need_root() {
    as_root true || die "cannot become root with sudo; have this run as root, then try again:" \
        $'\n' "   $1"
}

is_installed() {
    [[ $(dpkg-query --show --showformat='${db:Status-Status} ' "$1" 2>/dev/null) == installed* ]]
}

update_apt_once() {
    [[ -z ${APT_UPDATED:-} ]] || return 0
    APT_UPDATED=1
    need_root "apt-get update"
    quietly as_root apt-get update || say "apt-get update failed; using the lists at hand"
}

# can_install PACKAGE: for a stage, which has no terminal on which sudo could ask for a password.
can_install() {
    have apt-get && { ((EUID == 0)) || sudo --non-interactive true &>/dev/null; } &&
        update_apt_once && apt-cache show "$1" &>/dev/null
}

# Debian's server package makes and starts a cluster unless this directory says otherwise.
NO_CLUSTER_CONF=/etc/postgresql-common/createcluster.d/plwah-no-cluster.conf

suspend_cluster_creation() {
    at_exit resume_cluster_creation
    as_root mkdir -p -m 755 "${NO_CLUSTER_CONF%/*/*}" "${NO_CLUSTER_CONF%/*}"
    as_root tee "$NO_CLUSTER_CONF" <<<'create_main_cluster = false' >/dev/null
}

resume_cluster_creation() {
    [[ ! -e $NO_CLUSTER_CONF ]] || as_root rm "$NO_CLUSTER_CONF"
}

# need_packages PACKAGE...: installs those that are missing.
need_packages() {
    local package missing=()
    if ! have apt-get; then
        say "This system has no apt, so it must already have the likes of: $*"
        return
    fi
    for package in "$@"; do
        is_installed "$package" || [[ " ${missing[*]} " == *" $package "* ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0

    say "Installing missing packages: ${missing[*]}"
    need_root "apt-get install ${missing[*]}"
    update_apt_once
    if [[ " ${missing[*]} " =~ \ postgresql-[0-9]+\  ]]; then
        suspend_cluster_creation
    fi
    quietly as_root env DEBIAN_FRONTEND=noninteractive NEEDRESTART_SUSPEND=1 \
        apt-get install --yes --no-install-recommends --no-remove \
        --option DPkg::Lock::Timeout=120 "${missing[@]}" </dev/null ||
        die "could not install: ${missing[*]}"
    resume_cluster_creation
}

# Apt with its sources and its state in ./apt. It needs no root, and changes nothing of the system.
private_apt_get() {
    apt-get --option Dir::Etc::SourceList=/dev/null --option Dir::Etc::SourceParts="$PWD/apt" \
        --option Dir::State::Lists="$PWD/apt/lists" --option Dir::State::Status=/dev/null \
        --option Dir::Cache="$PWD/apt/cache" "$@"
}

# start_private_apt SED_SCRIPT [OPTION]...: gives it the system's sources, changed by the script.
start_private_apt() {
    local file
    mkdir -p apt/lists/partial apt/cache
    for file in /etc/apt/sources.lis[t] /etc/apt/sources.list.d/*.{list,sources}; do
        sed -E "$1" "$file" >"apt/${file##*/}"
    done
    # One repository without what is asked for makes this fail, and the others still serve.
    private_apt_get "${@:2}" update &>/dev/null || true
}

# Reads major versions and prints the oldest that is supported.
oldest_supported() {
    sort -n | awk -v oldest="$OLDEST_POSTGRES" '$1 >= oldest && !found++'
}

installed_majors() {
    local server
    for server in /usr/lib/postgresql/*/bin/postgres; do
        cut -d/ -f5 <<<"$server"
    done
}

packaged_majors() {
    apt-cache pkgnames postgresql-server-dev- | sed -nE 's/.*-([0-9]+)$/\1/p'
}

# Sets APT_MAJOR to the version whose Debian packages are to be used, preferring one that is
# installed, or to nothing when PostgreSQL comes from elsewhere.
choose_apt_major() {
    local config=${PG_CONFIG:-$(find_pg_config)}
    APT_MAJOR=
    if [[ -n $config ]]; then
        if [[ $("$config" --bindir 2>/dev/null) =~ ^/usr/lib/postgresql/([0-9]+)/bin$ ]]; then
            APT_MAJOR=$(oldest_supported <<<"${BASH_REMATCH[1]}")
        fi
    elif have apt-get; then
        APT_MAJOR=$(installed_majors | oldest_supported)
        if [[ -z $APT_MAJOR ]]; then
            [[ -n $(packaged_majors) ]] || update_apt_once
            APT_MAJOR=$(packaged_majors | oldest_supported)
        fi
        [[ -n $APT_MAJOR ]] || die "apt offers no PostgreSQL $OLDEST_POSTGRES or later; add the" \
            "PostgreSQL project's apt repository, or set PG_CONFIG"
    fi
}

# need_toolchain [PACKAGE]...: installs what builds and runs plwah and these packages, then
# chooses the server. NN in a name stands for the server's major version.
need_toolchain() {
    local package packages=()
    choose_apt_major
    for package in make g++ libhwy-dev postgresql-NN postgresql-server-dev-NN "$@"; do
        if [[ $package != *NN* || -n $APT_MAJOR ]]; then
            packages+=("${package/NN/$APT_MAJOR}")
        fi
    done
    need_packages "${packages[@]}"
    choose_postgres
}

# venv_pip ARGUMENT...: runs the private environment's pip, making the environment if need be.
# Stages that run side by side take turns.
venv_pip() {
    mkdir -p "$BUILD"
    {
        flock 9
        if ! "$VENV/bin/pip" --version &>/dev/null; then
            quietly python3 -m venv --clear "$VENV" || return
        fi
        quietly "$VENV/bin/pip" --disable-pip-version-check "$@"
    } 9>"$VENV.lock"
}

# need_python_packages FILE: installs a requirements file, unless that was done already.
need_python_packages() {
    local stamp
    stamp=$VENV/installed-$(realpath --relative-to="$ROOT" "$1" | tr / -)
    if ! cmp -s "$1" "$stamp"; then
        say "Installing into build/venv: $(sed '/^#/d' "$1" | paste -sd ' ')"
        venv_pip install --no-compile --requirement "$1" || die "could not install $1 from PyPI"
        cp "$1" "$stamp"
    fi
}
