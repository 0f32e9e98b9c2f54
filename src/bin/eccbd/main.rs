//! The `eccbd` command.

// Not every shared module has all of its callers yet.
#![allow(dead_code)]

mod codes;
mod colour;
mod layout;
mod littlefs;
mod map;
mod output;
mod rate;
mod size;
mod status;
mod terminal;

mod commands {
    pub mod completions;
    pub mod demo;
}

use clap::{CommandFactory, Parser};
use std::process::ExitCode;

/// Choose a layout, build protected littlefs images, and find out what a damaged dump still holds.
#[derive(Parser)]
#[command(name = "eccbd", version, after_help = status::HELP)]
enum Command {
    Demo(commands::demo::Args),
    Completions(commands::completions::Args),
}

fn main() -> ExitCode {
    status::exit_code(match Command::parse() {
        Command::Demo(args) => commands::demo::run(args),
        Command::Completions(args) => commands::completions::run(args, Command::command()),
    })
}
