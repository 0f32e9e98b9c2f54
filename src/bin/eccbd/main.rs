//! The `eccbd` command.

fn main() {}
