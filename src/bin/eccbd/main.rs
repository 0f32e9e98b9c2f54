//! The `eccbd` command.

mod attributes;
mod builder;
mod chip;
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
mod medium;
mod output;
mod rate;
mod report;
mod scratch;
mod size;
mod status;
mod terminal;

mod commands {
    pub mod check;
    pub mod completions;
    pub mod convert;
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

use clap::error::{ContextKind, ContextValue};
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
    Convert(commands::convert::Args),
    Encode(commands::encode::Args),
    Decode(commands::decode::Args),
    Inject(commands::inject::Args),
    Crc(commands::crc::Args),
    Demo(commands::demo::Args),
    Completions(commands::completions::Args),
}

/// Other littlefs tools call the erase size `--block-size`, which is spelt more like `--prog-size`.
/// It is no alias, because littlefs's own block size leaves out the check bytes.
fn suggest_erase_size(mut error: clap::Error) -> clap::Error {
    let text = |option: &str| ContextValue::String(option.to_owned());
    if error.get(ContextKind::InvalidArg) == Some(&text("--block-size"))
        && error.get(ContextKind::SuggestedArg).is_some()
    {
        error.insert(ContextKind::SuggestedArg, text("--erase-size"));
        error.remove(ContextKind::Usage);
    }
    error
}

fn main() -> ExitCode {
    let command = Command::try_parse().unwrap_or_else(|error| suggest_erase_size(error).exit());
    status::exit_code(match command {
        Command::Plan(args) => commands::plan::run(args),
        Command::Pack(args) => commands::pack::run(args),
        Command::Unpack(args) => commands::unpack::run(args),
        Command::Ls(args) => commands::ls::run(args),
        Command::Check(args) => commands::check::run(args),
        Command::Repair(args) => commands::repair::run(args),
        Command::Convert(args) => commands::convert::run(args),
        Command::Encode(args) => commands::encode::run(args),
        Command::Decode(args) => commands::decode::run(args),
        Command::Inject(args) => commands::inject::run(args),
        Command::Crc(args) => commands::crc::run(args),
        Command::Demo(args) => commands::demo::run(args),
        Command::Completions(args) => commands::completions::run(args, Command::command()),
    })
}
