//! The `eccbd` command.

// Not every shared module has all of its callers yet.
#![allow(dead_code, unused_imports)]

mod codes;
mod colour;
mod crc_names;
mod dump;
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
    pub mod crc;
    pub mod demo;
    pub mod inject;
    pub mod plan;
}

use clap::{CommandFactory, Parser};
use std::process::ExitCode;

/// Choose a layout, build protected littlefs images, and find out what a damaged dump still holds.
#[derive(Parser)]
#[command(name = "eccbd", version, after_help = status::HELP)]
enum Command {
    Plan(commands::plan::Args),
    Inject(commands::inject::Args),
    Crc(commands::crc::Args),
    Demo(commands::demo::Args),
    Completions(commands::completions::Args),
}

fn main() -> ExitCode {
    status::exit_code(match Command::parse() {
        Command::Plan(args) => commands::plan::run(args),
        Command::Inject(args) => commands::inject::run(args),
        Command::Crc(args) => commands::crc::run(args),
        Command::Demo(args) => commands::demo::run(args),
        Command::Completions(args) => commands::completions::run(args, Command::command()),
    })
}
