//! What Intel HEX and S-records share: one record a line, as any editor or shell may save it.

use anyhow::{Context, Result, bail, ensure};
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::io::{self, BufReader, Read};

/// Well above the longest record, which has 521 characters.
const MAX_LINE_LEN: usize = 4096;
/// The end-of-file mark of DOS, with which serial transfers also fill their last packet.
const CONTROL_Z: u8 = 0x1A;

/// The lines of a text, ended by LF, CR LF or CR. One that is too long comes in pieces.
fn lines(input: impl Read) -> impl Iterator<Item = io::Result<Vec<u8>>> {
    let text = DecodeReaderBytesBuilder::new().strip_bom(true).build(input);
    let (mut bytes, mut after_cr) = (BufReader::new(text).bytes(), false);
    std::iter::from_fn(move || {
        let mut line = Vec::new();
        while line.len() <= MAX_LINE_LEN {
            match bytes.next() {
                None if line.is_empty() => return None,
                Some(Ok(b'\n')) if std::mem::take(&mut after_cr) && line.is_empty() => {}
                Some(Ok(CONTROL_Z)) => {}
                Some(Ok(b'\r')) => {
                    after_cr = true;
                    break;
                }
                None | Some(Ok(b'\n')) => break,
                Some(Ok(byte)) => line.push(byte.to_ascii_uppercase()),
                Some(Err(error)) => return Some(Err(error)),
            }
        }
        Some(Ok(line))
    })
}

/// The lines of `head` in upper case, as far as it is text.
pub fn text(head: &[u8]) -> impl Iterator<Item = Vec<u8>> {
    let is_binary = |byte: &u8| byte.is_ascii_control() && !byte.is_ascii_whitespace();
    lines(head).map_while(move |line| line.ok().filter(|line| !line.iter().any(is_binary)))
}

/// `:` or `S`, if `head` is text with a line that looks like a record.
pub fn first_record_mark(head: &[u8]) -> Option<u8> {
    text(head).find_map(|line| match line.trim_ascii().get(..10)? {
        [mark @ (b':' | b'S'), digits @ ..] => {
            digits.iter().all(u8::is_ascii_hexdigit).then_some(*mark)
        }
        _ => None,
    })
}

/// Calls `take` with each record: `mark`, then hex digits in upper case. Blank lines and comments
/// are skipped, and an error gains its line's number.
pub fn for_each_record(
    input: impl Read,
    mark: char,
    mut take: impl FnMut(&str) -> Result<()>,
) -> Result<()> {
    let mut step = |line: Vec<u8>| match line.trim_ascii() {
        _ if line.len() > MAX_LINE_LEN => bail!("it is far too long for a record"),
        [] | [b';' | b'#', ..] | [b'/', b'/', ..] => Ok(()),
        record @ [first, digits @ ..] => {
            ensure!(char::from(*first) == mark, "a record must start with '{mark}'");
            if let Some(other) = digits.iter().find(|digit| !digit.is_ascii_hexdigit()) {
                bail!("'{}' is not a hex digit", other.escape_ascii());
            }
            take(str::from_utf8(record)?)
        }
    };
    (1u64..)
        .zip(lines(input))
        .try_for_each(|(number, line)| step(line?).with_context(|| format!("line {number}")))
}
