//! Compiles the C halves of the targets. `make vendor` supplies littlefs.

fn main() {
    println!("cargo::rerun-if-changed=targets/c_config.c");
    println!("cargo::rerun-if-changed=firmware");
    println!("cargo::rerun-if-changed=../../csrc");
    cc::Build::new()
        .includes(["../../csrc", "../../vendor/littlefs"])
        .flags(["-include", "firmware/prelude.h"])
        .files(["targets/c_config.c", "firmware/firmware.c"])
        .files(["eccbd", "eccbd_mount", "eccbd_scrub"].map(|name| format!("../../csrc/{name}.c")))
        .files(["lfs", "lfs_util"].map(|name| format!("../../vendor/littlefs/{name}.c")))
        .warnings_into_errors(true)
        .compile("harness");
}
