//! `eccbd inject`

use crate::dump::{Dump, Format};
use crate::image_file::Destination;
use crate::input::{self, cannot_read};
use crate::layout::LayoutOptions;
use crate::status::Status;
use crate::terminal::{self, progress};
use crate::{rate, size};
use anyhow::{Context, Result, bail, ensure};
use eccbd::sim::{self, ErrorRate, Rng};
use std::collections::BTreeSet;
use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;

/// The positions of --count and --burst are held in memory.
const MAX_PLACED_BITS: u64 = 1_000_000;
const CHUNK_LEN: u64 = 1 << 20;

/// Copy an image, and flip bits in the copy
#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("damage").required(true).multiple(true)))]
pub struct Args {
    /// A raw image, Intel HEX, S-records or UF2; - is standard input
    image: PathBuf,

    #[command(flatten)]
    destination: Destination,

    /// Flip each bit with this chance
    #[arg(long, alias = "rate", group = "damage", value_name = "RATE", value_parser = rate::parse)]
    #[arg(allow_negative_numbers = true)]
    ber: Option<f64>,

    /// Flip this many different bits
    #[arg(long, group = "damage", value_name = "BITS")]
    count: Option<u64>,

    /// Flip the first and last of BITS in a row, and about half of those between; may be repeated
    #[arg(long, group = "damage", value_name = "BITS[@ADDRESS]", value_parser = parse_burst)]
    burst: Vec<(u64, Option<u64>)>,

    /// Flip bit 0 (the lowest) to 7 of a byte; may be repeated, or a list with commas
    #[arg(long, group = "damage", value_name = "BIT@ADDRESS", value_parser = parse_flip)]
    #[arg(value_delimiter = ',')]
    flip: Vec<(u64, u64)>,

    /// Chooses the bits; the same seed gives the same damage
    #[arg(long, default_value_t = 0)]
    seed: u64,

    /// Where the damaged area starts [default: the first byte]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    offset: Option<u64>,

    /// Bytes in the damaged area [default: all]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    length: Option<u64>,

    /// Bytes in the spare area after each page of NAND. Addresses, --offset and --length then
    /// don't count them, as in other commands. They are damaged too
    #[arg(long, visible_alias = "oob-size", value_name = "SIZE", value_parser = size::parse_spare)]
    spare_size: Option<u32>,

    /// Bytes in each of those pages [default: 2048]
    #[arg(long, requires = "spare_size", value_name = "SIZE", value_parser = size::parse_u32)]
    page_size: Option<u32>,
}

fn parse_burst(text: &str) -> Result<(u64, Option<u64>), String> {
    let (bits, address) = text.split_once('@').map_or((text, None), |(a, b)| (a, Some(b)));
    match bits.trim().parse() {
        Ok(bits @ 1..=MAX_PLACED_BITS) => Ok((bits, address.map(size::parse).transpose()?)),
        _ => Err(format!("a burst has 1 to {MAX_PLACED_BITS} bits, as in 12 or 12@0x1000")),
    }
}

fn parse_flip(text: &str) -> Result<(u64, u64), String> {
    match text.split_once('@').map(|(bit, address)| (bit.trim().parse(), address)) {
        Some((Ok(bit @ 0..8), address)) => Ok((bit, size::parse(address)?)),
        _ => Err("write a bit from 0 to 7 and a byte's address, as in 3@0x1000".to_owned()),
    }
}

pub fn run(mut args: Args) -> Result<Status> {
    let dump = Dump::open(&args.image, args.destination.family)
        .with_context(|| cannot_read(&args.image))?;
    args.destination.inherit(&dump);
    input::warnings(&dump).for_each(|it| terminal::warning(it.text));
    let (spare_size, prog_size) = (args.spare_size, args.page_size);
    let sizes = LayoutOptions { spare_size, prog_size, ..LayoutOptions::default() };
    if let Some(pages) = sizes.pages_or_defaults()? {
        let start = args.offset.unwrap_or(0);
        let bursts = args.burst.iter_mut().flat_map(|(_, address)| address);
        for address in args.flip.iter_mut().map(|(_, address)| address).chain(bursts) {
            *address = pages.stored(*address);
        }
        args.offset = args.offset.map(|offset| pages.stored(offset));
        args.length =
            args.length.map(|len| pages.stored(start.saturating_add(len)) - pages.stored(start));
    }
    let (copied, area) = ranges(&args, &dump)?;
    let mut rng = Rng::new(args.seed);
    let mut errors = ErrorRate::new(args.ber.unwrap_or(0.0), rng.next_u64())?;
    let placed = place(&args, &dump, &area, &mut rng)?;

    let len = copied.end - copied.start;
    args.destination.check(&[&args.image])?;
    let mut output = args.destination.create(copied.clone())?;
    let progress = progress("damaging", len);
    let (mut chunk, mut flipped) = (Vec::new(), 0);
    for start in copied.clone().step_by(CHUNK_LEN as usize) {
        let end = copied.end.min(start + CHUNK_LEN);
        chunk.resize((end - start) as usize, 0);
        dump.read_at(start, &mut chunk).with_context(|| cannot_read(&args.image))?;

        let [from, to] = [area.start, area.end].map(|at| at.clamp(start, end));
        let inside = &mut chunk[(from - start) as usize..(to - start) as usize];
        // A bit that is chosen twice is flipped once.
        let mut bits: Vec<u64> = placed.range(from * 8..to * 8).map(|bit| bit - from * 8).collect();
        let mut by_rate = BTreeSet::new();
        errors.apply_with(inside, |bit| {
            flipped += 1;
            by_rate.extend(bits.binary_search(&bit).map(|_| bit));
        });
        bits.retain(|bit| !by_rate.contains(bit));
        sim::flip_bits(inside, &bits)?;
        flipped += bits.len() as u64;

        output.write_all(&chunk).context("cannot write the copy")?;
        progress.inc(end - start);
    }
    drop(progress);
    output.finish()?.commit()?;

    if dump.format != Format::Raw {
        let padding = size::count(dump.padding_in(copied.clone()), "byte");
        terminal::note(format_args!(
            "the copy starts at {:#x}, and has {padding} of padding",
            copied.start
        ));
    }
    let (bits, bytes) = (size::count(flipped, "bit"), size::show(area.end - area.start));
    writeln!(terminal::stdout(), "Flipped {bits} in {bytes} (--seed {}).", args.seed)?;
    Ok(Status::Intact)
}

/// The positions that are copied, and those among them that may be damaged.
fn ranges(args: &Args, dump: &Dump) -> Result<(Range<u64>, Range<u64>)> {
    let start = args.offset.map(|offset| dump.position_of(offset));
    let held = |region: &Range<u64>| format!("{:#x} to {:#x}", region.start, region.end - 1);
    let held = || dump.regions().iter().map(held).collect::<Vec<_>>().join(", ");
    let copied = match (start, dump.regions()) {
        (None, [only]) => only.clone(),
        (None, _) => {
            bail!("the dump holds separate memories ({}); choose one with --offset", held())
        }
        (Some(start), regions) => (regions.iter().find(|region| region.contains(&start)).cloned())
            .with_context(|| {
                format!("--offset {start:#x} lies outside the dump, which holds {}", held())
            })?,
    };
    let start = start.unwrap_or(copied.start);
    let room = copied.end - start;
    let len = args.length.unwrap_or(room);
    ensure!((1..=room).contains(&len), "--length must be 1 to {room} here, not {len}");
    Ok((copied, start..start + len))
}

/// The bits that --flip, --burst and --count choose, each as its position times 8 plus its bit.
fn place(args: &Args, dump: &Dump, area: &Range<u64>, rng: &mut Rng) -> Result<BTreeSet<u64>> {
    let count = args.count.unwrap_or(0);
    let (first_bit, area_bits) = (area.start * 8, (area.end - area.start) * 8);
    ensure!(count <= area_bits, "cannot flip {count} different bits: there are only {area_bits}");
    ensure!(
        count + args.burst.iter().map(|(bits, _)| bits).sum::<u64>() <= MAX_PLACED_BITS,
        "--count and --burst take at most {MAX_PLACED_BITS} bits in all; use --ber for more"
    );
    let bit_at = |address: u64| {
        let (position, last) = (dump.position_of(address), area.end - 1);
        ensure!(
            area.contains(&position),
            "address {address:#x} lies outside {:#x} to {last:#x}",
            area.start
        );
        Ok(position * 8)
    };

    let mut placed = BTreeSet::new();
    for &(bit, address) in &args.flip {
        placed.insert(bit_at(address)? + bit);
    }
    for &(bits, address) in &args.burst {
        let start = match address {
            Some(address) => bit_at(address)?,
            None => first_bit + rng.below((area_bits + 1).saturating_sub(bits)),
        };
        let room = area.end * 8 - start;
        ensure!(bits <= room, "a burst of {bits} bits runs past the end: there is room for {room}");
        let pattern = sim::flip_burst(&mut vec![0; bits.div_ceil(8) as usize], 0, bits, rng)?;
        placed.extend(pattern.iter().map(|bit| start + bit));
    }
    placed.extend(rng.distinct(count, area_bits).iter().map(|bit| first_bit + bit));
    Ok(placed)
}
