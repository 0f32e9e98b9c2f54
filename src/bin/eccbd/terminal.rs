//! Standard output and standard error. Use these, because `println!` panics on a closed pipe.

use indicatif::{ProgressBar, ProgressStyle};
use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

/// Standard output. Once its reader has gone it drops what is written, so that the command still
/// finishes its files and exits with its true status.
pub fn stdout() -> impl Write {
    struct Quiet(io::Stdout);

    fn unless_closed<T>(result: io::Result<T>, closed: T) -> io::Result<T> {
        match result {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(closed),
            other => other,
        }
    }

    impl Write for Quiet {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            unless_closed(self.0.write(bytes), bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            unless_closed(self.0.flush(), ())
        }
    }

    Quiet(io::stdout())
}

/// Prints a line on standard error.
pub fn note(message: impl Display) {
    let lines: Vec<_> =
        message.to_string().lines().map(|line| printable(line.as_bytes())).collect();
    // There is nowhere left to report a failure.
    let _ = writeln!(io::stderr(), "{}", lines.join("\n"));
}

/// Something that the user should know, and that is no loss.
#[derive(Clone, Debug)]
pub struct Warning {
    pub text: String,
    /// A few words for the report's last line, if this keeps it from calling all data intact.
    pub doubt: Option<&'static str>,
}

impl Warning {
    pub fn doubt(doubt: &'static str, text: impl Into<String>) -> Self {
        Self { text: text.into(), doubt: Some(doubt) }
    }

    pub fn remark(text: impl Into<String>) -> Self {
        Self { text: text.into(), doubt: None }
    }
}

pub fn warning(message: impl Display) {
    note(format_args!("warning: {message}"));
}

pub fn error(message: impl Display) {
    note(format_args!("error: {message}"));
}

/// A name as text that can't drive a terminal: bytes that are not UTF-8, control characters and
/// the marks that reorder text become `\xNN`.
pub fn printable(name: &[u8]) -> String {
    escape(name, drives_terminals, |byte| format!("\\x{byte:02x}"))
}

/// `name`, with each byte that is not UTF-8, or is of a character that `is_unsafe`, spelt out.
pub fn escape(name: &[u8], is_unsafe: impl Fn(char) -> bool, spell: fn(u8) -> String) -> String {
    let mut text = String::new();
    for chunk in name.utf8_chunks() {
        for c in chunk.valid().chars() {
            match is_unsafe(c) {
                true => text.extend(c.to_string().bytes().map(spell)),
                false => text.push(c),
            }
        }
        text.extend(chunk.invalid().iter().copied().map(spell));
    }
    text
}

pub fn drives_terminals(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}')
        || matches!(c, '\u{2066}'..='\u{2069}')
}

/// A bar for so many bytes, which shows only on a terminal, and is cleared when it is dropped.
pub fn progress(label: &'static str, total: u64) -> ProgressBar {
    styled_progress(label, total, "{bytes}/{total_bytes}")
}

pub fn styled_progress(label: &'static str, total: u64, figures: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(&format!("{{msg}} {{wide_bar}} {figures}"));
    ProgressBar::new(total).with_message(label).with_style(style.expect("the template is valid"))
}
