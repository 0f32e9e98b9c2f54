//! `eccbd ls`

use crate::image::Reach;
use crate::image::detect::Scope;
use crate::input::Reading;
use crate::report::{self, json};
use crate::status::Status;
use crate::terminal;
use anyhow::Result;
use std::io::{BufWriter, Write};

/// List the files in an image, and the state of each
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    reading: Reading,
}

pub fn run(Args { reading }: Args) -> Result<Status> {
    let input = reading.open(Scope::AnyFilesystem)?;
    let report = report::examine(&input, Reach { is_deep: reading.deep, counts_all: false }, None)?;
    report.require_filesystem(&input)?;
    if reading.json {
        json::print(&json::object(&report, |_, _| {}))?;
    } else if let Some(tree) = &report.tree {
        terminal::note(format_args!("layout: {}", report.found.options()));
        let mut out = BufWriter::new(terminal::stdout());
        for index in tree.in_order() {
            let entry = &tree.entries[index];
            if index == 0 && report::status(entry) == "intact" {
                continue;
            }
            let size = if entry.is_directory() { "-".to_owned() } else { entry.size().to_string() };
            write!(
                out,
                "{:<9} {size:>10}  {}",
                report::status(entry),
                report::shown_path(tree, index)
            )?;
            match entry.loss {
                Some(loss) => writeln!(out, "  ({})", report::explain(loss).1)?,
                None => writeln!(out)?,
            }
        }
        out.flush()?;
        report.hint().inspect(|hint| terminal::note(format_args!("hint: {hint}")));
    }
    Ok(report.status())
}
