//! Names the files that people take for dumps, and the command that turns each into one.
//!
//! Ask only once no filesystem has been found: a real dump may well start with an archive.

use super::Dump;
use std::io;

/// How far a misspelt magic is sought.
const REACH: u64 = 16 << 20;
const CHUNK_LEN: usize = 1 << 16;

/// First bytes, name and command.
const SIGNATURES: [(&[u8], &str, &str); 7] = [
    (b"\x1F\x8B\x08", "compressed with gzip", "gzip -dc FILE > dump.bin"),
    (b"PK\x03\x04", "a zip archive", "unzip FILE"),
    (b"\xFD7zXZ\0", "compressed with xz", "xz -dc FILE > dump.bin"),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd", "zstd -dc FILE > dump.bin"),
    (b"BZh", "compressed with bzip2", "bzip2 -dc FILE > dump.bin"),
    (b"7z\xBC\xAF\x27\x1C", "a 7-Zip archive", "7z x FILE"),
    (b"\x7FELF", "an ELF file", "objcopy -O ihex FILE dump.hex"),
];

/// What becomes of `littlefs`, name and command.
const SWAPS: [(&[u8; 8], &str, &str); 3] = [
    (b"ilttelsf", "swapped in each 16-bit word", "dd conv=swab if=FILE of=dump.bin"),
    (
        b"ttilsfel",
        "swapped in each 32-bit word",
        "objcopy -I binary -O binary --reverse-bytes=4 FILE dump.bin",
    ),
    (
        b"sfelttil",
        "swapped in each 64-bit word",
        "objcopy -I binary -O binary --reverse-bytes=8 FILE dump.bin",
    ),
];

/// `xxd -r` would turn the rows that a `*` stands for into zeros.
const FROM_HEXDUMP: &str = r#"perl -ne '/^(\w+)([^|>]*)/ or next; $a = hex $1; print $p x (($a - $n) / 16); print $p = pack "H*", $2 =~ s/\s//gr; $n = $a + length $p' FILE > dump.bin"#;
const FROM_WORDS: &str = r#"perl -ne '($a, @w) = map hex, /\w+/g or next; print $p x (($a - $n) / 16); print $p = pack "v*", @w; $n = $a + length $p' FILE > dump.bin"#;
const FROM_DEBUGGER: &str = r#"perl -ne 's/^\s*(0x)?[0-9a-f]{4,}\b[^:=]*[:=]//i or next; print scalar reverse pack "H*", $_ for /\G\s\s?(?:0x)?((?:[0-9a-f]{2})+)(?!\S)/gi' FILE > dump.bin"#;

pub struct Foreign {
    /// What the file is, and what to do about it.
    pub advice: String,
    /// Whether it may be protected data all the same, if some code fits it.
    pub may_be_protected: bool,
}

pub fn describe(dump: &Dump) -> io::Result<Option<Foreign>> {
    let foreign = |what: &str, command: &str, may_be_protected| {
        let advice = format!("{what}; convert it with:\n  {command}");
        Ok(Some(Foreign { advice, may_be_protected }))
    };
    let span = dump.span();
    let mut head = vec![0; (span.end - span.start).min(4096) as usize];
    dump.read_at(span.start, &mut head)?;
    if let Some((_, name, command)) = SIGNATURES.iter().find(|it| head.starts_with(it.0)) {
        return foreign(&format!("it is {name}"), command, true);
    }
    if let Some((name, command)) = listing(&head) {
        return foreign(&format!("it is {name}"), command, false);
    }
    let mut chunk = vec![0; CHUNK_LEN + 32];
    for position in (span.start..span.end.min(span.start + REACH)).step_by(CHUNK_LEN) {
        dump.read_at(position, &mut chunk)?;
        for at in 0..CHUNK_LEN {
            // Each kind starts with one of these pairs, which rules nearly all places out quickly.
            if !matches!(&[chunk[at], chunk[at + 1]], b"\x2E\x14" | b"il" | b"tt" | b"sf") {
                continue;
            }
            let window = &chunk[at..at + 32];
            // Version 1's superblock entry: its type and lengths, five words, and then the name.
            if window.starts_with(b"\x2E\x14\0\x08") && window.ends_with(b"littlefs") {
                let command = "lfs_migrate, of a littlefs 2 that is built with -DLFS_MIGRATE";
                return foreign("it holds littlefs 1, and only littlefs 2 is read", command, true);
            }
            if let Some((_, name, command)) = SWAPS.iter().find(|it| window.starts_with(it.0)) {
                return foreign(&format!("its bytes are {name}"), command, false);
            }
        }
    }
    Ok(None)
}

/// The name and command for text that lists bytes.
fn listing(head: &[u8]) -> Option<(&'static str, &'static str)> {
    // Dropping the zeros reads UTF-16 too.
    let text: String = head.iter().filter(|&&byte| byte != 0).map(|&byte| byte as char).collect();
    let is_hex = |word: &str| {
        let digits = word.strip_prefix("0x").unwrap_or(word);
        !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
    };
    let of_line = |line: &str| {
        let words: Vec<_> = line.split_whitespace().collect();
        let data_len = |word: &&str| is_hex(word).then_some(word.len());
        let (address, lens) = (*words.first()?, [1, 2].map(|at| words.get(at).and_then(data_len)));
        if address.len() >= 32 && is_hex(address) {
            return Some(("text of hex digits, as from xxd -p", "xxd -r -p FILE > dump.bin"));
        }
        let bare = address.trim_end_matches(':');
        match lens {
            _ if bare.len() < 4 || !is_hex(bare) => None,
            [Some(4), Some(4)] if address != bare && !bare.starts_with("0x") => {
                Some(("text from xxd", "xxd -r FILE > dump.bin"))
            }
            [Some(2), Some(2)] if address == bare && line.contains(['|', '>']) => {
                Some(("text from hexdump -C", FROM_HEXDUMP))
            }
            // od writes the same, but with octal addresses.
            [Some(4), Some(4)] if address == bare && text.contains("\n0000010 ") => {
                Some(("text from hexdump", FROM_WORDS))
            }
            _ if line.contains([':', '=']) && words[1..].iter().any(|word| is_hex(word)) => {
                Some(("a debugger's listing of memory, taken to be little-endian", FROM_DEBUGGER))
            }
            _ => None,
        }
    };
    let is_text = !text.contains(|c: char| c.is_ascii_control() && !c.is_ascii_whitespace());
    text.lines().filter(|_| is_text).find_map(of_line)
}
