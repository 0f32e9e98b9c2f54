//! The `eccbd` command.

mod codes;
mod colour;
mod crc_names;
mod dump;
mod guarantee;
mod image;
mod image_file;
mod input;
mod layout;
mod littlefs;
mod map;
mod output;
mod rate;
mod report;
mod size;
mod status;
mod terminal;

mod commands {
    pub mod check;
    pub mod completions;
    pub mod crc;
    pub mod decode;
    pub mod demo;
    pub mod encode;
    pub mod inject;
    pub mod ls;
    pub mod pack;
    pub mod plan;
    pub mod repair;
    pub mod unpack;
}

use clap::{CommandFactory, Parser};
use std::process::ExitCode;

/// Choose a layout, build protected littlefs images, and find out what a damaged dump still holds.
#[derive(Parser)]
#[command(name = "eccbd", version, after_help = status::HELP)]
enum Command {
    Plan(commands::plan::Args),
    Pack(commands::pack::Args),
    Unpack(commands::unpack::Args),
    Ls(commands::ls::Args),
    Check(commands::check::Args),
    Repair(commands::repair::Args),
    Encode(commands::encode::Args),
    Decode(commands::decode::Args),
    Inject(commands::inject::Args),
    Crc(commands::crc::Args),
    Demo(commands::demo::Args),
    Completions(commands::completions::Args),
}

fn main() -> ExitCode {
    status::exit_code(match Command::parse() {
        Command::Plan(args) => commands::plan::run(args),
        Command::Pack(args) => commands::pack::run(args),
        Command::Unpack(args) => commands::unpack::run(args),
        Command::Ls(args) => commands::ls::run(args),
        Command::Check(args) => commands::check::run(args),
        Command::Repair(args) => commands::repair::run(args),
        Command::Encode(args) => commands::encode::run(args),
        Command::Decode(args) => commands::decode::run(args),
        Command::Inject(args) => commands::inject::run(args),
        Command::Crc(args) => commands::crc::run(args),
        Command::Demo(args) => commands::demo::run(args),
        Command::Completions(args) => commands::completions::run(args, Command::command()),
    })
}
