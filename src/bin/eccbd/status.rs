//! Exit statuses.

use crate::terminal;
use std::process::ExitCode;

pub const HELP: &str = "Exit status: 0 when all data is intact, corrected or not; \
                        1 when some is lost; 2 for bad usage or an unusable input.";

/// How a command ended that ran to its end. An `Err` in its place exits with 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Intact,
    Lost,
}

impl Status {
    pub fn lost_if(lost: bool) -> Self {
        if lost { Self::Lost } else { Self::Intact }
    }
}

/// Prints the error, if there is one.
pub fn exit_code(outcome: anyhow::Result<Status>) -> ExitCode {
    ExitCode::from(match outcome {
        Ok(Status::Intact) => 0,
        Ok(Status::Lost) => 1,
        Err(error) => {
            terminal::error(format_args!("{error:#}"));
            2
        }
    })
}
