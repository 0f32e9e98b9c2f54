//! Names the files that people take for dumps.
//!
//! Ask only once no filesystem has been found: a real dump may well start with an archive.

use super::{Dump, lines};
use regex::bytes::Regex;
use std::io;

/// How far a misspelt magic is sought.
const REACH: u64 = 16 << 20;

/// A line of each kind of listing, in upper case, and what to say of it.
const LISTINGS: [(&str, &str); 5] = [
    (r"^\s*[0-9A-F]{32}", "text from xxd -p; convert it with:\n  xxd -r -p FILE > dump.bin"),
    (
        r"^[0-9A-F]{4,}:( [0-9A-F]{4}){2} ",
        "text from xxd; convert it with:\n  xxd -r FILE > dump.bin",
    ),
    (r"^[0-9A-F]{4,}(\s+[0-9A-F]{2}){2} .*[|>]", "text from hexdump -C; dump the bytes themselves"),
    (r"^[0-9A-F]{4,}( [0-9A-F]{4}){2} ", "text from hexdump; dump the bytes themselves"),
    (
        r"^\s*(0X)?[0-9A-F]{4,}\b.*[:=]\s*(0X)?[0-9A-F]+\b",
        "a debugger's listing of memory; have the debugger save the bytes themselves",
    ),
];

/// What becomes of `littlefs`, the bits in a word, and the command that undoes it.
const SWAPS: [(&str, u32, &str); 3] = [
    ("ilttelsf", 16, "dd conv=swab if=FILE of=dump.bin"),
    ("ttilsfel", 32, "objcopy -I binary -O binary --reverse-bytes=4 FILE dump.bin"),
    ("sfelttil", 64, "objcopy -I binary -O binary --reverse-bytes=8 FILE dump.bin"),
];

/// Its superblock's entry: a type and lengths, five words, and then the name.
const VERSION_1: &str = r"(?s-u)\x2E\x14\x00\x08.{20}littlefs";

pub struct Foreign {
    /// What the file is, and what to do about it.
    pub advice: String,
    /// Whether it may be protected data all the same, if some code fits it.
    pub may_be_protected: bool,
}

pub fn describe(dump: &Dump) -> io::Result<Option<Foreign>> {
    let foreign = |advice, may_be_protected| Ok(Some(Foreign { advice, may_be_protected }));
    let pattern = |text| Regex::new(text).expect("the pattern is valid");
    let span = dump.span();
    let mut bytes = vec![0; (span.end - span.start).min(REACH) as usize];
    dump.read_at(span.start, &mut bytes)?;
    for (line, what) in LISTINGS {
        let (line, mut text) = (pattern(line), lines::text(&bytes[..bytes.len().min(4096)]));
        if text.any(|it| line.is_match(&it)) {
            return foreign(format!("it is {what}"), false);
        }
    }
    for (name, bits, command) in SWAPS {
        if pattern(name).is_match(&bytes) {
            let what = format!("its bytes are swapped in each {bits}-bit word");
            return foreign(format!("{what}; convert it with:\n  {command}"), false);
        }
    }
    if pattern(VERSION_1).is_match(&bytes) {
        let advice = "it holds littlefs 1, and only littlefs 2 is read; convert it with \
                      lfs_migrate, of a littlefs 2 that is built with -DLFS_MIGRATE";
        return foreign(advice.into(), true);
    }
    let Some(kind) = infer::get(&bytes) else { return Ok(None) };
    let (name, mime) = (kind.extension(), kind.mime_type());
    foreign(format!("it starts as a .{name} file does ({mime}); take the image out of it"), true)
}
