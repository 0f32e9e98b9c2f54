//! `eccbd encode`

use crate::dump::Dump;
use crate::guarantee;
use crate::image::block::Decoder;
use crate::image::detect::{self, Recognised};
use crate::image_file::NewImage;
use crate::input::cannot_read;
use crate::medium::{Faults, Medium};
use crate::size::{self, count, grouped};
use crate::status::Status;
use crate::terminal;
use anyhow::{Context, Result, ensure};
use std::io::Write;
use std::path::PathBuf;

/// Add check bytes to plain data, such as an image that another littlefs tool made
#[derive(clap::Args)]
pub struct Args {
    /// Raw bytes. A littlefs image must have the block size that an erase block holds: 3840 in
    /// the default layout
    plain: PathBuf,

    #[command(flatten)]
    image: NewImage,
}

pub fn run(args: Args) -> Result<Status> {
    let layout = args.image.layout.or_defaults()?;
    let mut coder = Decoder::of(&layout)?;
    layout.check_has_codewords()?;
    let plain = Dump::open_raw(&args.plain).with_context(|| cannot_read(&args.plain))?;
    let (plain_len, erase_size) = (plain.span().end, u64::from(layout.block_len()));
    let block_size = coder.logical_len(layout.erase_size as usize);
    let needed = layout.len_for(plain_len.div_ceil(block_size as u64));
    let len = args.image.layout.length.unwrap_or(needed);
    let medium = Medium::new(layout, ("--length", len), Faults::default())?;
    ensure!(
        needed <= len,
        "the data does not fit by {}: it needs --length {needed}",
        size::show(needed - len.min(needed))
    );

    let recognised = detect::recognise(&plain).unwrap_or(None);

    args.image.destination.check(&[&args.plain])?;
    let file = args.image.create(&layout, len)?;
    let mut data = vec![0; block_size];
    medium.write("encoding", file, |block, physical| {
        let position = u64::from(block) * block_size as u64;
        plain.read_at(position, &mut data).with_context(|| cannot_read(&args.plain))?;
        let held = plain_len.saturating_sub(position).min(block_size as u64) as usize;
        data[held..].fill(layout.erased_byte());
        let pieces = data.chunks(coder.data_len).take(held.div_ceil(coder.data_len));
        for (piece, codeword) in pieces.zip(physical.chunks_mut(coder.codeword_len)) {
            codeword[..piece.len()].copy_from_slice(piece);
            coder.encode(codeword);
        }
        Ok(())
    })?;

    warn_of_input(recognised, plain_len, block_size as u64);
    let mut out = terminal::stdout();
    guarantee::report(&layout, &mut out)?;
    let (blocks, held) = (count(len / erase_size, "erase block"), grouped(block_size as u64));
    writeln!(out, "image       {}: {blocks}, each holding {held} bytes", size::show(len))?;
    Ok(Status::Intact)
}

fn warn_of_input(recognised: Option<Recognised>, plain_len: u64, block_size: u64) {
    match recognised {
        Some(Recognised::Protected) => terminal::warning(
            "the input is a protected image already, and now has its check bytes twice; \
             to change its layout, use eccbd convert",
        ),
        Some(Recognised::Littlefs { block_size: stated }) if u64::from(stated) != block_size => {
            terminal::warning(format_args!(
                "the input is littlefs with blocks of {stated} bytes, but an erase block holds \
                 {block_size} in this layout, so the output will not mount; use eccbd convert"
            ));
        }
        _ => {}
    }
    if !plain_len.is_multiple_of(block_size) {
        terminal::warning(format_args!(
            "the input is no whole number of blocks of {block_size} bytes, so the last is padded"
        ));
    }
}
