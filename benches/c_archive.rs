//! Two flips corrected from C, through ramcrc32bd.h and the archive that `make lib` writes.

mod common;

use common::cases::Cases;
use common::{Target, heading, race, race_cold, row};
use std::ffi::{CString, c_int, c_void};
use std::mem::transmute;
use std::process::Command;

const LITTLEFS: &str = env!("ECCBD_LITTLEFS_DIR");
const DRIVER: &str = concat!(env!("CARGO_TARGET_TMPDIR"), "/c_archive.so");

type Create = unsafe extern "C" fn(*const u8, u32, u32) -> c_int;
type Read = unsafe extern "C" fn(u32, *mut u8) -> c_int;

fn run(command: &mut Command) {
    let output = command.current_dir(env!("CARGO_MANIFEST_DIR")).output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
}

/// Builds the C driver as a shared library, so that it can take turns with the baseline here.
fn load_driver() -> (Create, Read) {
    run(Command::new("make").args(["lib", "TARGET=host"]));
    run(Command::new("cc")
        .args(["-O2", "-shared", "-fPIC", "-Wall", "-Wextra", "-Werror", "-DLFS_NO_DEBUG"])
        .args(["-Icsrc", "-I", LITTLEFS, "benches/c_archive.c", "csrc/ramcrc32bd.c"])
        .args([
            "target/lib/host/libeccbd.a",
            "-Wl,--gc-sections,--exclude-libs,ALL",
            "-o",
            DRIVER,
        ]));
    let path = CString::new(DRIVER).unwrap();
    // SAFETY: the library is the one just built, whose functions have these types.
    unsafe {
        let library = libc::dlopen(path.as_ptr(), libc::RTLD_NOW);
        assert!(!library.is_null(), "{DRIVER} did not load");
        let create = libc::dlsym(library, c"bench_create".as_ptr());
        let read = libc::dlsym(library, c"bench_read".as_ptr());
        assert!(!create.is_null() && !read.is_null());
        (transmute::<*mut c_void, Create>(create), transmute::<*mut c_void, Read>(read))
    }
}

fn main() {
    let (create, read) = load_driver();
    let cases = Cases::new(256, 2, 256);
    // SAFETY: the medium holds that many codewords of that length.
    assert_eq!(unsafe { create(cases.medium.as_ptr(), cases.len as u32, cases.count as u32) }, 0);
    // SAFETY: a contender's buffer holds the data of one codeword.
    let mut from_c =
        cases.contender(|case, data| unsafe { read(case as u32, data.as_mut_ptr()) } == 0);

    heading("One crc32 codeword, from C");
    let [ours, baseline] = race(cases.count, [&mut from_c, &mut cases.by_nested_loops()]);
    row("2 flips, 256 B, host archive", ours, "nested loops", baseline, Target::Faster(1000.0));
    let [ours, baseline] = race_cold(cases.count, [&mut from_c, &mut cases.by_nested_loops()]);
    row("the same, alone with cold caches", ours, "nested loops", baseline, Target::Faster(1500.0));
}
