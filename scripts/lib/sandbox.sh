# shellcheck shell=bash
# A sandbox is a temporary directory, $SANDBOX, with a private PostgreSQL in it:
#
#   install/   a copy of the installation, which finds its files relative to its programs
#   run/       closed to other users: the data directory, the socket, the log
#
# Nothing is written to the system and no TCP port is opened, so any number can run at once.

# PostgreSQL refuses to run as root.
SERVER_USER=nobody

# Leaves the current directory, which the server's user may be unable to read.
# as_server_user DIRECTORY COMMAND...
as_server_user() {
    if ((EUID == 0)); then
        setpriv --reuid="$SERVER_USER" --regid="$(id -g "$SERVER_USER")" --clear-groups \
            env --chdir="$1" HOME="$1" "${@:2}"
    else
        env --chdir="$1" "${@:2}"
    fi
}

give_to_server_user() {
    ((EUID != 0)) || chown -R "$SERVER_USER:" "$@"
}

# Sets SANDBOX to a new, empty sandbox. It goes when the script ends, unless the variable is
# cleared by then.
sandbox_create() {
    local parent=${TMPDIR:-/tmp}
    # A socket's path is limited to about 100 bytes, and pg_ctl passes paths through a shell.
    if [[ ! $parent =~ ^/[[:alnum:]/._-]{0,50}$ ]] || ! as_server_user / test -x "$parent"; then
        parent=/tmp
    fi
    SANDBOX=
    at_exit sandbox_remove
    SANDBOX=$(trap '' HUP INT TERM && mktemp -d "$parent/plwah.XXXXXX")
    chmod 755 "$SANDBOX"
    mkdir -m 700 "$SANDBOX/run"
    give_to_server_user "$SANDBOX/run"
}

# sandbox_path --bindir: where that directory of pg_config is in the sandbox.
sandbox_path() {
    echo "$SANDBOX/install$("$PG_CONFIG" "$1")"
}

postgres_prefix() {
    dirname "$("$PG_CONFIG" --bindir)"
}

is_conda_postgres() {
    [[ -d $(postgres_prefix)/conda-meta ]]
}

# An installation under a prefix of its own carries its libpq there. Conda's programs find theirs,
# and the libraries beside it must not take the place of the system's.
has_own_libraries() {
    [[ $("$PG_CONFIG" --libdir) -ef $(postgres_prefix)/lib ]] && ! is_conda_postgres
}

copy_postgres() {
    local kinds=(--bindir --sharedir --pkglibdir) kind
    # Conda writes the prefix into the programs, so a mere copy would use the original's files.
    if is_conda_postgres; then
        create_conda_environment "$SANDBOX/install$(postgres_prefix)" --clone="$(postgres_prefix)"
        return
    fi
    if has_own_libraries; then
        kinds+=(--libdir)
    fi
    for kind in "${kinds[@]}"; do
        mkdir -p "$(sandbox_path "$kind")"
        tar -C "$("$PG_CONFIG" "$kind")" -c --exclude=bitcode --exclude=man --exclude='plwah*' . |
            tar -C "$(sandbox_path "$kind")" -x --no-same-owner
    done
}

# sandbox_install VARIANT: installs PostgreSQL, if need be, and that build of plwah.
sandbox_install() {
    [[ -d $(sandbox_path --bindir) ]] || copy_postgres
    make_variant "$1" install DESTDIR="$SANDBOX/install"
    chmod -R a+rX "$SANDBOX/install"
}

# Prints shell commands that aim PostgreSQL's programs at the sandbox and at nothing else.
sandbox_env() {
    echo "unset PGHOSTADDR PGSERVICE PGOPTIONS PGDATA PGTARGETSESSIONATTRS PGREQUIREPEER"
    printf 'export PGHOST=%q PGPORT=5432 PGUSER=postgres PGDATABASE=postgres\n' "$SANDBOX/run"
    printf 'export PATH=%q:"%s"\n' "$(sandbox_path --bindir)" "\$PATH"
    if has_own_libraries; then
        printf 'export LD_LIBRARY_PATH=%q\n' "$(sandbox_path --libdir)"
    fi
}

sandbox_enter() {
    eval "$(sandbox_env)"
}

# sandbox_run PROGRAM [ARGUMENT]...: runs one of PostgreSQL's server programs.
sandbox_run() {
    as_server_user "$SANDBOX/run" env LC_ALL=C PGDATA="$SANDBOX/run/data" \
        "$(sandbox_path --bindir)/$1" "${@:2}"
}

# sandbox_initdb [OPTION]...
# shellcheck disable=SC2120
sandbox_initdb() {
    quietly sandbox_run initdb --username=postgres --auth=trust --no-sync --encoding=UTF8 \
        --locale=C "$@"
    cat >>"$SANDBOX/run/data/postgresql.conf" <<CONF
listen_addresses = ''
port = 5432
unix_socket_directories = '$SANDBOX/run'
fsync = off
CONF
}

# A library that is built with ASan needs the sanitizer's own to be the first in the process. The
# server frees little at exit, and measures its stack by the addresses of local variables.
preload_sanitizers() {
    [[ ${SANITIZE:-} == 1 ]] || return 0
    LD_PRELOAD=$($(compiler) -print-file-name=libasan.so)
    export LD_PRELOAD UBSAN_OPTIONS=abort_on_error=1:print_stacktrace=1 \
        ASAN_OPTIONS=abort_on_error=1:detect_leaks=0:detect_stack_use_after_return=0
}

# sandbox_start [NAME=VALUE]...: makes the cluster, if need be, and starts the server.
sandbox_start() {
    local setting value
    [[ -d $SANDBOX/run/data ]] || sandbox_initdb
    for setting in "$@"; do
        # A bad line in the file would keep the server from ever starting again.
        quietly sandbox_run postgres -C port -c "$setting" || die "cannot set $setting"
        value=${setting#*=}
        echo "${setting%%=*} = '${value//\'/\'\'}'"
    done >>"$SANDBOX/run/data/postgresql.conf"
    # The server leaves our process group, and cannot be stopped before it has written its pid
    # file: signals must wait for that.
    if ! (trap '' HUP INT TERM && preload_sanitizers &&
        sandbox_run pg_ctl start --silent --log=server.log </dev/null); then
        tail -n 20 "$SANDBOX/run/server.log" >&2
        die "the server did not start"
    fi
}

# sandbox_stop MODE: stops every server whose data directory is in the sandbox.
sandbox_stop() {
    local pid_file
    while IFS= read -r -d '' pid_file; do
        sandbox_run pg_ctl stop --mode="$1" --pgdata="${pid_file%/*}" &>/dev/null || true
    done < <(find "$SANDBOX" -name postmaster.pid -print0)
}

sandbox_remove() {
    [[ -d $SANDBOX ]] || return 0
    sandbox_stop immediate
    rm -rf "$SANDBOX"
}

# use_sandbox VARIANT: makes and enters a sandbox with that build.
use_sandbox() {
    sandbox_create
    sandbox_install "$1"
    sandbox_enter
}

# use_server VARIANT [NAME=VALUE]...: the same, with a running server that has the extension.
use_server() {
    use_sandbox "$1"
    sandbox_start "${@:2}"
    psql -Xq -c 'CREATE EXTENSION plwah'
}
