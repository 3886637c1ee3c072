# shellcheck shell=bash
# Gets the servers that the system lacks into build/postgresql: other versions from conda-forge,
# and one with assertions from Debian's source package.

# shellcheck disable=SC2034
NEWEST_POSTGRES=18

ASSERTING_POSTGRES_PACKAGES=(gcc bison flex perl bzip2 pkg-config libicu-dev)

# What is built of that server: enough for pg_regress and the isolation tester.
ASSERTING_POSTGRES_PARTS=(
    src/{common,port,backend{,/snowball,/utils/mb/conversion_procs},timezone,include,makefiles}
    src/{interfaces/libpq,bin/{initdb,pg_config,pg_ctl,pg_dump,psql},pl/plpgsql}
    src/test/{regress,isolation} config
    contrib/{btree_gin,btree_gist,citext,cube,hstore,intarray,isn,ltree,pageinspect,pg_trgm,seg}
)

# provide_postgres NAME COMMAND...: sets PG_CONFIG to that of build/postgresql/NAME. If that is
# missing, the command installs it, and gets the directory as a last argument.
provide_postgres() {
    local target
    mkdir -p "$BUILD/postgresql"
    target=$(realpath "$BUILD/postgresql")/$1
    export PG_CONFIG=$target/bin/pg_config
    {
        # Stages that run side by side may ask for the same server.
        flock 9
        if [[ ! -f $target/complete ]]; then
            rm -rf "$target"
            "${@:2}" "$target"
            touch "$target/complete"
        fi
    } 9>"$target.lock"
}

download_postgres() {
    say "Installing PostgreSQL $1 from conda-forge into build/postgresql"
    create_conda_environment "$2" "postgresql=$1" ||
        die "could not install PostgreSQL $1 from conda-forge"
}

system_pg_config() {
    echo "/usr/lib/postgresql/$1/bin/pg_config"
}

no_such_postgres() {
    echo "PostgreSQL $1 is not installed with its headers, and micromamba is not on the PATH"
}

can_use_postgres() {
    [[ $1 =~ ^[0-9]+$ ]] || die "--pg needs a major version of PostgreSQL, such as 18"
    (($1 >= OLDEST_POSTGRES && $1 <= NEWEST_POSTGRES)) ||
        die "plwah supports PostgreSQL $OLDEST_POSTGRES to $NEWEST_POSTGRES"
    is_complete_postgres "$(system_pg_config "$1")" || have micromamba
}

# use_postgres MAJOR: sets PG_CONFIG to the system's PostgreSQL of that version, or to conda-forge's.
use_postgres() {
    export PG_CONFIG
    PG_CONFIG=$(system_pg_config "$1")
    is_complete_postgres "$PG_CONFIG" || provide_postgres "$1" download_postgres "$1"
}

download_postgres_source() {
    start_private_apt '/^deb-src/d; s/^deb\>/deb-src/; s/^Types:.*/Types: deb-src/'
    quietly private_apt_get source --download-only --only-source "postgresql-$1" ||
        die "could not get the source package postgresql-$1"
    tar -xf postgresql-*.orig.tar.* --strip-components=1 --no-same-owner
}

build_asserting_postgres() (
    local part work=$2.source
    say "Building PostgreSQL $1 with assertions into build/postgresql, which takes a few minutes"
    rm -rf "$work"
    mkdir "$work"
    cd "$work" || exit
    download_postgres_source "$1"
    cp -R "$ROOT/test/sanitizers/valgrind" src/include
    quietly ./configure --prefix=/install --disable-rpath --enable-cassert --with-icu \
        --with-system-tzdata=/usr/share/zoneinfo --without-readline --without-zlib \
        CFLAGS='-O1 -fno-omit-frame-pointer' CXXFLAGS=-O2 CPPFLAGS=-DUSE_VALGRIND
    for part in "${ASSERTING_POSTGRES_PARTS[@]}"; do
        quietly make --jobs="$JOBS" -C "$part" install DESTDIR="$PWD"
    done
    quietly make -C src install-local DESTDIR="$PWD"
    mv install "$2"
    rm -rf "$work"
)

# Has plwah built with ASan and UBSan, for a server with assertions of the chosen one's version.
use_sanitizers() {
    need_toolchain "${ASSERTING_POSTGRES_PACKAGES[@]}"
    provide_postgres "$PG_MAJOR-assertions" build_asserting_postgres "$PG_MAJOR"
    export SANITIZE=1
}
