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

use super::chip::{Chip, Report};
use super::pages::{Outcome, Pages};
use super::table::{self, Found, TABLE_BLOCKS, Table};
use crate::error::Error;

/// Takes a block's old place and its erased stand-in, and says whether the chip took its programs.
/// It refuses if no stand-in could be filled.
type Fill<'a, C, B> = dyn FnMut(&mut Pages<C, B>, u32, u32) -> Outcome<bool, C> + 'a;

/// A table's page is rewritten once more bits than this are outvoted. That is 12 a step: past what
/// any code takes for routine, and far from what could turn a vote.
const WORN_BITS: u32 = 48;

/// A marker with this many zeros is no flip.
const SOLID_MARKER_BITS: u32 = 4;

/// How the table in RAM stands to the chip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// The chip has not been asked, or a failure has left the two in doubt.
    Unread,
    /// The chip has no table and no stand-ins. The first write makes a table. Until there is a
    /// witness, it may only have been asleep.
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

    /// Reads a page of `block`, from wherever that lies.
    pub(super) fn read<C: Chip>(
        &mut self,
        pages: &mut Pages<C, impl AsMut<[u8]>>,
        block: u32,
        page: u32,
    ) -> Outcome<Report, C> {
        let place = self.table(pages)?.locate(block);
        let may_have_slept = self.state == State::Absent && pages.witness.is_none();
        let mut report = pages.read(place, page)?;
        if pages.is_all(0) {
            report = pages.read_awake(place, page)?;
        }
        if may_have_slept && pages.witness.is_some() {
            self.confirm_absence(pages)?;
            report = pages.read(place, page)?;
        }
        Ok(report)
    }

    /// Looks again, now that the chip is awake. If it has a table after all, what has been read
    /// from it was false, and the caller must not go on.
    fn confirm_absence<C: Chip>(
        &mut self,
        pages: &mut Pages<C, impl AsMut<[u8]>>,
    ) -> Outcome<(), C> {
        self.load(pages)?;
        if self.state == State::Absent { Ok(()) } else { Err(Error::Uncorrectable) }
    }

    /// Makes a new table if the old one is lost.
    pub(super) fn start_afresh<C: Chip>(
        &mut self,
        pages: &mut Pages<C, impl AsMut<[u8]>>,
    ) -> Outcome<(), C> {
        match self.table(pages).map(drop) {
            Err(_) if self.is_lost() => self.change(pages, Self::survey),
            other => other,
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
            State::Absent => {
                if pages.witness.is_none() {
                    make_witness(pages)?;
                    self.confirm_absence(pages)?;
                }
                self.change(pages, Self::survey)?;
            }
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
            match pages.erase_awake(new).and_then(|erased| Ok(erased && fill(pages, old, new)?)) {
                Ok(true) => return Ok(self.table.assign(block, new).is_some()),
                Ok(false) => failed = new,
                Err(Error::Refused) => break,
                Err(error) => return Err(error),
            }
        }
        Ok(false)
    }

    /// Reads the table, a second time if the chip may have woken up after its place was passed.
    fn load<C: Chip>(&mut self, pages: &mut Pages<C, impl AsMut<[u8]>>) -> Outcome<(), C> {
        self.state = State::Unread;
        let had_witness = pages.witness.is_some();
        let state = self.search(pages)?;
        let has_woken = self.latest[0].is_none() && !had_witness && pages.witness.is_some();
        self.state = if has_woken { self.search(pages)? } else { state };
        Ok(())
    }

    /// Takes the latest table in the reserve. Tables lie above all stand-ins, so going down it
    /// knows each stand-in before it gets there, and no file can pass for a table.
    fn search<C: Chip>(&mut self, pages: &mut Pages<C, impl AsMut<[u8]>>) -> Outcome<State, C> {
        let reserve = table::reserve(pages.geometry.block_count());
        (self.table, self.latest) = (Table::new(reserve.end), [None; 2]);
        let (mut sequences, mut sound_copies, mut remains) = ([0; 2], 0, None);
        for block in reserve.clone().rev() {
            if !self.table.is_free(block) {
                continue;
            }
            // A block that failed may still hold an old table, so a later one must not be missed.
            let is_settled = sound_copies >= TABLE_BLOCKS;
            let report =
                if is_settled { pages.read(block, 0) } else { pages.read_awake(block, 0) }?;
            match self.table.read(pages.bytes()) {
                Found::Table { sequence, outvoted } => {
                    if sequence > sequences[0] {
                        (self.latest, sequences) =
                            ([Some(block), self.latest[0]], [sequence, sequences[0]]);
                        (sound_copies, pages.witness) = (0, Some((block, 0)));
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
        Ok(if self.latest[0].is_none() {
            if has_stand_ins(pages)? { State::Lost } else { State::Absent }
        } else if sound_copies < self.table.holders()
            || remains.is_some_and(|block| self.table.is_free(block))
        {
            // The next number may belong to a torn copy that will one day read whole.
            self.table.advance();
            State::Frail
        } else {
            State::Saved
        })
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
            let is_erased = pages.erase_awake(block)?;
            self.table.write(pages.bytes());
            if is_erased && pages.program_awake(block, 0)? {
                pages.witness = Some((block, 0));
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

/// Shows that a chip that reads as blank is awake, by a write where the first copy of its table
/// would lie. If it has one after all, the other copies remain. The page is no chip's table.
fn make_witness<C: Chip>(pages: &mut Pages<C, impl AsMut<[u8]>>) -> Outcome<(), C> {
    for block in table::reserve(pages.geometry.block_count()).rev() {
        let zeros = pages.marker_zeros(block)?;
        pages.read(block, 0)?;
        if pages.witness.is_some() {
            return Ok(());
        }
        Table::new(0).write(pages.bytes());
        if zeros == 0 && pages.erase(block)? && pages.program_awake(block, 0)? {
            return Ok(());
        }
    }
    Err(Error::Refused)
}

/// Whether a chip with no table has data in the part of its reserve that no table would use.
fn has_stand_ins<C: Chip>(pages: &mut Pages<C, impl AsMut<[u8]>>) -> Outcome<bool, C> {
    let mut good = 0;
    for block in table::reserve(pages.geometry.block_count()).rev() {
        if pages.marker_zeros(block)? == 0 {
            good += 1;
            if good > TABLE_BLOCKS {
                pages.read_awake(block, 0)?;
                if pages.is_written() && !table::resembles(pages.bytes()) {
                    return Ok(true);
                }
            }
        }
    }
    Ok(false)
}
