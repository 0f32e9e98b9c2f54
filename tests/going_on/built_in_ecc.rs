//! Flash with its own ECC, whose driver fails a read of a torn word, or even of an erased one.

use crate::common::bindings::*;
use crate::common::{Disk, DriverError, Firmware};
use crate::life::{assert_each, during, ensure, first_seed, sample};
use eccbd::sim::{Flash, Tear};
use eccbd::{Device, Geometry};
use std::cell::RefCell;
use std::ffi::c_int;
use std::rc::Rc;

const WORD: usize = 32;
const BLOCK: usize = 1024;

#[derive(Clone)]
struct Checking {
    flash: Flash,
    /// What a read of each word returns.
    results: Rc<RefCell<Vec<c_int>>>,
    torn: c_int,
    erased: c_int,
}

impl Checking {
    fn words(&self, block: u32, offset: u32, len: usize) -> std::ops::Range<usize> {
        let start = block as usize * BLOCK + offset as usize;
        start / WORD..(start + len) / WORD
    }

    fn boot(&self) -> Firmware {
        Firmware::new(Disk::new(self.clone()).with(|lfs| lfs.cache_size = 64))
    }
}

impl Device for Checking {
    type Error = DriverError;

    fn geometry(&self) -> Geometry {
        self.flash.geometry()
    }

    fn read(&mut self, block: u32, offset: u32, data: &mut [u8]) -> Result<(), DriverError> {
        self.flash.read(block, offset, data)?;
        let results = &self.results.borrow()[self.words(block, offset, data.len())];
        results.iter().find(|&&it| it != 0).map_or(Ok(()), |&error| Err(DriverError(error)))
    }

    fn program(&mut self, block: u32, offset: u32, data: &[u8]) -> Result<(), DriverError> {
        self.flash.sync()?;
        let (outcome, words) =
            (self.flash.program(block, offset, data), self.words(block, offset, data.len()));
        let stored = self.flash.damage(|cells| cells[words.start * WORD..][..data.len()].to_vec());
        for (word, (stored, meant)) in words.zip(stored.chunks(WORD).zip(data.chunks(WORD))) {
            self.results.borrow_mut()[word] = if stored == meant { 0 } else { self.torn };
            if stored != meant {
                break;
            }
        }
        Ok(outcome?)
    }

    fn erase(&mut self, block: u32) -> Result<(), DriverError> {
        self.flash.sync()?;
        let outcome = self.flash.erase(block);
        let result = if outcome.is_ok() { self.erased } else { self.torn };
        self.results.borrow_mut()[self.words(block, 0, BLOCK)].fill(result);
        Ok(outcome?)
    }
}

/// What reads of torn and of erased words return.
const KINDS: [(c_int, c_int); 3] =
    [(LFS_ERR_IO, 0), (LFS_ERR_CORRUPT, 0), (LFS_ERR_CORRUPT, LFS_ERR_CORRUPT)];

fn chip((torn, erased): (c_int, c_int), seed: u64) -> Checking {
    let flash = Flash::new(Geometry::new(WORD as u32, WORD as u32, BLOCK as u32, 16).unwrap());
    let results = Rc::new(RefCell::new(vec![erased; 16 * BLOCK / WORD]));
    Checking {
        flash: flash.with_seed(first_seed() + seed).with_write_once_words(),
        results,
        torn,
        erased,
    }
}

#[test]
fn it_formats_and_a_torn_word_costs_no_synced_count() {
    assert_each(
        sample(KINDS.into_iter().flat_map(|kind| (0..90).map(move |it| (kind, it))), 2),
        |&(kind, writes)| {
            let chip = chip(kind, writes);
            let firmware = chip.boot();
            let fs = during("the first start", firmware.mount_or_format())?;
            during("a write", fs.write("count", &[0]))?;
            chip.flash.cut_power_after(writes, Tear::Prefix);
            let cut = (1..=255).find(|&count| fs.write("count", &[count]).is_err()).unwrap();
            ensure(!chip.flash.has_power(), "a write failed")?;
            chip.flash.restore_power();
            let firmware = chip.boot();
            let fs = during("the start", firmware.mount_or_format())?;
            let count = during("the read", fs.read("count"))?;
            ensure(count == [cut - 1] || count == [cut], "the count is wrong")?;
            (0..40).try_for_each(|count| during("a later write", fs.write("count", &[count])))
        },
    );
}

#[test]
fn an_allowed_format_works_whatever_the_old_words_give() {
    assert_each(KINDS, |&kind| {
        let chip = chip(kind, 0);
        chip.results.borrow_mut().fill(kind.0);
        let firmware = chip.boot();
        firmware.allow_format();
        during("the format", firmware.format())?;
        let fs = during("the mount", firmware.mount())?;
        during("a write", fs.mkdir("d").and(fs.write("d/file", &[1; 3000])))
    });
}
