//! Builds a new image with littlefs itself, from a folder or from another image.

use crate::guarantee;
use crate::image::commit::Attributes;
use crate::image::fs::file::data_ranges;
use crate::image::volume;
use crate::image_file::ImageFile;
use crate::layout::Layout;
use crate::littlefs::{self, DiskVersion, Limits, Littlefs};
use crate::medium::Medium;
use crate::scratch::Scratch;
use crate::size::{self, count, grouped};
use crate::terminal::{self, printable, progress};
use anyhow::{Context, Result, anyhow, bail, ensure};
use eccbd::Device;
use eccbd::internal::mount::{MIRROR_FILE_MAX, settle};
use std::io::Write;
use std::path::Path;

const MIN_BLOCK_SIZE: u32 = 128;
/// No file this long is inline, so its entry in a directory is that of any longer one.
const STAND_IN_LEN: u64 = 1023;

pub struct Item {
    /// With a leading slash. The root's is that alone.
    pub path: Vec<u8>,
    /// `None` for a directory.
    pub len: Option<u64>,
    pub attributes: Attributes,
}

/// Writes the bytes of the item with this index.
pub type Source<'a> = dyn FnMut(usize, &mut dyn Write) -> Result<()> + 'a;

pub struct Builder<'a> {
    pub medium: Medium,
    layout: Layout,
    block_size: u32,
    pub version: DiskVersion,
    pub limits: Limits,
    /// Where a temporary file may go.
    folder: &'a Path,
}

impl<'a> Builder<'a> {
    pub fn new(medium: Medium, folder: &'a Path) -> Result<Self> {
        let layout = medium.layout;
        let block_size = layout.tiling()?.logical.erase_size();
        ensure!(
            block_size >= MIN_BLOCK_SIZE,
            "an erase block holds {block_size} bytes of data, and littlefs needs {MIN_BLOCK_SIZE}; \
             give a multiple of it as --erase-size"
        );
        let (version, limits) = (DiskVersion::V2_0, Limits::with_name(littlefs::NAME_MAX));
        Ok(Self { medium, layout, block_size, version, limits, folder })
    }

    /// Writes the image of `items`, in which each directory precedes its contents, and reports on
    /// it. `name` is where they come from.
    pub fn write(
        &self,
        name: &str,
        items: &[Item],
        source: &mut Source,
        file: ImageFile,
    ) -> Result<()> {
        let (block_count, block_size) = (self.medium.usable, u64::from(self.block_size));
        let bytes: u64 = items.iter().filter_map(|item| item.len).sum();
        let may_fit = block_count >= 2 && bytes <= u64::from(block_count) * block_size;
        let built = if may_fit { self.build(block_count, items, source)? } else { None };
        let Some((mut scratch, used)) = built else { bail!(self.shortfall(name, items)?) };

        self.medium.write("writing", file, |block, bytes| {
            bytes.copy_from_slice(scratch.bytes(block)?);
            Ok(())
        })?;

        let mut out = terminal::stdout();
        let files = items.iter().filter(|item| item.len.is_some()).count() as u64;
        let (used, blocks) = (grouped(used.into()), count(block_count.into(), "block"));
        guarantee::report(&self.layout, &mut out)?;
        let block_size = count(block_size, "byte");
        writeln!(out, "filesystem  {used} of {blocks} in use, each of {block_size}")?;
        Ok(writeln!(out, "files       {}, with {}", grouped(files), count(bytes, "byte"))?)
    }

    /// The medium and its blocks in use, or `None` if they do not suffice.
    fn build(
        &self,
        block_count: u32,
        items: &[Item],
        source: &mut Source,
    ) -> Result<Option<(Scratch, u32)>> {
        let mut medium = Scratch::new(self.folder, &self.layout, block_count)?;
        medium.refused = self.medium.refused_blocks();
        let filled = if self.layout.code_if_any()?.is_none() {
            self.fill(&mut medium, items, source)
        } else {
            self.fill(self.layout.layer(&mut medium)?, items, source)
        };
        if filled.is_ok() && !self.layout.code.is_none() {
            // As firmware's first mount would, give each directory its copy.
            self.layout.mount(&mut medium, &mut self.layout.code_if_any()?, |mount| {
                settle(mount);
            })?;
        }
        if let Some(error) = medium.first_error.take() {
            return Err(error).context("cannot write a temporary file beside the output");
        }
        match filled {
            Err(error) if error.downcast_ref() == Some(&littlefs::Error::NO_SPACE) => Ok(None),
            filled => Ok(Some((medium, filled?))),
        }
    }

    fn fill(&self, device: impl Device, items: &[Item], source: &mut Source) -> Result<u32> {
        let file = match self.limits.file {
            MIRROR_FILE_MAX.. if self.layout.is_mirrored => MIRROR_FILE_MAX,
            MIRROR_FILE_MAX => i32::MAX as u32,
            chosen => chosen,
        };
        let mut fs = Littlefs::format_with(device, self.version, Limits { file, ..self.limits })?;
        let progress = progress("packing", items.iter().filter_map(|item| item.len).sum());
        for (index, Item { path, len, attributes }) in items.iter().enumerate() {
            // littlefs asserts if even an entry that is alone in its block does not fit.
            let explain = |error| {
                let advice = match error {
                    littlefs::Error::ASSERT | littlefs::Error::NAME_TOO_LONG => self.too_long(),
                    _ => return anyhow!(error),
                };
                anyhow!("cannot pack {}: {advice}", printable(path))
            };
            if len.is_some() {
                let fill = |file: &mut dyn Write| source(index, &mut progress.wrap_write(file));
                fs.write_with(path, fill).map_err(explain)??;
            } else if path != b"/" {
                fs.create_dir(path).map_err(explain)?;
            }
            for (&kind, value) in attributes {
                let (len, most) = (value.len(), self.limits.attribute);
                ensure!(
                    len <= most as usize,
                    "cannot pack {}: its attribute {kind} has {len} bytes, and the limit is {most}",
                    printable(path)
                );
                fs.set_attribute(path, kind, value).map_err(explain)?;
            }
        }
        Ok(fs.used_blocks()?)
    }

    fn too_long(&self) -> String {
        format!(
            "a name is too long, with its attributes, for a directory whose blocks hold {} bytes; \
             shorten it, or give a larger --erase-size",
            self.block_size
        )
    }

    /// Packs the directories with a stand-in for each long file, and adds the files' own blocks.
    fn shortfall(&self, name: &str, items: &[Item]) -> Result<String> {
        let (block_count, block_size) = (u64::from(self.medium.usable), self.block_size as usize);
        let blocks = |len: u64| data_ranges(len, block_size).count() as u64;
        let refused = self.medium.refused_blocks().len() as u64;
        let ample = (items.len() as u64 + 4) * (4 + blocks(STAND_IN_LEN)) + refused;
        let mut stand_in = |index: usize, file: &mut dyn Write| {
            let len = items[index].len.unwrap_or(0).min(STAND_IN_LEN);
            Ok(file.write_all(&[0; STAND_IN_LEN as usize][..len as usize])?)
        };
        let built = self.build(ample.min(volume::MAX_BLOCKS) as u32, items, &mut stand_in)?;
        let Some((_, used)) = built else { return Ok(self.too_long()) };
        let lens = items.iter().filter_map(|item| item.len);
        let rest: u64 = lens.map(|len| blocks(len) - blocks(len.min(STAND_IN_LEN))).sum();
        let needed = (u64::from(used) + rest + refused).max(block_count + 1);
        let missing = (needed - block_count) << u8::from(self.layout.is_mirrored);
        let erase_size = u64::from(self.layout.block_len());
        Ok(format!(
            "{name} does not fit by {} ({}): it needs --size {}",
            size::show(missing * erase_size),
            count(missing, "erase block"),
            size::as_option(self.layout.len_for(needed)),
        ))
    }
}
