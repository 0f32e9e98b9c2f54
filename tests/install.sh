#!/usr/bin/env bash
# The demo runs the same when installed from a git URL and from the package, with no libclang.
set -euo pipefail

work=$(mktemp -d)
trap 'rm -rf "$work" "${CARGO_HOME:-$HOME/.cargo}"/git/*/snapshot-of-eccbd-*' EXIT
export CARGO_TARGET_DIR=$work/target LIBCLANG_PATH=$work/absent
export CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=0
unset LITTLEFS_DIR

# A repository of the files as they stand, since this checkout may be shallow or have edits.
mkdir "$work/snapshot-of-eccbd"
tar -c --exclude=.git --exclude=target . | tar -x -C "$work/snapshot-of-eccbd"
cd "$work/snapshot-of-eccbd"
git init -q
git add -A
git -c user.name=ci -c user.email=ci@localhost commit -q -m snapshot

cargo install -q --locked --debug --root "$work/git" --git "file://$work/snapshot-of-eccbd" eccbd
cargo package -q --locked --no-verify
tar -xzf "$CARGO_TARGET_DIR"/package/eccbd-*.crate -C "$work"
cargo install -q --locked --debug --root "$work/package" --path "$work"/eccbd-*/

if compgen -G "$CARGO_TARGET_DIR/debug/build/clang-sys-*"; then
    echo "installing the command needs libclang" >&2
    exit 1
fi

cd "$work"
rm -rf snapshot-of-eccbd eccbd-*/ target
git/bin/eccbd demo >from-git
grep -q 'silently wrong' from-git
package/bin/eccbd demo | diff from-git -
