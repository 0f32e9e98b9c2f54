//! Custom attributes on a host: all of them in a JSON file, and times as the files' own.
//!
//! ```text
//! {"/": {"1": "00ff"}, "logs/boot.log": {"116": "80d5d06800000000"}}
//! ```
//!
//! Each path, as it is in the host's folder, maps types from 0 to 255 to values in hex.

use crate::image::commit::Attributes;
use crate::input::cannot_read;
use crate::terminal::printable;
use anyhow::{Context, Result, ensure};
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufReader, Write};
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// Where esp_littlefs and mklittlefs keep a file's time: a little-endian `time_t` of either width.
const TIME: u8 = b't';
/// Later than this, in 2514, a value is taken for something else.
const MAX_SECONDS: u64 = 1 << 34;

pub type Table = BTreeMap<String, Attributes>;
type Text = BTreeMap<String, BTreeMap<String, String>>;

pub fn read(path: &Path) -> Result<Table> {
    let parse = || {
        let file = DecodeReaderBytesBuilder::new().strip_bom(true).build(File::open(path)?);
        let text: Text = serde_json::from_reader(BufReader::new(file))?;
        let entry = |(name, attributes): (String, BTreeMap<String, String>)| {
            let parsed = attributes.iter().map(|(kind, value)| parse_one(kind, value));
            let parsed = parsed.collect::<Result<_>>().context(printable(name.as_bytes()))?;
            Ok((format!("/{}", name.trim_matches('/')), parsed))
        };
        text.into_iter().map(entry).collect::<Result<_>>()
    };
    parse().with_context(|| cannot_read(path))
}

fn parse_one(kind: &str, value: &str) -> Result<(u8, Vec<u8>)> {
    let kind = kind.parse().ok().with_context(|| format!("a type is 0 to 255, not {kind:?}"))?;
    ensure!(
        value.len().is_multiple_of(2) && value.bytes().all(|digit| digit.is_ascii_hexdigit()),
        "the value of type {kind} must be pairs of hex digits"
    );
    let bytes = (0..value.len()).step_by(2).map(|at| u8::from_str_radix(&value[at..at + 2], 16));
    Ok((kind, bytes.collect::<Result<_, _>>()?))
}

pub fn write(table: &Table, mut output: impl Write) -> Result<()> {
    let hex = |value: &[u8]| value.iter().map(|byte| format!("{byte:02x}")).collect();
    let entry = |(name, attributes): (&String, &Attributes)| {
        (name.clone(), attributes.iter().map(|(kind, it)| (kind.to_string(), hex(it))).collect())
    };
    serde_json::to_writer_pretty(&mut output, &table.iter().map(entry).collect::<Text>())?;
    Ok(writeln!(output)?)
}

pub fn time(attributes: &Attributes) -> Option<SystemTime> {
    let seconds = match attributes.get(&TIME)?[..] {
        [a, b, c, d] => u32::from_le_bytes([a, b, c, d]).into(),
        ref wide => u64::from_le_bytes(wide.try_into().ok()?),
    };
    (seconds < MAX_SECONDS).then(|| UNIX_EPOCH + Duration::from_secs(seconds))
}

/// Uses 8 bytes, of which a reader of 4 gets the right ones, unless there are 4 already.
pub fn set_time(attributes: &mut Attributes, time: SystemTime) {
    let seconds = time.duration_since(UNIX_EPOCH).map_or(0, |since| since.as_secs());
    let is_narrow = attributes.get(&TIME).is_some_and(|old| old.len() == 4) && seconds >> 32 == 0;
    attributes.insert(TIME, seconds.to_le_bytes()[..if is_narrow { 4 } else { 8 }].to_vec());
}
