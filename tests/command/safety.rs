//! Inputs are never changed, and outputs never replaced unasked.

use crate::desk::*;
use std::fs;
use std::process::Stdio;

const WRITERS: [&str; 4] = ["repair img -o", "decode img -o", "encode img -o", "check img --map"];

#[test]
fn an_output_is_overwritten_only_with_force() {
    let desk = Desk::with(&sample("clean.img"));
    desk.write_tree("in", &some_files());
    for writer in WRITERS.into_iter().chain(["pack in --size 64k -o"]) {
        desk.write("out", b"precious");
        desk.run(&format!("{writer} out")).exits(2).says("--force");
        assert_eq!(desk.read("out"), b"precious");
        desk.run(&format!("{writer} out --force")).exits(0);
        assert_ne!(desk.read("out"), b"precious");
    }
    desk.run("unpack img -o in").exits(2).says("--force");
    assert!(desk.tree("in") == some_files());
    desk.run("unpack img -o in --force").exits(0);
    assert_eq!(desk.tree("in").len(), some_files().len() + 3);
}

#[test]
fn an_input_is_never_overwritten_under_any_of_its_names() {
    let image = sample("two-flips-everywhere.img");
    let desk = Desk::with(&image);
    let mut names = vec!["img", "./img"];
    #[cfg(unix)]
    {
        fs::hard_link(desk.path("img"), desk.path("hard")).unwrap();
        std::os::unix::fs::symlink("img", desk.path("soft")).unwrap();
        names.extend(["hard", "soft"]);
    }
    let others = ["pack . --size 1M -o", "convert img -o", "inject img --count 1 -o"];
    for writer in WRITERS.into_iter().chain(others) {
        for name in &names {
            desk.run(&format!("{writer} {name} --force")).exits(2).says("is an input");
        }
    }
    desk.write("blob.bin", &image);
    desk.run("unpack blob.bin -o . --force").exits(2).says("is an input");
    assert!(desk.read("img") == image && desk.read("blob.bin") == image);
}

#[cfg(unix)]
#[test]
fn unpack_follows_no_link_out_of_its_folder() {
    let desk = Desk::with(&sample("clean.img"));
    ["out", "elsewhere"].iter().for_each(|name| fs::create_dir(desk.path(name)).unwrap());
    desk.write("elsewhere/kept", b"kept");
    std::os::unix::fs::symlink("../elsewhere/kept", desk.path("out/config.txt")).unwrap();
    std::os::unix::fs::symlink("../elsewhere", desk.path("out/log")).unwrap();
    desk.run("unpack img -o out --force").exits(2).says("in the way");
    fs::remove_file(desk.path("out/log")).unwrap();
    desk.run("unpack img -o out --force").exits(0);
    assert_eq!(desk.tree("elsewhere").into_values().collect::<Vec<_>>(), [Some(b"kept".to_vec())]);
}

#[test]
fn a_command_that_fails_leaves_nothing_behind() {
    let desk = Desk::with(&[0xFF; 4096]);
    for writer in ["repair img -o", "decode img -o", "unpack img -o", "check img --map"] {
        assert_eq!(desk.run(&format!("{writer} out")).exits(2).out, "");
    }
    assert_eq!(desk.tree("").len(), 1);
}

#[test]
fn a_closed_pipe_is_quiet_and_keeps_the_exit_status() {
    let desk = Desk::with(&sample("blob-lost.img"));
    for (line, status) in [("check img", 1), ("ls img --json", 1), ("completions bash", 0)] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = desk.command(line).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(status), &b""[..]), "{line}");
    }
}

#[test]
fn unusable_inputs_and_options_get_a_reason() {
    let desk = Desk::with(&sample("clean.img"));
    desk.write("empty", b"");
    fs::File::create(desk.path("huge")).unwrap().set_len(65 << 30).unwrap();
    for (arguments, reason) in [
        ("missing", "cannot read missing"),
        ("empty", "empty"),
        (".", "directory"),
        ("huge", "64 GiB"),
        ("img --offset 1M", "outside the dump"),
        ("img --offset 0xffffffffffffffff", "outside the dump"),
        ("img --length 0", "above 0"),
        ("img --length 0xffffffffffffffff", "64 GiB"),
        ("img --correct 3", "at most 38 bytes"),
        ("img --prog-size 100", "--prog-size must divide"),
        ("img --erase-size 3G", "at most 4 MiB"),
        ("img --code on-die --page-size 1G", "at most 4 MiB"),
        ("img --codeword 3G", "seems to have --code crc32-hd6 --codeword 64"),
        ("img --codeword 4q", "4KiB"),
    ] {
        assert_eq!(desk.run(&format!("check --json {arguments}")).exits(2).says(reason).out, "");
    }
}

#[test]
fn completions_know_the_commands_and_their_options() {
    for shell in ["bash", "ZSH", "fish"] {
        Desk::new().run(&format!("completions {shell}")).exits(0).says("unpack").says("erase-size");
    }
}

#[test]
fn a_map_is_not_given_the_name_of_another_format() {
    let desk = Desk::with(&sample("clean.img"));
    desk.run("check img --map m.jpg").exits(2).says("try --map m.png");
    assert_eq!(desk.tree("").len(), 1);
    desk.run("check img --map m.PNG").exits(0);
}
