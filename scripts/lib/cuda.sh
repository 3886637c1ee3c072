# shellcheck shell=bash
# Builds the GPU module and its test programs in $MODULES, a directory relative to the checkout.

# Apart from build/cuda, lest make install-cuda find a module for one architecture there.
MODULES=build/cuda-test

make_module() {
    make --silent -C "$ROOT/cuda" BUILD="../$MODULES" CXX="$(compiler)" "$@"
}

make_module_tests() {
    make --silent -C "$ROOT/test/cuda" BUILD="../../$MODULES" CXX="$(compiler)" "$@"
}
