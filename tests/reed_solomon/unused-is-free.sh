#!/bin/sh
# Builds the Cortex-M4 archive with and without Reed-Solomon, and checks that no other function or
# descriptor, with all that it pulls in, is larger for its presence.
set -eu

triple=thumbv7em-none-eabi
work=target/unused-is-free
rm -rf "$work"
trap 'rm -rf "$work"' EXIT
mkdir -p "$work/tree"
cp -R Cargo.toml Cargo.lock build.rs benches examples scripts src "$work/tree"
rm -r "$work/tree/src/reed_solomon"
sed -i -E '/mod (reed_solomon|ramrsbd);/d' "$work/tree/src/lib.rs" "$work/tree/src/ffi/mod.rs"
# The copy shares the compiled core library, and its source if that had to be downloaded.
ln -s "$PWD/target" "$work/tree/target"
scripts/build-lib $triple "$work/with.a"
CARGO_TARGET_DIR=$PWD/target "$work/tree/scripts/build-lib" $triple "$work/without.a"

flash_bytes() {
    arm-none-eabi-ld -r --gc-sections -u "$2" "$work/$1.a" -o "$work/kept.o"
    arm-none-eabi-size -A "$work/kept.o" | awk '/^\.(text|rodata|data)/ { n += $2 } END { print n }'
}

checked=0 status=0
for symbol in $(arm-none-eabi-nm -gj --defined-only "$work/without.a" | grep '^eccbd_'); do
    with=$(flash_bytes with "$symbol") without=$(flash_bytes without "$symbol")
    if [ "$with" -eq 0 ] || [ "$with" -gt "$without" ]; then
        echo "$symbol takes $with bytes, and $without in a library without Reed-Solomon" >&2
        status=1
    fi
    checked=$((checked + 1))
done
echo "Compared $checked symbols."
[ $checked -gt 10 ] && exit $status
