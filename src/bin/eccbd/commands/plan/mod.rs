//! `eccbd plan`

mod chance;
mod choice;
mod cost;
mod report;
mod source;

use crate::codes::{self, CodeName};
use crate::layout::{DEFAULT_ERASE_SIZE, DEFAULT_PAGE_LEN, DEFAULT_PAGES_PER_BLOCK, LayoutOptions};
use crate::status::Status;
use crate::{rate, size, terminal};
use anyhow::{Context, Result, ensure};
use eccbd::Blank;
use report::Plan;
use std::io::Write;

/// Compare layouts for a medium, and print the configuration of the best one
#[derive(clap::Args)]
pub struct Args {
    /// Bytes in an erase block of the medium [default: 4096; on NAND, 64 pages]
    #[arg(long, value_name = "SIZE", value_parser = size::parse_u32)]
    erase_size: Option<u32>,

    /// The fewest bytes that the medium can program at once [default: 1; on NAND, 2048]
    #[arg(long, visible_alias = "page-size", value_name = "SIZE", value_parser = size::parse_u32)]
    prog_size: Option<u32>,

    /// Bytes in the spare area after each page of NAND, which no other size counts
    #[arg(long, visible_alias = "oob-size", value_name = "SIZE", value_parser = size::parse_u32)]
    spare_size: Option<u32>,

    /// The cache_size of your littlefs configuration [default: one unit's data]
    #[arg(long, value_name = "SIZE", value_parser = size::parse_u32)]
    cache_size: Option<u32>,

    /// Bytes in a file that you often rewrite, to be told what that costs
    #[arg(long, value_name = "SIZE", value_parser = size::parse_u32)]
    file_size: Option<u32>,

    /// Bytes in the protected area [default: 256 erase blocks]
    #[arg(long, aliases = ["size", "length"], value_name = "SIZE", value_parser = size::parse)]
    capacity: Option<u64>,

    /// Store each block on both halves of the capacity, as ECCBD_MIRROR does
    #[arg(long)]
    mirror: bool,

    /// The chance that a bit flips between one write or scrub and the next
    #[arg(long, value_name = "RATE", value_parser = rate::parse, default_value = "1e-6")]
    #[arg(allow_negative_numbers = true)]
    ber: f64,

    /// The chance of losing any codeword in that time that you accept
    #[arg(long, value_name = "CHANCE", value_parser = parse_chance, default_value = "1e-4")]
    max_loss: f64,

    /// Print only the configuration, in this language
    #[arg(long, value_name = "LANGUAGE", ignore_case = true, conflicts_with = "json")]
    emit: Option<Language>,

    /// Print JSON
    #[arg(long)]
    json: bool,

    /// Consider only this preset, rs-N, bch-N, linux-bch-N or on-die
    #[arg(long, value_name = "NAME", help_heading = "Narrowing the choice")]
    code: Option<CodeName>,

    /// Consider only codewords of this many bytes on the medium
    #[arg(long, value_name = "SIZE", value_parser = size::parse_u32, help_heading = "Narrowing the choice")]
    codeword: Option<u32>,

    /// Correct this many errors in a codeword; under on-die, as many as the chip does in 512 bytes
    #[arg(long, value_name = "ERRORS", help_heading = "Narrowing the choice")]
    correct: Option<u32>,

    /// ones, or zeros for RAM and for flash that erases to 0
    #[arg(long, value_parser = codes::parse_blank, default_value = "ones", help_heading = "Narrowing the choice")]
    blank: Blank,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Language {
    /// For eccbd_mount.h, or eccbd_nand.h
    C,
    /// For the littlefs2 crate
    Rust,
}

fn parse_chance(text: &str) -> Result<f64, &'static str> {
    rate::parse(text).map_err(|_| "a chance lies between 0 and 1, such as 1e-4")
}

impl Args {
    fn options(&self) -> LayoutOptions {
        let Self { code, codeword, correct, erase_size, prog_size, spare_size, .. } = *self;
        let (blank, open) =
            (Some(self.blank), LayoutOptions { mirror: self.mirror, ..LayoutOptions::default() });
        LayoutOptions { code, codeword, blank, erase_size, correct, prog_size, spare_size, ..open }
    }

    fn is_nand(&self) -> bool {
        self.options().is_for_nand()
    }

    fn prog_size(&self) -> u32 {
        self.prog_size.unwrap_or(if self.is_nand() { DEFAULT_PAGE_LEN } else { 1 })
    }

    fn erase_size(&self) -> u32 {
        let on_nand = self.prog_size().saturating_mul(DEFAULT_PAGES_PER_BLOCK);
        self.erase_size.unwrap_or(if self.is_nand() { on_nand } else { DEFAULT_ERASE_SIZE })
    }

    fn capacity(&self) -> u64 {
        self.capacity.unwrap_or(256 * u64::from(self.erase_size()))
    }

    fn check(&self) -> Result<()> {
        let (capacity, erase_size) = (self.capacity(), u64::from(self.erase_size()));
        ensure!(erase_size > 0, "--erase-size and --page-size must be above 0");
        ensure!(
            capacity >= 2 * erase_size && capacity.is_multiple_of(erase_size),
            "--capacity must be two or more whole erase blocks of {erase_size} bytes, such as {}, not {capacity}",
            (capacity / erase_size).max(2) * erase_size
        );
        ensure!(
            self.blank != Blank::Exempt,
            "--blank exempt has a weaker guarantee, and is only for media that are already written; \
             plan a new one with ones or zeros"
        );
        ensure!(
            !matches!(self.code, Some(CodeName::Catalogue(_) | CodeName::Unprotected)),
            "plan takes a preset or rs-N; `eccbd crc --code NAME` shows what another CRC corrects"
        );
        ensure!(
            self.spare_size.is_none() || self.is_nand(),
            "--spare-size calls for bch-N, linux-bch-N or on-die"
        );
        ensure!(
            self.spare_size.is_none_or(|len| len >= 16),
            "a driver moves each page with its spare area, so --spare-size is at least 16"
        );
        ensure!(
            self.correct.is_some() || self.code != Some(CodeName::OnDie),
            "--code on-die needs --correct: the flips that the chip corrects in 512 bytes"
        );
        Ok(())
    }
}

pub fn run(args: Args) -> Result<Status> {
    args.check()?;
    let all = choice::candidates(&args)?;
    let plan = Plan { args: &args, all: &all, best: choice::recommend(&all, &args, args.ber) };
    let mut out = terminal::stdout();
    if let Some(language) = args.emit {
        let best = plan.best.with_context(report::no_recommendation)?;
        if best.chance_of_any_loss(args.ber) > args.max_loss {
            terminal::warning("no layout meets --max-loss; this is the one that loses least");
        }
        let source = match language {
            Language::C => source::c(best),
            Language::Rust => source::rust(best),
        };
        out.write_all(source.as_bytes())?;
    } else if args.json {
        writeln!(out, "{:#}", plan.to_json())?;
    } else {
        plan.write(&mut out)?;
    }
    Ok(Status::Intact)
}
