# shellcheck shell=bash
# What every script starts from: strict mode, the checkout's place, messages and cleanup.

set -euo pipefail
shopt -s nullglob inherit_errexit

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)
BUILD=$ROOT/build
JOBS=${JOBS:-$(nproc)}
export ROOT BUILD JOBS

say() {
    printf '%s\n' "$*" >&2
}

die() {
    say "${0##*/}: $*"
    exit 1
}

have() {
    command -v "$1" >/dev/null
}

# is_among WORD [OTHER]...
is_among() {
    local other
    for other in "${@:2}"; do
        [[ $other != "$1" ]] || return 0
    done
    return 1
}

# Prints the comment that opens the running script.
usage() {
    sed -n '2,/^$/s/^# \?//p' "$0"
}

# quietly COMMAND...: shows the command's output only if it fails.
quietly() {
    local output status=0
    output=$("$@" 2>&1) || status=$?
    ((status == 0)) || say "$output"
    return "$status"
}

# stop_process PID: ends a child of this shell, if it still runs, and waits for that.
stop_process() {
    kill "$1" 2>/dev/null && wait "$1"
}

# at_exit COMMAND...: runs the command when the script ends, however it ends; the latest first.
EXIT_COMMANDS=()
at_exit() {
    EXIT_COMMANDS=("${*@Q}" "${EXIT_COMMANDS[@]}")
    trap run_exit_commands EXIT
    trap 'exit 129' HUP
    trap 'exit 130' INT
    trap 'exit 141' PIPE
    trap 'exit 143' TERM
}

run_exit_commands() {
    local command
    trap '' HUP INT PIPE TERM
    for command in "${EXIT_COMMANDS[@]}"; do
        eval "$command" || true
    done
}
