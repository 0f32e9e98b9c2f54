//! The forms in which images are written, and files that only resemble a dump.

use crate::desk::*;
use crate::forge::words;
use std::fmt::Write;
use std::fs::File;

#[test]
fn an_output_has_the_format_of_its_name_from_each_command_that_writes_one() {
    let desk = Desk::with(&sample("clean.img"));
    desk.write_tree("in", &some_files());
    for writer in [
        "pack in --size 64k",
        "repair img",
        "decode img",
        "encode img",
        "convert img",
        "inject img --count 1",
    ] {
        desk.run(&format!("{writer} -o raw --force")).exits(0);
        for (name, start) in
            [("a.hex", ":02"), ("a.srec", "S0"), ("a.S19", "S0"), ("a.uf2", "UF2\n")]
        {
            desk.run(&format!("{writer} -o {name} --force")).exits(0);
            assert!(desk.read(name).starts_with(start.as_bytes()), "{writer} -o {name}");
            desk.run(&format!("inject {name} --count 0 -o back --force")).exits(0);
            assert!(desk.read("back") == desk.read("raw"), "{writer} -o {name}");
        }
    }
}

#[test]
fn uf2_names_the_given_family_or_that_of_its_input_and_warns_without_one() {
    let desk = Desk::new();
    desk.write_tree("in", &some_files());
    desk.run("pack in --size 64k -o none.uf2").exits(0).says("give --family");
    desk.run("pack in --size 64k -o a.uf2 --address 0x10100000 --family RP2040").exits(0);
    for writer in ["repair", "convert"] {
        assert_eq!(desk.run(&format!("{writer} a.uf2 -o {writer}.uf2")).exits(0).err, "");
    }
    for name in ["a.uf2", "repair.uf2", "convert.uf2"] {
        assert_eq!(desk.read(name)[8..32], words(&[0x2000, 0x1010_0000, 256, 0, 256, 0xE48B_FF56]));
    }
    desk.run("pack in --size 64k -o b.uf2 --family pico").exits(2).says("rp2040");
}

#[test]
fn of_two_uf2_families_at_one_address_one_is_read_and_the_other_can_be_chosen() {
    let desk = Desk::with(&sample("clean.img"));
    desk.write_tree("in", &some_files());
    desk.run("repair img -o a.uf2 --family rp2040").exits(0);
    desk.run("pack in --size 64k -o b.uf2 --family rp2350-arm-s").exits(0);
    let joined = [desk.read("a.uf2"), desk.read("b.uf2")].concat();
    let run = Desk::with(&joined).run("check img").exits(0).says("--family rp2350-arm-s");
    assert!(run.last_line().contains("family was left out"));
    assert_unpacks(&joined, "--family rp2350-arm-s", &some_files());
    unpack(&joined, "--family samd21").0.exits(2).says("rp2040 and rp2350-arm-s");
}

/// A line for each 16 bytes, in groups of `group` bytes that each follow a `gap`.
fn listing(image: &[u8], line: fn(usize, String) -> String, group: usize, gap: &str) -> Vec<u8> {
    let row = |(index, row): (usize, &[u8])| {
        let mut digits = String::new();
        for group in row.chunks(group) {
            digits += gap;
            group.iter().for_each(|byte| write!(digits, "{byte:02x}").unwrap());
        }
        line(16 * index, digits) + "\n"
    };
    image.chunks(16).enumerate().map(row).collect::<String>().into_bytes()
}

#[test]
fn what_only_resembles_a_dump_is_named_with_what_to_do_about_it() {
    let image = &sample("clean.img")[..8192];
    let swapped = |len| image.chunks(len).flat_map(|word| word.iter().rev().copied()).collect();
    let version_1 =
        [&words(&[1, 52, 2, 3])[..], b"\x2E\x14\0\x08", &words(&[2, 3, 512, 8, 1 << 16])];
    for (bytes, name, command) in [
        (listing(image, |at, it| format!("{at:08x}:{it}  ...."), 2, " "), "xxd", "xxd -r FILE"),
        (listing(image, |_, it| it, 16, ""), "xxd -p", "xxd -r -p FILE"),
        (listing(image, |at, it| format!("{at:08x} {it}  |..|"), 1, " "), "hexdump -C", "bytes"),
        (listing(image, |at, it| format!("{at:07x}{it}"), 2, " "), "from hexdump;", "bytes"),
        (listing(image, |at, it| format!("{at:#010x}:{it}"), 4, " "), "debugger", "bytes"),
        (listing(image, |at, it| format!("{at:#09x} <fs>:{it}"), 1, "\t0x"), "debugger", "bytes"),
        (listing(image, |at, it| format!("{at:08X} ={it}"), 1, " "), "debugger", "bytes"),
        ([b"\x1F\x8B\x08", &noise(1, 500)[..]].concat(), "gzip", "out of it"),
        ([b"PK\x03\x04", &noise(1, 500)[..]].concat(), ".zip file", "out of it"),
        (swapped(2), "16-bit", "conv=swab"),
        (swapped(4), "32-bit", "--reverse-bytes=4"),
        ([&version_1.concat()[..], b"littlefs"].concat(), "littlefs 1", "lfs_migrate"),
    ] {
        Desk::with(&bytes).run("ls img").exits(2).says(name).says(command);
    }
}

#[test]
fn a_dash_is_standard_input_and_never_an_output() {
    let desk = Desk::with(&sample("clean.img"));
    desk.write_tree("in", &some_files());
    let input = File::open(desk.path("img")).unwrap();
    assert!(desk.command("repair - -o copy").stdin(input).output().unwrap().status.success());
    assert!(desk.read("copy") == desk.read("img"));
    for writer in [
        "pack in --size 64k -o",
        "unpack img -o",
        "unpack img -o out --attributes",
        "repair img -o",
        "decode img -o",
        "encode img -o",
        "convert img -o",
        "inject img --count 1 -o",
        "check img --map",
    ] {
        desk.run(&format!("{writer} -")).exits(2).says("standard output");
        assert!(!desk.path("-").exists(), "{writer}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn records_that_outgrow_the_memory_are_refused() {
    let desk = Desk::new();
    desk.write_tree("in", &some_files());
    desk.run("pack in --size 16M --code none -o big.uf2").exits(0);
    desk.run("pack in --size 64k -o small.uf2").exits(0);
    let capped = |name: &str| {
        let script = r#"ulimit -d 16384 && exec "$0" ls "$1""#;
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", script, env!("CARGO_BIN_EXE_eccbd")]).arg(desk.path(name));
        shell.output().unwrap()
    };
    assert_eq!(capped("small.uf2").status.code(), Some(0));
    let refused = capped("big.uf2");
    assert_eq!(refused.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&refused.stderr).contains("too little memory"));
}

#[test]
fn another_filesystem_is_sought_for_64_mib_and_no_further() {
    for (gap, is_mentioned) in [(63 << 20, true), (65 << 20, false)] {
        let desk = Desk::with(&[sample("clean.img"), vec![0; gap], sample("clean.img")].concat());
        assert_eq!(desk.run("ls img").exits(0).err.contains("another littlefs"), is_mentioned);
    }
}
