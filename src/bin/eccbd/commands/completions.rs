//! `eccbd completions`

use crate::status::Status;
use crate::terminal;
use anyhow::Result;
use std::io::Write;

/// Print the script that completes eccbd's commands and options in a shell
#[derive(clap::Args)]
pub struct Args {
    /// The shell
    #[arg(ignore_case = true)]
    shell: clap_complete::Shell,
}

pub fn run(args: Args, mut command: clap::Command) -> Result<Status> {
    // The generator panics if a write fails, so it gets memory to write to.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "eccbd", &mut script);
    terminal::stdout().write_all(&script)?;
    Ok(Status::Intact)
}
