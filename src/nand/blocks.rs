//! Bad blocks: finding the table, making and saving it, and moving a block to its stand-in.
//!
//! ```text
//! |<------------- littlefs's blocks ------------->|<---------- reserve ---------->|
//! |  0  |  1  | bad |  3  |  ...                  | stand-ins ->  ...   <- tables |
//! ```
//!
//! Block n is the chip's block n unless the table gives it a stand-in, so nothing ever shifts.
//! Markers are read once, to make the table. Nothing is written on the strength of a change until
//! all three copies have it, so a power cut may leave either version.

use super::chip::{Chip, ChipGeometry, Report, Status};
use super::page::{MARKER_LEN, marker_pages};
use super::table::{self, Found, TABLE_BLOCKS, Table};
use crate::error::Error;

pub(super) type Outcome<T, C> = Result<T, Error<<C as Chip>::Error>>;

/// Takes a block's old place and its erased stand-in, and says whether the chip took its programs.
/// It refuses if no stand-in could be filled.
type Fill<'a, C, B> = dyn FnMut(&mut Pages<C, B>, u32, u32) -> Outcome<bool, C> + 'a;

/// A table's page is rewritten once more bits than this are outvoted. That is 12 a step: past what
/// any code takes for routine, and far from what could turn a vote.
const WORN_BITS: u32 = 48;

/// A marker with this many zeros is no flip.
const SOLID_MARKER_BITS: u32 = 4;

/// A chip, and room for one of its pages.
#[derive(Debug)]
pub(super) struct Pages<C, B> {
    pub(super) chip: C,
    pub(super) buffer: B,
    pub(super) geometry: ChipGeometry,
}

impl<C: Chip, B: AsMut<[u8]>> Pages<C, B> {
    pub(super) fn bytes(&mut self) -> &mut [u8] {
        self.buffer.as_mut().get_mut(..self.geometry.page_len()).unwrap_or(&mut [])
    }

    pub(super) fn read(&mut self, block: u32, page: u32) -> Outcome<Report, C> {
        let bytes = self.buffer.as_mut().get_mut(..self.geometry.page_len()).unwrap_or(&mut []);
        self.chip.read_page(block, page, bytes).map_err(Error::Device)
    }

    /// Whether the chip succeeded. A page of 0xFF is left erased: a chip with its own correction
    /// would store check bytes for it, and spoil them at the next program.
    pub(super) fn program(&mut self, block: u32, page: u32) -> Outcome<bool, C> {
        let bytes = self.buffer.as_mut().get_mut(..self.geometry.page_len()).unwrap_or(&mut []);
        Ok(bytes.iter().all(|&byte| byte == 0xFF)
            || self.chip.program_page(block, page, bytes).map_err(Error::Device)? == Status::Done)
    }

    /// Whether the chip succeeded.
    pub(super) fn erase(&mut self, block: u32) -> Outcome<bool, C> {
        Ok(self.chip.erase_block(block).map_err(Error::Device)? == Status::Done)
    }

    /// The most zeros in a marker of `block`.
    fn marker_zeros(&mut self, block: u32) -> Outcome<u32, C> {
        let (mut most, at) = (0, self.geometry.page_size() as usize);
        for page in marker_pages(&self.geometry) {
            self.read(block, page)?;
            most = most.max(self.bytes().get(at).map_or(0, |marker| marker.count_zeros()));
        }
        Ok(most)
    }

    /// Tries to give a block that holds no live data a marker.
    fn mark(&mut self, block: u32) -> Outcome<(), C> {
        self.erase(block)?;
        let at = self.geometry.page_size() as usize;
        self.bytes().fill(0xFF);
        self.bytes().iter_mut().skip(at).take(MARKER_LEN).for_each(|byte| *byte = 0);
        self.program(block, 0).map(drop)
    }

    /// Whether the first page of `block` has more zeros than flips explain, and is no table's.
    fn has_data(&mut self, block: u32) -> Outcome<bool, C> {
        self.read(block, 0)?;
        let len = self.geometry.page_size();
        let zeros: u32 = self.bytes().iter().take(len as usize).map(|b| b.count_zeros()).sum();
        Ok(zeros > len / 32 && !table::resembles(self.bytes()))
    }
}

/// How the table in RAM stands to the chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// The chip has not been asked, or a failure has left the two in doubt.
    Unread,
    /// The chip has no table and no stand-ins. The first write makes a table.
    Absent,
    /// The chip has no table, but data where stand-ins would be. Any block may be the wrong one.
    Lost,
    /// The chip has it, but a copy is missing or worn. The first write saves it again.
    Frail,
    Saved,
    /// No table is kept, and there is no reserve. Markers alone outlast a reboot.
    Unkept,
}

/// What is known of a chip's bad blocks.
#[derive(Debug)]
pub(super) struct Blocks {
    table: Table,
    /// The blocks with the two latest copies, the later first.
    latest: [Option<u32>; 2],
    state: State,
}

impl Blocks {
    pub(super) fn new(block_count: u32, keeps_table: bool) -> Self {
        let state = if keeps_table { State::Unread } else { State::Unkept };
        Self { table: Table::new(block_count), latest: [None; 2], state }
    }

    pub(super) fn is_lost(&self) -> bool {
        self.state == State::Lost
    }

    /// The table, which is read from the chip if need be.
    pub(super) fn table<C: Chip>(
        &mut self,
        pages: &mut Pages<C, impl AsMut<[u8]>>,
    ) -> Outcome<&Table, C> {
        if self.state == State::Unread {
            self.load(pages)?;
        }
        if self.is_lost() { Err(Error::Uncorrectable) } else { Ok(&self.table) }
    }

    /// Makes a new table if the old one is lost.
    pub(super) fn start_afresh<C: Chip>(
        &mut self,
        pages: &mut Pages<C, impl AsMut<[u8]>>,
    ) -> Outcome<(), C> {
        match self.table(pages) {
            Err(Error::Uncorrectable) => self.change(pages, Self::survey),
            other => other.map(drop),
        }
    }

    /// Where a program or an erase of `block` goes, or `None` if that block is bad.
    pub(super) fn target<C: Chip>(
        &mut self,
        pages: &mut Pages<C, impl AsMut<[u8]>>,
        block: u32,
        is_erase: bool,
    ) -> Outcome<Option<u32>, C> {
        self.table(pages)?;
        match self.state {
            State::Absent => self.change(pages, Self::survey)?,
            State::Frail => self.change(pages, Self::save)?,
            // littlefs could not go round one of its first two blocks, so those may have a flip.
            State::Unkept if is_erase && pages.marker_zeros(block)? > u32::from(block < 2) => {
                return Err(Error::Refused);
            }
            _ => {}
        }
        Ok(Some(self.table.locate(block)).filter(|&place| !self.table.is_bad(place)))
    }

    /// Retires the place of `block`, and gives it a stand-in.
    pub(super) fn replace<C: Chip, B: AsMut<[u8]>>(
        &mut self,
        pages: &mut Pages<C, B>,
        block: u32,
        is_erase: bool,
        fill: &mut Fill<C, B>,
    ) -> Outcome<(), C> {
        if self.state == State::Unkept {
            self.table.retire(block);
            if is_erase {
                pages.mark(block)?;
            }
            return Err(Error::Refused);
        }
        let known = self.table.len();
        let is_moved = self.change(pages, |blocks, pages| {
            let is_moved = blocks.find_stand_in(pages, block, fill)?;
            if is_moved || blocks.table.len() != known {
                blocks.save(pages)?;
            }
            Ok(is_moved)
        })?;
        if is_moved { Ok(()) } else { Err(Error::Refused) }
    }

    /// Runs something that ends with the table saved. If it fails, what it learnt is forgotten: a
    /// chip that is write-protected, or short of power, fails in blocks that are good.
    fn change<T, C: Chip, B: AsMut<[u8]>>(
        &mut self,
        pages: &mut Pages<C, B>,
        change: impl FnOnce(&mut Self, &mut Pages<C, B>) -> Outcome<T, C>,
    ) -> Outcome<T, C> {
        let outcome = change(self, pages);
        self.state = if outcome.is_ok() { State::Saved } else { State::Unread };
        outcome
    }

    fn find_stand_in<C: Chip, B: AsMut<[u8]>>(
        &mut self,
        pages: &mut Pages<C, B>,
        block: u32,
        fill: &mut Fill<C, B>,
    ) -> Outcome<bool, C> {
        let old = self.table.locate(block);
        let mut failed = old;
        while let Some(new) = self.table.retire(failed).and_then(|()| self.table.offer(block)) {
            match pages.erase(new).and_then(|erased| Ok(erased && fill(pages, old, new)?)) {
                Ok(true) => return Ok(self.table.assign(block, new).is_some()),
                Ok(false) => failed = new,
                Err(Error::Refused) => break,
                Err(error) => return Err(error),
            }
        }
        Ok(false)
    }

    /// Takes the latest table in the reserve. Tables lie above all stand-ins, so going down it
    /// knows each stand-in before it gets there, and no file can pass for a table.
    fn load<C: Chip>(&mut self, pages: &mut Pages<C, impl AsMut<[u8]>>) -> Outcome<(), C> {
        let reserve = table::reserve(pages.geometry.block_count());
        (self.table, self.latest) = (Table::new(reserve.end), [None; 2]);
        let (mut sequences, mut sound_copies, mut remains) = ([0; 2], 0, None);
        for block in reserve.clone().rev() {
            if !self.table.is_free(block) {
                continue;
            }
            let report = pages.read(block, 0)?;
            match self.table.read(pages.bytes()) {
                Found::Table { sequence, outvoted } => {
                    if sequence > sequences[0] {
                        (self.latest, sequences) =
                            ([Some(block), self.latest[0]], [sequence, sequences[0]]);
                        sound_copies = 0;
                    } else if sequence > sequences[1] {
                        (self.latest[1], sequences[1]) = (Some(block), sequence);
                    }
                    let is_sound = outvoted <= WORN_BITS && report != Report::Failed;
                    sound_copies += usize::from(is_sound && sequence == sequences[0]);
                }
                Found::Remains => remains = Some(block),
                Found::Other => {}
            }
        }
        self.state = if self.latest[0].is_none() {
            if has_stand_ins(pages)? { State::Lost } else { State::Absent }
        } else if sound_copies < self.table.holders()
            || remains.is_some_and(|block| self.table.is_free(block))
        {
            // The next number may belong to a torn copy that will one day read whole.
            self.table.advance();
            State::Frail
        } else {
            State::Saved
        };
        Ok(())
    }

    /// Makes the first table, from the markers.
    fn survey<C: Chip>(&mut self, pages: &mut Pages<C, impl AsMut<[u8]>>) -> Outcome<(), C> {
        // Going down, it knows the reserve's bad blocks before it takes a stand-in.
        let reserve = table::reserve(pages.geometry.block_count());
        for block in (0..reserve.end).rev() {
            let zeros = pages.marker_zeros(block)?;
            if zeros > 0 {
                self.table.retire(block).ok_or(Error::Refused)?;
            }
            // A faint marker may be a flip in a block that a programmer has filled. It is never
            // written, but keeps its place until littlefs next writes to it.
            if zeros >= SOLID_MARKER_BITS && block < reserve.start {
                self.find_stand_in(pages, block, &mut |_, _, _| Ok(true))?;
            }
        }
        self.save(pages)
    }

    /// Writes each copy over the oldest that there is.
    fn save<C: Chip>(&mut self, pages: &mut Pages<C, impl AsMut<[u8]>>) -> Outcome<(), C> {
        self.table.advance();
        let mut copies = 0;
        while copies < self.table.holders() {
            let unused = self.table.free().rfind(|&block| !self.latest.contains(&Some(block)));
            let is_spare =
                |&block: &u32| Some(block) != self.latest[0] && self.table.is_free(block);
            let older = self.latest[1].filter(is_spare);
            let block = unused.or(older).ok_or(Error::Refused)?;
            self.table.write(pages.bytes());
            if pages.erase(block)? && pages.program(block, 0)? {
                (self.latest, copies) = ([Some(block), self.latest[0]], copies + 1);
            } else {
                self.table.retire(block).ok_or(Error::Refused)?;
                self.table.advance();
                copies = 0;
            }
        }
        Ok(())
    }
}

/// Whether a chip with no table has data in the part of its reserve that no table would use.
fn has_stand_ins<C: Chip>(pages: &mut Pages<C, impl AsMut<[u8]>>) -> Outcome<bool, C> {
    let mut good = 0;
    for block in table::reserve(pages.geometry.block_count()).rev() {
        if pages.marker_zeros(block)? == 0 {
            good += 1;
            if good > TABLE_BLOCKS && pages.has_data(block)? {
                return Ok(true);
            }
        }
    }
    Ok(false)
}
