# shellcheck shell=bash
# Chooses a PostgreSQL installation and builds plwah for it under build/.

OLDEST_POSTGRES=15

# With these, ccache shares objects between checkouts, and between variants for the files that
# have no test point.
export CCACHE_BASEDIR=$ROOT CCACHE_NOHASHDIR=1

# A service account may have no home to write to, and ccache fails without its directory.
[[ -w ${XDG_CACHE_HOME:-${HOME:-}} ]] || export CCACHE_DIR=${CCACHE_DIR:-$BUILD/ccache}

# create_conda_environment DIRECTORY [ARGUMENT]...
create_conda_environment() {
    [[ -w ${HOME:-} ]] || local -x HOME=$BUILD
    quietly env MAMBA_REGISTER_ENVS=false micromamba create --yes --prefix="$1" \
        --override-channels --channel=conda-forge "${@:2}"
}

# Prints the pg_config of the oldest supported server that is installed with its headers.
find_pg_config() {
    local candidate
    for candidate in /usr/lib/postgresql/[1-9][0-9]/bin/pg_config $(command -v pg_config); do
        if is_complete_postgres "$candidate"; then
            echo "$candidate"
            return
        fi
    done
    return 1
}

postgres_major() {
    "$1" --version | sed -E 's/^PostgreSQL ([0-9]+).*/\1/'
}

is_complete_postgres() {
    have "$1" && (($(postgres_major "$1") >= OLDEST_POSTGRES)) &&
        [[ -x $("$1" --bindir)/postgres && -f $("$1" --includedir-server)/postgres.h ]]
} 2>/dev/null

# Sets PG_CONFIG, unless the caller has, and PG_MAJOR.
choose_postgres() {
    if [[ -z ${PG_CONFIG:-} ]]; then
        PG_CONFIG=$(find_pg_config) ||
            die "found no PostgreSQL $OLDEST_POSTGRES or later with its headers; set PG_CONFIG"
    fi
    is_complete_postgres "$PG_CONFIG" ||
        die "PG_CONFIG=$PG_CONFIG is not a PostgreSQL $OLDEST_POSTGRES or later" \
            "with a server and its headers"
    PG_CONFIG=$(realpath --no-symlinks "$(command -v "$PG_CONFIG")")
    PG_MAJOR=$(postgres_major "$PG_CONFIG")
    export PG_CONFIG PG_MAJOR
}

# Prints the compiler command, behind ccache where there is one.
compiler() {
    local cxx=${CXX:-g++}
    if have ccache && [[ $cxx != *ccache* ]]; then
        cxx="ccache $cxx"
    fi
    echo "$cxx"
}

# A variant is "plain" or "test-points". The sanitizers' build is slow, so one serves as both.
build_dir() {
    if [[ ${SANITIZE:-} == 1 ]]; then
        echo "$BUILD/pg$PG_MAJOR-sanitizers"
    elif [[ $("$PG_CONFIG" --configure) == *--enable-cassert* ]]; then
        echo "$BUILD/pg$PG_MAJOR-assertions-$1"
    else
        echo "$BUILD/pg$PG_MAJOR-$1"
    fi
}

# make_variant VARIANT [MAKE ARGUMENT]...
# The Makefile's path is relative because make cannot cope with a space in it.
make_variant() {
    local dir test_points=0
    dir=$(build_dir "$1")
    [[ $1 == plain && ${SANITIZE:-} != 1 ]] || test_points=1
    mkdir -p "$dir"
    make --silent --no-print-directory -C "$dir" -f ../../Makefile \
        CXX="$(compiler)" PG_CONFIG="$PG_CONFIG" TEST_POINTS=$test_points "${@:2}"
}

# Stages that run side by side may ask for the same build.
build_variant() {
    mkdir -p "$BUILD"
    {
        flock 9
        make_variant "$1" --jobs="$JOBS" all
    } 9>"$(build_dir "$1").lock"
}
