//! Standard output and standard error. Use these, because `println!` panics on a closed pipe.

use indicatif::{ProgressBar, ProgressStyle};
use std::fmt::{Display, Write as _};
use std::io::{self, ErrorKind, Write};
use std::time::{Duration, Instant};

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

pub fn warning(message: impl Display) {
    note(format_args!("warning: {message}"));
}

pub fn error(message: impl Display) {
    note(format_args!("error: {message}"));
}

/// A name as text that can't drive a terminal: bytes that are not UTF-8, control characters and
/// the marks that reorder text become `\xNN`.
pub fn printable(name: &[u8]) -> String {
    fn escape(text: &mut String, bytes: &[u8]) {
        for byte in bytes {
            write!(text, "\\x{byte:02x}").expect("a String takes any text");
        }
    }
    let mut text = String::new();
    for chunk in name.utf8_chunks() {
        for c in chunk.valid().chars() {
            if drives_terminals(c) {
                escape(&mut text, c.encode_utf8(&mut [0; 4]).as_bytes());
            } else {
                text.push(c);
            }
        }
        escape(&mut text, chunk.invalid());
    }
    text
}

pub fn drives_terminals(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}')
        || matches!(c, '\u{2066}'..='\u{2069}')
}

/// A progress bar, which shows only on a terminal and only once the work has taken a while.
pub struct Progress {
    label: &'static str,
    template: &'static str,
    total: u64,
    done: u64,
    started: Instant,
    bar: Option<ProgressBar>,
}

impl Progress {
    const PATIENCE: Duration = Duration::from_millis(500);

    pub fn new(label: &'static str, total_bytes: u64) -> Self {
        let template = "{msg} {wide_bar} {bytes}/{total_bytes}";
        Self { label, template, total: total_bytes, done: 0, started: Instant::now(), bar: None }
    }

    /// For work that may end at any point before its bound.
    pub fn in_steps(label: &'static str, bound: u64) -> Self {
        let mut progress = Self::new(label, bound);
        progress.template = "{msg} {wide_bar} {percent}% of the most it may take";
        progress
    }

    pub fn advance(&mut self, amount: u64) {
        self.done += amount;
        if self.bar.is_none() && self.started.elapsed() > Self::PATIENCE {
            let style = ProgressStyle::with_template(self.template);
            let bar = ProgressBar::new(self.total).with_message(self.label);
            self.bar = Some(bar.with_style(style.expect("the template is valid")));
        }
        if let Some(bar) = &self.bar {
            bar.set_position(self.done);
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
