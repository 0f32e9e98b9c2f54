//! Custom attributes and times, in `unpack` and `pack`.

use crate::desk::*;
use crate::firmware::PLAIN_BOARD;
use eccbd::Device;
use eccbd::sim::Flash;
use serde_json::{Value, json};
use std::time::{Duration, UNIX_EPOCH};

const SECONDS: u32 = 1_700_000_000;

fn image() -> Vec<u8> {
    let image = PLAIN_BOARD.image(|fs| {
        fs.mkdir("d").unwrap();
        ["d/narrow", "wide", "odd"].iter().for_each(|path| fs.write(path, b"text").unwrap());
        for path in ["d", "d/narrow"] {
            fs.set_attribute(path, b't', &SECONDS.to_le_bytes()).unwrap();
        }
        fs.set_attribute("wide", b't', &u64::from(SECONDS).to_le_bytes()).unwrap();
        fs.set_attribute("odd", b't', b"old").unwrap();
        fs.set_attribute("odd", b't', b"new").unwrap();
        fs.set_attribute("/", 7, &[0, 0xFF]).unwrap();
    });
    image.0
}

fn attribute(image: &[u8], path: &str, kind: u8) -> Option<Vec<u8>> {
    let flash = Flash::from_image(PLAIN_BOARD.flash().geometry(), image).unwrap();
    PLAIN_BOARD.disk(&flash).mount().unwrap().attribute(path, kind).unwrap()
}

#[test]
fn attributes_go_through_a_file_and_come_back() {
    let desk = Desk::with(&image());
    desk.run("unpack img -o out --attributes list.json").exits(0);
    let expected = json!({"/": {"7": "00ff"}, "d": {"116": "00f15365"}, "odd": {"116": "6e6577"},
        "d/narrow": {"116": "00f15365"}, "wide": {"116": "00f1536500000000"}});
    assert_eq!(serde_json::from_slice::<Value>(&desk.read("list.json")).unwrap(), expected);
    desk.run("pack out -o new --size 256k --attributes list.json").exits(0);
    let as_windows_saves_it = format!("\u{FEFF}{expected}");
    desk.write(
        "wide",
        &Vec::from_iter(as_windows_saves_it.encode_utf16().flat_map(u16::to_le_bytes)),
    );
    desk.run("pack out -o same --size 256k --attributes wide").exits(0);
    assert!(desk.read("same") == desk.read("new"));
    for (path, kind) in [("/", 7), ("d", b't'), ("d/narrow", b't'), ("wide", b't'), ("odd", b't')] {
        assert_eq!(attribute(&desk.read("new"), path, kind), attribute(&image(), path, kind));
    }
}

#[test]
fn times_of_either_width_become_the_files_own_and_are_stored_only_when_asked() {
    let desk = Desk::with(&image());
    desk.run("unpack img -o out --times").exits(0);
    let is_then = |path| {
        let time = desk.path("out").join(path).metadata().unwrap().modified().unwrap();
        time == UNIX_EPOCH + Duration::from_secs(SECONDS.into())
    };
    assert_eq!(["d", "d/narrow", "wide", "odd"].map(is_then), [cfg!(unix), true, true, false]);
    for (option, stored) in [("--times", Some(u64::from(SECONDS).to_le_bytes().into())), ("", None)]
    {
        desk.run(&format!("pack out -o new --size 256k --force {option}")).exits(0);
        assert_eq!(attribute(&desk.read("new"), "d/narrow", b't'), stored);
    }
}

#[test]
fn a_bad_list_is_refused_with_its_fault_and_an_unknown_path_is_named() {
    let desk = Desk::new();
    desk.write_tree("in", &some_files());
    for (list, status, message) in [
        (json!({"empty": {"256": ""}}), 2, "0 to 255"),
        (json!({"empty": {"1": "abc"}}), 2, "pairs of hex digits"),
        (json!({"empty": {"1": "00".repeat(1023)}}), 2, "the limit is 1022"),
        (json!([]), 2, "line 1"),
        (json!({"gone": {"1": "00"}}), 0, "lists /gone"),
    ] {
        desk.write("list", list.to_string().as_bytes());
        desk.run("pack in -o img --size 64k --attributes list").exits(status).says(message);
    }
}
