//! Runs a command line that needs no files of its own.

use std::path::Path;
use std::process::{Command, Output};

/// The command, with `line` split at its spaces, and none of the caller's colour settings.
pub fn eccbd(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_eccbd"));
    command.args(line.split_whitespace());
    for name in ["NO_COLOR", "CLICOLOR_FORCE", "COLORTERM"] {
        command.env_remove(name);
    }
    command
}

pub fn succeeds(command: &mut Command) -> String {
    let Output { status, stdout, stderr } = command.output().unwrap();
    assert!(status.success(), "{command:?}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

pub fn output(line: &str) -> String {
    succeeds(&mut eccbd(line))
}

pub fn json(line: &str) -> serde_json::Value {
    serde_json::from_str(&output(&format!("{line} --json"))).unwrap()
}

/// Checks that `line`, run in `folder`, exits with 2, prints no result, and mentions `reason`.
pub fn assert_refused(folder: impl AsRef<Path>, line: &str, reason: &str) {
    let Output { status, stdout, stderr } = eccbd(line).current_dir(folder).output().unwrap();
    let message = String::from_utf8_lossy(&stderr);
    assert_eq!((status.code(), stdout.len()), (Some(2), 0), "{line}: {message}");
    assert!(message.contains(reason), "{line}: {message}");
}
