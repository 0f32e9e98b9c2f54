//! `eccbd pack`

mod scratch;
mod source;

use crate::guarantee;
use crate::image::fs::file::data_ranges;
use crate::image::volume;
use crate::image_file::{Destination, Placement};
use crate::input::cannot_read;
use crate::layout::{Layout, LayoutOptions};
use crate::littlefs::{self, DiskVersion, Littlefs};
use crate::output;
use crate::size::{self, count, grouped};
use crate::status::Status;
use crate::terminal::{self, Progress};
use anyhow::{Context, Result, bail, ensure};
use scratch::Scratch;
use source::Item;
use std::fs::File;
use std::io::{Read, Write};
use std::path::PathBuf;

const MIN_BLOCK_SIZE: usize = 128;
/// No file this long is inline, so its entry in a directory is that of any longer one.
const STAND_IN_LEN: u64 = 1023;

/// Build a protected littlefs image from a folder
#[derive(clap::Args)]
pub struct Args {
    /// The folder whose contents become the filesystem
    #[arg(value_name = "DIR")]
    folder: PathBuf,

    /// Bytes that the filesystem takes on the medium, check bytes included
    #[arg(long, value_parser = size::parse, required_unless_present = "length")]
    size: Option<u64>,

    /// littlefs's disk version; the littlefs2 crate mounts only 2.0
    #[arg(long, value_name = "VERSION", default_value = "2.0")]
    disk_version: DiskVersion,

    /// Bytes in the longest name; firmware mounts the image only if its LFS_NAME_MAX is no less
    #[arg(long, value_name = "BYTES", default_value_t = littlefs::NAME_MAX)]
    #[arg(value_parser = clap::value_parser!(u8).range(1..))]
    name_max: u8,

    #[command(flatten)]
    destination: Destination,

    #[command(flatten)]
    placement: Placement,

    #[command(flatten)]
    layout: LayoutOptions,
}

struct Packer<'a> {
    args: &'a Args,
    layout: Layout,
    items: &'a [Item],
    block_size: usize,
}

pub fn run(args: Args) -> Result<Status> {
    let layout = args.layout.or_defaults()?;
    let len = args.size.or(args.layout.length).context("give --size")?;
    ensure!(args.layout.length.is_none_or(|length| length == len), "--size and --length differ");
    layout.check_whole_blocks("--size", len)?;
    volume::check_size(len, layout.erase_size)?;
    let block_count = (len / u64::from(layout.erase_size)) as u32;
    let block_size =
        (layout.erase_size / layout.codeword_len) as usize * layout.build_code()?.data_len();
    ensure!(
        block_size >= MIN_BLOCK_SIZE,
        "an erase block holds {block_size} bytes of data, and littlefs needs {MIN_BLOCK_SIZE}; \
         give a multiple of it as --erase-size"
    );

    let items = source::list(&args.folder, args.name_max)?;
    let inputs: Vec<_> = items.iter().map(|item| item.host_path.as_path()).collect();
    let mut file = args.destination.create_at(&args.placement, args.layout.offset, len, &inputs)?;
    let packer = Packer { args: &args, layout, items: &items, block_size };
    let bytes: u64 = items.iter().filter_map(|item| item.len).sum();
    let may_fit = block_count >= 2 && bytes <= u64::from(block_count) * block_size as u64;
    let built = if may_fit { packer.build(block_count, u64::MAX)? } else { None };
    let Some((mut medium, used)) = built else { bail!(packer.shortfall(block_count)?) };

    let mut progress = Progress::new("writing", len);
    for block in 0..block_count {
        file.write_all(medium.bytes(block)?)?;
        progress.advance(layout.erase_size.into());
    }
    drop(progress);
    file.commit()?;

    let mut out = terminal::stdout();
    let files = items.iter().filter(|item| item.len.is_some()).count() as u64;
    let (used, blocks) = (grouped(used.into()), count(block_count.into(), "block"));
    guarantee::report(&layout, &mut out)?;
    writeln!(
        out,
        "filesystem  {used} of {blocks} in use, each of {}",
        count(block_size as u64, "byte")
    )?;
    writeln!(out, "files       {}, with {}", grouped(files), count(bytes, "byte"))?;
    Ok(Status::Intact)
}

impl Packer<'_> {
    /// The medium and its blocks in use, or `None` if they do not suffice. Of each file, at most
    /// `most_bytes` are taken.
    fn build(&self, block_count: u32, most_bytes: u64) -> Result<Option<(Scratch, u32)>> {
        let (folder, layout) = (output::folder_of(&self.args.destination.output), &self.layout);
        let mut medium =
            Scratch::new(folder, layout.erase_size, block_count, layout.erased_byte())?;
        let filled = self.fill(&mut medium, most_bytes);
        if let Some(error) = medium.first_error.take() {
            return Err(error).context("cannot write a temporary file beside the output");
        }
        match filled {
            Err(error) if error.downcast_ref() == Some(&littlefs::Error::NoSpace) => Ok(None),
            filled => Ok(Some((medium, filled?))),
        }
    }

    fn fill(&self, medium: &mut Scratch, most_bytes: u64) -> Result<u32> {
        let Args { disk_version, name_max, .. } = *self.args;
        let mut fs = Littlefs::format(self.layout.layer(medium)?, disk_version, name_max)?;
        let total = self.items.iter().filter_map(|item| Some(item.len?.min(most_bytes))).sum();
        let mut progress = Progress::new("packing", total);
        for Item { host_path, image_path, len } in self.items {
            let cannot_pack = || format!("cannot pack {}", host_path.display());
            if len.is_none() {
                fs.create_dir(image_path).with_context(cannot_pack)?;
                continue;
            }
            let mut file =
                File::open(host_path).with_context(|| cannot_read(host_path))?.take(most_bytes);
            let mut read = Ok(0);
            let pieces = std::iter::from_fn(|| {
                let mut piece = Vec::new();
                read = file.by_ref().take(1 << 16).read_to_end(&mut piece);
                progress.advance(piece.len() as u64);
                matches!(read, Ok(1..)).then_some(piece)
            });
            fs.write_pieces(image_path, pieces).with_context(cannot_pack)?;
            read.with_context(|| cannot_read(host_path))?;
        }
        Ok(fs.used_blocks()?)
    }

    /// Packs the directories with a stand-in for each long file, and adds the files' own blocks.
    fn shortfall(&self, block_count: u32) -> Result<String> {
        let blocks = |len: u64| data_ranges(len, self.block_size).count() as u64;
        let ample = (self.items.len() as u64 + 4) * (4 + blocks(STAND_IN_LEN));
        let Some((_, used)) = self.build(ample.min(volume::MAX_BLOCKS) as u32, STAND_IN_LEN)?
        else {
            return Ok(format!(
                "a name is too long for a directory whose blocks hold {} bytes",
                self.block_size
            ));
        };
        let lens = self.items.iter().filter_map(|item| item.len);
        let rest: u64 = lens.map(|len| blocks(len) - blocks(len.min(STAND_IN_LEN))).sum();
        let needed = (u64::from(used) + rest).max(u64::from(block_count) + 1);
        let (missing, erase_size) =
            (needed - u64::from(block_count), u64::from(self.layout.erase_size));
        Ok(format!(
            "{} does not fit by {} ({}): it needs --size {}",
            self.args.folder.display(),
            size::show(missing * erase_size),
            count(missing, "erase block"),
            size::as_option(needed * erase_size),
        ))
    }
}
