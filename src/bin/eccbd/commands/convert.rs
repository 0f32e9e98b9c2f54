//! `eccbd convert`

use crate::builder::{Builder, Item};
use crate::codes::CodeName;
use crate::dump::Format;
use crate::image::Reach;
use crate::image::commit::Superblock;
use crate::image::detect::Scope;
use crate::image::fs::Tree;
use crate::image_file::NewImage;
use crate::input::{Files, Input};
use crate::layout::{DEFAULT_PAGE_LEN, LayoutOptions};
use crate::littlefs::{self, DiskVersion, Limits};
use crate::medium::{Faults, Medium};
use crate::status::Status;
use crate::{output, report, size, terminal};
use anyhow::{Context, Result, ensure};
use std::collections::HashSet;
use std::io::Write;

/// Rebuild the filesystem of any dump in another layout; the layout options describe the output
#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    files: Files,

    /// Where the filesystem starts, in a dump that has several
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    from_offset: Option<u64>,

    /// Bytes that the new filesystem takes [default: as many as the old one, in its erase blocks]
    #[arg(long, value_parser = size::parse, conflicts_with = "length")]
    size: Option<u64>,

    /// Write no mirror, although the input is one
    #[arg(long, conflicts_with = "mirror")]
    no_mirror: bool,

    /// littlefs's disk version [default: that of the input]
    #[arg(long, value_name = "VERSION")]
    disk_version: Option<DiskVersion>,

    #[command(flatten)]
    faults: Faults,

    #[command(flatten)]
    image: NewImage,
}

pub fn run(args: Args) -> Result<Status> {
    let Args { files, mut image, .. } = args;
    let NewImage { destination, address, layout: options } = &mut image;
    destination.check(&files.paths())?;
    let from = LayoutOptions { offset: args.from_offset, ..LayoutOptions::default() };
    let input = Input::open(&files, destination.family, &from, Scope::AnyFilesystem)?;
    let mut report = report::examine(&input, Reach::default(), None)?;
    let found = &report.found.clone();
    report.require_filesystem(&input)?;
    let mut out = terminal::stdout();
    writeln!(out, "from        {}: {}", input.name(), found.options())?;
    if report.has_loss() {
        // In the new image, a damaged file would pass for whole.
        report.write_losses(&mut out)?;
        writeln!(out, "hint        use repair --deep first; or unpack, and pack what is whole")?;
        writeln!(out, "Some data is lost, so nothing was written.")?;
        return Ok(Status::Lost);
    }
    let superblock = found.superblock.context("the superblock can't be read")?;
    let verdict = report.verdict();

    destination.inherit(&input.dump);
    // NAND stays NAND unless a code for something else is named.
    if options.code.is_none() && options.codeword.is_none() && found.layout.pages.is_some() {
        let spare_len = found.layout.pages.map(|pages| pages.spare_len as u32);
        options.spare_size = options.spare_size.or(spare_len);
        let is_ours = options.spare_size == spare_len && found.layout.code.is_for_nand();
        let is_small = found.layout.page_len() < DEFAULT_PAGE_LEN;
        options.code =
            is_ours.then_some(found.layout.code).or(is_small.then_some(CodeName::DEFAULT));
    }
    let keeps_pages = options.is_for_nand() || options.spare_size.is_some();
    if let Some(pages) = found.layout.pages.filter(|_| keeps_pages) {
        options.prog_size = options.prog_size.or(Some(pages.page_len as u32));
        let spare_len = Some(pages.spare_len as u32).filter(|&len| len > 0);
        options.spare_size = options.spare_size.or(spare_len);
    }
    if found.layout.pages.is_some() && !keeps_pages {
        terminal::warning("the input is NAND, but the output has no spare areas; see --spare-size");
    }
    if found.chip.as_ref().is_some_and(|chip| !chip.bad_blocks.is_empty())
        && args.faults.bad_blocks.is_empty()
    {
        terminal::warning(
            "the input's chip has bad blocks; to program that one, give --bad-blocks",
        );
    }
    if found.layout.pages.is_some() || !options.is_for_nand() {
        options.erase_size = options.erase_size.or(Some(found.layout.block_len()));
    }
    let mut layout = options.or_defaults()?;
    if found.mirror.is_some() && !args.no_mirror {
        let mirrored = LayoutOptions { mirror: true, ..options.clone() }.or_defaults();
        layout = mirrored.context("the input is a mirror; give --no-mirror to drop that")?;
    }
    let lacks_a_side = layout.is_mirrored && found.mirror.as_ref().is_some_and(|it| !it.has_both);
    let len =
        args.size.or(options.length).unwrap_or(found.offset_and_len().1 << u8::from(lacks_a_side));
    let medium = Medium::new(layout, ("--size", len), args.faults)?;
    // Records go back to where they came from.
    if ![input.dump.format, destination.format().unwrap_or(Format::Raw)].contains(&Format::Raw) {
        *address = address.or(options.offset.is_none().then_some(found.offset_and_len().0));
    }
    let mut builder = Builder::new(medium, output::folder_of(&image.destination.output))?;
    let version =
        if superblock.version == 0x2_0000 { DiskVersion::V2_0 } else { DiskVersion::V2_1 };
    (builder.version, builder.limits) = (args.disk_version.unwrap_or(version), limits(&superblock));
    let file = image.create(&layout, len)?;

    let tree = report.tree.as_ref().context("there is no filesystem")?;
    let (indices, items): (Vec<_>, Vec<_>) = list(tree)?.into_iter().unzip();
    let mut source = |item: usize, file: &mut dyn Write| {
        let entry = &tree.entries[indices[item]];
        let verified = entry.copy(&mut report.volume, file)?;
        ensure!(verified, "the image changed while it was read");
        Ok(())
    };
    builder.write(&input.name(), &items, &mut source, file)?;
    writeln!(out, "{verdict}")?;
    Ok(Status::Intact)
}

fn limits(superblock: &Superblock) -> Limits {
    let [name, file, attribute] = superblock.limits;
    let usual = Limits::with_name(littlefs::NAME_MAX);
    let or_usual = |stated: u32, usual: u32| if stated == 0 { usual } else { stated };
    Limits {
        name: or_usual(name, usual.name).min(usual.attribute),
        file: or_usual(file, usual.file).min(usual.file),
        attribute: or_usual(attribute, usual.attribute).min(usual.attribute),
    }
}

/// Each entry's index, and its item.
fn list(tree: &Tree) -> Result<Vec<(usize, Item)>> {
    let mut order = tree.in_order();
    // littlefs searches a directory from its first name on, so the last goes in first.
    order.reverse();
    order.sort_by_key(|&index| (index != 0, tree.entries[index].parent));
    let mut paths = HashSet::new();
    let item = |index: usize| {
        let (entry, path) = (&tree.entries[index], [&b"/"[..], &tree.path(index)].concat());
        let is_odd = matches!(&entry.name[..], b"" | b"." | b"..")
            || entry.name.iter().any(|byte| b"/\0".contains(byte));
        ensure!(
            index == 0 || (!is_odd && paths.insert(path.clone())),
            "littlefs could not have made the name {}; use unpack, which renames it, and pack",
            report::shown_path(tree, index)
        );
        let len = (!entry.is_directory()).then(|| entry.size());
        Ok((index, Item { path, len, attributes: entry.attributes.clone() }))
    };
    order.into_iter().map(item).collect()
}
