# shellcheck shell=bash
# The start of every program in scripts/stages. scripts/test has installed the stage's packages,
# chosen PG_CONFIG and built its variant. It counts tests in the stage's output, and the exit
# status decides. What is worth keeping for a look at a failure goes into $OUTPUT.

source "$(dirname "${BASH_SOURCE[0]}")/base.sh"
source "$ROOT/scripts/lib/build.sh"
source "$ROOT/scripts/lib/sandbox.sh"

[[ -n ${OUTPUT:-} ]] || die "run this as: scripts/test ${0##*/}"
cd "$ROOT" || exit

skip() {
    say "$*"
    exit "$SKIP_STATUS"
}

# select_tests DIRECTORY EXTENSION [WORD]...: sets TESTS to the names of the directory's tests,
# without the extension; given words, only to the names that contain one.
select_tests() {
    local file name pattern
    pattern=$(IFS='|' && echo "${*:3}")
    TESTS=()
    for file in "$1"/*."$2"; do
        name=$(basename "$file" ".$2")
        if [[ $name != plwah--* && $name =~ ($pattern) ]]; then
            TESTS+=("$name")
        fi
    done
    ((${#TESTS[@]})) || die "no test in $1 matches '$pattern'"
}

# stage_server VARIANT [NAME=VALUE]...: use_server, keeping the server's log. Pages are
# not written in the background, because VACUUM leaves the dead rows of one that is pinned.
stage_server() {
    use_server "$1" bgwriter_lru_maxpages=0 checkpoint_timeout=1h max_wal_size=4GB "${@:2}"
    at_exit cp "$SANDBOX/run/server.log" "$OUTPUT"
}

# The directory of PostgreSQL's own test programs and Perl modules, within the sandbox.
postgres_test_dir() {
    echo "$(sandbox_path --pkglibdir)/pgxs/src/test"
}

# A crash makes later tests fail too, so its cause comes first.
show_diffs_and_fail() {
    grep -m 1 -A 30 -E 'TRAP: |runtime error: |ERROR: AddressSanitizer' "$SANDBOX/run/server.log" ||
        true
    [[ ! -f $OUTPUT/regression.diffs ]] || head -n 100 "$OUTPUT/regression.diffs"
    exit 1
}

# expect NAME WANTED GOT: for a stage that is its own test runner, and stops at its first failure.
expect() {
    if [[ $2 == "$3" ]]; then
        echo "ok - $1"
    else
        printf 'not ok - %s\n  wanted: %s\n  got:    %s\n' "$@"
        exit 1
    fi
}

# query [PSQL ARGUMENT]...: prints bare results, and fails at the first error.
query() {
    psql -XAtq -v ON_ERROR_STOP=1 "$@"
}
