//! Compiles the C half of the `c_config` target. `make vendor` supplies littlefs's headers.

fn main() {
    println!("cargo::rerun-if-changed=targets/c_config.c");
    println!("cargo::rerun-if-changed=../../csrc");
    cc::Build::new()
        .includes(["../../csrc", "../../vendor/littlefs"])
        .files(["targets/c_config.c", "../../csrc/eccbd.c"])
        .warnings_into_errors(true)
        .compile("c_config");
}
