//! `eccbd ls`

use crate::image::detect::Scope;
use crate::input::{Choice, Depth, Input};
use crate::layout::LayoutOptions;
use crate::report::{self, Report, json};
use crate::status::Status;
use crate::terminal;
use anyhow::Result;
use std::io::{BufWriter, Write};
use std::path::PathBuf;

/// List the files in an image, and the state of each
#[derive(clap::Args)]
pub struct Args {
    /// A raw image, Intel HEX, S-records or UF2; - is standard input
    image: PathBuf,

    /// Print the list as JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    depth: Depth,

    #[command(flatten)]
    choice: Choice,

    #[command(flatten)]
    layout: LayoutOptions,
}

pub fn run(args: Args) -> Result<Status> {
    let input = Input::open(&args.image, args.choice.family, &args.layout, Scope::AnyFilesystem)?;
    let report = Report::new(&input, args.depth, |_, _, _| {})?;
    report.require_filesystem()?;
    if args.json {
        json::start(&report, terminal::stdout(), |_, _| {})?.finish()?;
    } else if let Some(tree) = &report.examination.tree {
        terminal::note(format_args!("layout: {}", input.found.options()));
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
