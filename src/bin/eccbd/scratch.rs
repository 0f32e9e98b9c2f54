//! A medium in a temporary file, so that an image of any size is built in little memory.

use crate::layout::Layout;
use anyhow::{Result, ensure};
use eccbd::internal::mount::{Lower, Mirror};
use eccbd::{Device, Geometry};
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

/// Enough for a directory's pair, and the last two blocks of a file.
const CACHED_BLOCKS: usize = 4;

struct Cached {
    block: u32,
    bytes: Vec<u8>,
    is_changed: bool,
}

pub struct Scratch {
    file: File,
    geometry: Geometry,
    erased: u8,
    /// Which blocks the file holds. The others are erased.
    is_stored: Vec<bool>,
    /// Blocks that can't be written, and that littlefs goes round.
    pub refused: Vec<u32>,
    /// The block that was used last comes first.
    cache: VecDeque<Cached>,
    /// littlefs can't carry the reason for a failure, so it is kept here.
    pub first_error: Option<io::Error>,
}

impl Scratch {
    pub fn new(folder: &Path, layout: &Layout, block_count: u32) -> Result<Self> {
        let Layout { unit_len, erase_size, .. } = *layout;
        Ok(Self {
            file: tempfile::tempfile_in(folder)?,
            geometry: Geometry::new(1, unit_len, erase_size, block_count)?,
            erased: layout.erased_byte(),
            is_stored: vec![false; block_count as usize],
            refused: Vec::new(),
            cache: VecDeque::new(),
            first_error: None,
        })
    }

    /// The blocks that end the two sides of a whole mirror, as the library writes them.
    pub fn records(layout: &Layout, usable: u32) -> Result<[Vec<u8>; 2]> {
        let count = 2 * (usable + 1);
        let mut medium = Self::new(&std::env::temp_dir(), layout, count)?;
        let written = Mirror::new(&mut medium, count, vec![0; layout.unit_len as usize])?.sync();
        ensure!(written.is_ok(), "cannot make the mirror's records");
        Ok([medium.bytes(usable)?.to_vec(), medium.bytes(count - 1)?.to_vec()])
    }

    pub fn bytes(&mut self, block: u32) -> io::Result<&[u8]> {
        Ok(&self.load(block)?.bytes)
    }

    fn load(&mut self, block: u32) -> io::Result<&mut Cached> {
        match self.cache.iter().position(|cached| cached.block == block) {
            Some(0) => {}
            Some(index) => self.cache.make_contiguous()[..=index].rotate_right(1),
            None => {
                self.evict()?;
                let mut bytes = vec![self.erased; self.geometry.erase_size() as usize];
                if self.is_stored[block as usize] {
                    self.seek(block)?.read_exact(&mut bytes)?;
                }
                self.cache.push_front(Cached { block, bytes, is_changed: false });
            }
        }
        Ok(&mut self.cache[0])
    }

    fn evict(&mut self) -> io::Result<()> {
        if self.cache.len() == CACHED_BLOCKS
            && let Some(Cached { block, bytes, is_changed: true }) = self.cache.pop_back()
        {
            self.seek(block)?.write_all(&bytes)?;
            self.is_stored[block as usize] = true;
        }
        Ok(())
    }

    fn seek(&mut self, block: u32) -> io::Result<&mut File> {
        self.file
            .seek(SeekFrom::Start(u64::from(block) * u64::from(self.geometry.erase_size())))?;
        Ok(&mut self.file)
    }

    fn with(&mut self, block: u32, action: impl FnOnce(&mut Cached)) -> Result<(), ()> {
        let result = self.load(block).map(action);
        result.map_err(|error| _ = self.first_error.get_or_insert(error))
    }
}

/// The layer above, or littlefs, checks each range.
impl Lower for &mut Scratch {}

impl Device for Scratch {
    type Error = ();

    fn geometry(&self) -> Geometry {
        self.geometry
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), ()> {
        self.with(block, |cached| {
            data.copy_from_slice(&cached.bytes[offset as usize..][..data.len()])
        })
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), ()> {
        self.with(block, |cached| {
            cached.bytes[offset as usize..][..data.len()].copy_from_slice(data);
            cached.is_changed = true;
        })
    }

    fn erase(&mut self, block: u32) -> Result<(), ()> {
        if self.refused.contains(&block) {
            return Err(());
        }
        let erased = self.erased;
        self.with(block, |cached| {
            cached.bytes.fill(erased);
            cached.is_changed = true;
        })
    }
}
