//! What Intel HEX and S-records share: one record a line, as any editor or shell may save it.

use anyhow::{Context, Result, bail, ensure};
use std::io::BufRead;

/// Well above the longest record, which has 521 characters.
const MAX_LINE_LEN: usize = 4096;
/// The end-of-file mark of DOS, with which serial transfers also fill their last packet.
const CONTROL_Z: u8 = 0x1A;

type ByteOrder = fn([u8; 2]) -> u16;

/// The lines of a text in UTF-8 or UTF-16, ended by LF, CR LF or CR.
struct Lines<R> {
    input: R,
    /// How to read a pair of bytes, if the text is UTF-16.
    wide: Option<ByteOrder>,
    after_cr: bool,
}

impl<R: BufRead> Lines<R> {
    fn new(mut input: R) -> Result<Self> {
        let (mark_len, wide): (_, Option<ByteOrder>) = match input.fill_buf()? {
            [0xEF, 0xBB, 0xBF, ..] => (3, None),
            [0xFF, 0xFE, ..] => (2, Some(u16::from_le_bytes)),
            [0xFE, 0xFF, ..] => (2, Some(u16::from_be_bytes)),
            _ => (0, None),
        };
        input.consume(mark_len);
        Ok(Self { input, wide, after_cr: false })
    }

    fn byte(&mut self) -> Result<Option<u8>> {
        let byte = self.input.fill_buf()?.first().copied();
        self.input.consume(byte.is_some().into());
        Ok(byte)
    }

    /// The next character; any beyond ASCII comes out as some byte beyond ASCII.
    fn character(&mut self) -> Result<Option<u8>> {
        let first = self.byte()?;
        let Some(wide) = self.wide else { return Ok(first) };
        Ok(first.zip(self.byte()?).map(|pair| u8::try_from(wide(pair.into())).unwrap_or(0xFF)))
    }

    /// Replaces `line` with the next one, or returns false at the end.
    fn read(&mut self, line: &mut Vec<u8>) -> Result<bool> {
        line.clear();
        while let Some(character) = self.character()? {
            let after_cr = std::mem::replace(&mut self.after_cr, character == b'\r');
            match character {
                b'\n' if after_cr => {}
                b'\n' | b'\r' => return Ok(true),
                CONTROL_Z => {}
                _ => line.push(character),
            }
            ensure!(line.len() <= MAX_LINE_LEN, "it is far too long for a record");
        }
        Ok(!line.is_empty())
    }
}

/// `:` or `S`, if `head` is text with a line that looks like a record.
pub fn first_record_mark(head: &[u8]) -> Option<u8> {
    let (mut lines, mut line) = (Lines::new(head).ok()?, Vec::new());
    while lines.read(&mut line).ok()? {
        if line.iter().any(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace()) {
            return None;
        }
        if let [mark @ (b':' | b'S' | b's'), digits @ ..] = line.trim_ascii()
            && digits.get(..9).is_some_and(|digits| digits.iter().all(u8::is_ascii_hexdigit))
        {
            return Some(*mark);
        }
    }
    None
}

/// Calls `take` with each record: `mark`, then hex digits in upper case. Blank lines and comments
/// are skipped, and an error gains its line's number.
pub fn for_each_record(
    input: impl BufRead,
    mark: char,
    mut take: impl FnMut(&str) -> Result<()>,
) -> Result<()> {
    let (mut lines, mut line) = (Lines::new(input)?, Vec::new());
    let mut step = || {
        let more = lines.read(&mut line)?;
        line.make_ascii_uppercase();
        match line.trim_ascii() {
            [] | [b';' | b'#', ..] | [b'/', b'/', ..] => {}
            record @ [first, digits @ ..] => {
                ensure!(char::from(*first) == mark, "a record must start with '{mark}'");
                if let Some(other) = digits.iter().find(|digit| !digit.is_ascii_hexdigit()) {
                    bail!("'{}' is not a hex digit", other.escape_ascii());
                }
                take(str::from_utf8(record)?)?;
            }
        }
        Ok(more)
    };
    let mut number = 1u64;
    while step().with_context(|| format!("line {number}"))? {
        number += 1;
    }
    Ok(())
}
