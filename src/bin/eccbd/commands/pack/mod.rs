//! `eccbd pack`

mod source;

use crate::builder::{Builder, Item};
use crate::image_file::NewImage;
use crate::input::cannot_read;
use crate::littlefs::{self, DiskVersion, Limits};
use crate::medium::{Faults, Medium};
use crate::status::Status;
use crate::{attributes, output, size, terminal};
use anyhow::{Context, Result, ensure};
use source::Listing;
use std::fs::File;
use std::io::{self, BufReader, Write};
use std::path::{Path, PathBuf};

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

    /// Set the custom attributes that this file lists, as unpack --attributes writes it
    #[arg(long, value_name = "FILE.json")]
    attributes: Option<PathBuf>,

    /// Store modification times, as esp_littlefs and mklittlefs do
    #[arg(long)]
    times: bool,

    #[command(flatten)]
    faults: Faults,

    #[command(flatten)]
    image: NewImage,
}

pub fn run(args: Args) -> Result<Status> {
    let NewImage { destination, layout: options, .. } = &args.image;
    let layout = options.or_defaults()?;
    let len = args.size.or(options.length).context("give --size")?;
    ensure!(options.length.is_none_or(|length| length == len), "--size and --length differ");
    let medium = Medium::new(layout, ("--size", len), args.faults)?;
    let mut builder = Builder::new(medium, output::folder_of(&destination.output))?;
    (builder.version, builder.limits) = (args.disk_version, Limits::with_name(args.name_max));

    let mut listing = Listing::new(&args.folder, args.name_max, layout.block_len().into(), len)?;
    if let Some(path) = &args.attributes {
        add_attributes(path, &mut listing.items)?;
    }
    if args.times {
        listing.add_times()?;
    }
    let inputs: Vec<_> =
        listing.host_paths.iter().chain(&args.attributes).map(PathBuf::as_path).collect();
    destination.check(&inputs)?;
    let file = args.image.create(&layout, len)?;
    let mut source = |index: usize, file: &mut dyn Write| {
        let path = &listing.host_paths[index];
        let copy = |input| io::copy(&mut BufReader::with_capacity(1 << 16, input), file);
        File::open(path).and_then(copy).map(drop).with_context(|| cannot_read(path))
    };
    builder.write(&args.folder.display().to_string(), &listing.items, &mut source, file)?;
    Ok(Status::Intact)
}

fn add_attributes(path: &Path, items: &mut [Item]) -> Result<()> {
    let mut table = attributes::read(path)?;
    for item in items {
        let listed = str::from_utf8(&item.path).ok().and_then(|path| table.remove(path));
        item.attributes = listed.unwrap_or_default();
    }
    for name in table.keys() {
        let (file, name) = (path.display(), terminal::printable(name.as_bytes()));
        terminal::warning(format_args!("{file} lists {name}, which the folder does not hold"));
    }
    Ok(())
}
