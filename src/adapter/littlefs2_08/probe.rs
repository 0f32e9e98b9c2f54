//! How a scrub reaches the storage while littlefs2 holds it.

use crate::layer::remains::{self, Remains};
use crate::{Event, EventKind, Loss, Observer};
use core::sync::atomic::{AtomicU32, Ordering::Relaxed};
use littlefs2::io;

/// No block has this number, since littlefs keeps it for a null pointer.
const NO_BLOCK: u32 = u32::MAX;
/// In place of a block: every block takes writes.
const ANY_BLOCK: u32 = u32::MAX - 1;

/// In place of a tripwire: the scrub is not writing.
const IDLE: u32 = 0;
/// In place of a tripwire: nothing more may be written.
const HALTED: u32 = 1;
/// In place of a tripwire: the next read halts the work, whatever it meets.
const ANY_READ: u32 = 2;

/// The link between a [`Scrub`](super::Scrub) and the one storage that it works on. It can be a
/// `static`.
///
/// Through it the scrub sees which blocks needed correction, and refuses the writes that littlefs
/// answers by moving data. Between steps it refuses nothing.
#[derive(Debug)]
pub struct Probe {
    /// The last two blocks read, the latest first.
    recent: [Seen; 2],
    /// Blocks 0 and 1.
    superblock: [Seen; 2],
    worst: Word,
    worst_in_this_read: Word,
    /// The least harm that halts the work in hand, or `IDLE`, or `HALTED`.
    tripwire: Word,
    /// The only block that takes writes.
    writable: Word,
    unerasable: Word,
    /// Not 0 while a scrub's step runs.
    is_in_step: Word,
}

/// What the reads of one block have shown.
#[derive(Debug)]
struct Seen {
    block: Word,
    harm: Word,
    revision: Word,
    /// Not 0 if [`Remains::is_spoilt_alone`].
    is_spoilt_alone: Word,
}

impl Seen {
    const fn new() -> Self {
        Self {
            block: Word::new(NO_BLOCK),
            harm: Word::new(0),
            revision: Word::new(0),
            is_spoilt_alone: Word::new(0),
        }
    }

    fn words(&self) -> [&Word; 4] {
        [&self.block, &self.harm, &self.revision, &self.is_spoilt_alone]
    }

    fn start(&self, block: u32) {
        self.words().iter().for_each(|word| word.set(0));
        self.block.set(block);
    }

    fn swap(&self, other: &Self) {
        for (ours, theirs) in self.words().into_iter().zip(other.words()) {
            let value = ours.get();
            ours.set(theirs.get());
            theirs.set(value);
        }
    }

    /// The harm in this block, given the other block of its pair.
    fn harm_beside(&self, partner: &Self) -> Harm {
        let is_spoilt_alone = self.is_spoilt_alone.get() != 0;
        let remains = Remains { revision: self.revision.get(), is_spoilt_alone };
        match Harm(self.harm.get()) {
            Harm::UNREADABLE if remains.may_be_newer_than(partner.revision.get()) => Harm::DAMAGED,
            harm => harm,
        }
    }
}

/// Atomic only so that a probe is `Sync`. Its users take turns, because they share a filesystem.
#[derive(Debug)]
struct Word(AtomicU32);

impl Word {
    const fn new(value: u32) -> Self {
        Self(AtomicU32::new(value))
    }

    fn get(&self) -> u32 {
        self.0.load(Relaxed)
    }

    fn set(&self, value: u32) {
        self.0.store(value, Relaxed);
    }

    fn raise(&self, value: u32) {
        self.set(self.get().max(value));
    }
}

/// The worst codeword among some reads: its corrected bits, or one of the constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Harm(pub(super) u32);

impl Harm {
    /// Uncorrectable, as a torn write leaves it.
    pub(super) const TORN: Self = Self(u32::MAX - 3);
    /// Uncorrectable, as a torn erase leaves it.
    const UNREADABLE: Self = Self(u32::MAX - 2);
    /// Uncorrectable, though once whole.
    pub(super) const DAMAGED: Self = Self(u32::MAX - 1);
    /// More than any read meets.
    pub(super) const UNREACHABLE: Self = Self(u32::MAX);
}

/// The two blocks in which littlefs keeps a part of a directory.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pair {
    /// The block with the current log.
    pub(super) current: u32,
    /// The block that the next compaction erases.
    pub(super) spare: u32,
    pub(super) harm: Harm,
}

impl Pair {
    pub(super) const fn superblock(harm: Harm) -> Self {
        Self { current: 0, spare: 1, harm }
    }

    /// The same before and after a compaction, and different for each pair.
    pub(super) fn name(&self) -> u32 {
        self.current.min(self.spare)
    }
}

impl Probe {
    /// A probe that has seen nothing.
    pub const fn new() -> Self {
        Self {
            recent: [const { Seen::new() }; 2],
            superblock: [const { Seen::new() }; 2],
            worst: Word::new(0),
            worst_in_this_read: Word::new(0),
            tripwire: Word::new(IDLE),
            writable: Word::new(ANY_BLOCK),
            unerasable: Word::new(NO_BLOCK),
            is_in_step: Word::new(0),
        }
    }

    /// Forgets all reads so far.
    pub(super) fn clear(&self) {
        self.recent.iter().chain(&self.superblock).for_each(|seen| seen.start(NO_BLOCK));
        self.worst.set(0);
    }

    /// Runs a scrub's step. Only then is an unreadable block worth the reads that examine it.
    pub(super) fn in_step<T>(&self, step: impl FnOnce() -> T) -> T {
        self.is_in_step.set(1);
        let outcome = step();
        self.is_in_step.set(0);
        outcome
    }

    /// Where the block that is being read is recorded.
    fn records(&self) -> impl Iterator<Item = &Seen> {
        let [latest, _] = &self.recent;
        core::iter::once(latest).chain(self.superblock.get(latest.block.get() as usize))
    }

    pub(super) fn worst(&self) -> Harm {
        Harm(self.worst.get())
    }

    pub(super) fn worst_in_superblock(&self) -> Harm {
        let [first, second] = &self.superblock;
        first.harm_beside(second).max(second.harm_beside(first))
    }

    /// The pair in which a look-up ended. littlefs reads the start of both blocks, and then the
    /// whole of the current log. `None` if the reads did not pass this probe.
    pub(super) fn last_pair(&self) -> Option<Pair> {
        let [current, spare] = &self.recent;
        let harm = match Harm(current.harm.get()) {
            // This block starts with a whole commit, so its erase was not torn.
            Harm::UNREADABLE => Harm::DAMAGED,
            harm => harm.max(spare.harm_beside(current)),
        };
        let (current, spare) = (current.block.get(), spare.block.get());
        (spare != NO_BLOCK).then_some(Pair { current, spare, harm })
    }

    /// Runs `work`, and halts it if a read meets `tripwire`, before littlefs can take that read
    /// for the end of a log and build on an older state. `None` if it was halted.
    pub(super) fn guarding<T>(&self, tripwire: Harm, work: impl FnOnce() -> T) -> Option<T> {
        self.tripwire.set(tripwire.0);
        let outcome = work();
        let was_halted = self.is_halted();
        self.tripwire.set(IDLE);
        self.writable.set(ANY_BLOCK);
        self.unerasable.set(NO_BLOCK);
        (!was_halted).then_some(outcome)
    }

    /// Runs `work`, and halts it at its first read. `None` if it made one.
    pub(super) fn without_reading<T>(&self, work: impl FnOnce() -> T) -> Option<T> {
        self.guarding(Harm(ANY_READ), work)
    }

    /// Replaces the tripwire of the guarded work.
    pub(super) fn move_tripwire(&self, tripwire: Harm) {
        if !self.is_halted() {
            self.tripwire.set(tripwire.0);
        }
    }

    /// Fails every write for the rest of the guarded work.
    pub(super) fn halt(&self) {
        self.tripwire.set(HALTED);
    }

    pub(super) fn is_halted(&self) -> bool {
        self.tripwire.get() == HALTED
    }

    /// Refuses appends for the rest of the guarded work, so that littlefs compacts each pair that
    /// it changes. If it is to `leave` a block as well, the first erase of that is refused.
    pub(super) fn force_compaction(&self, leave: Option<u32>) {
        self.writable.set(NO_BLOCK);
        self.unerasable.set(leave.unwrap_or(NO_BLOCK));
    }

    /// A commit that has begun must not be halted: littlefs can't undo half a move.
    fn will_change(&self) -> io::Result<()> {
        if self.writable.get() != ANY_BLOCK {
            self.move_tripwire(Harm::UNREACHABLE);
        }
        if self.is_halted() { Err(io::Error::IO) } else { Ok(()) }
    }
}

impl Default for Probe {
    fn default() -> Self {
        Self::new()
    }
}

/// What [`Protected`](super::Protected) tells a probe, and asks of it. `()` stands for none.
pub trait Tap: Copy {
    fn hear(self, _event: Event) {}

    fn is_present(self) -> bool {
        false
    }

    fn will_read(self, _block: u32) {}

    /// Shows the data at the start of the block that is being read.
    fn saw_start(self, _data: &[u8]) {}

    /// Offers a closer look at the block that is being read.
    fn examine(self, _remains: impl FnOnce() -> (u32, bool)) {}

    fn did_read(self) -> io::Result<()> {
        Ok(())
    }

    fn will_write(self, _block: u32) -> io::Result<()> {
        Ok(())
    }

    fn will_erase(self, _block: u32) -> io::Result<()> {
        Ok(())
    }
}

impl Tap for () {}

impl Tap for &Probe {
    fn hear(self, event: Event) {
        let Harm(harm) = match event.kind {
            EventKind::Corrected(bits) => Harm(bits),
            EventKind::Uncorrectable(Loss::Damage) => Harm::DAMAGED,
            EventKind::Uncorrectable(Loss::TornOrLast) => Harm::TORN,
            EventKind::Uncorrectable(_) => Harm::UNREADABLE,
            _ => return,
        };
        self.records().for_each(|seen| seen.harm.raise(harm));
        self.worst.raise(harm);
        self.worst_in_this_read.raise(harm);
    }

    fn is_present(self) -> bool {
        true
    }

    fn will_read(self, block: u32) {
        self.worst_in_this_read.set(0);
        let [latest, earlier] = &self.recent;
        if latest.block.get() != block {
            latest.swap(earlier);
        }
        if latest.block.get() != block {
            latest.start(block);
        }
    }

    fn saw_start(self, data: &[u8]) {
        self.records().for_each(|seen| seen.revision.set(remains::revision(data)));
    }

    fn examine(self, remains: impl FnOnce() -> (u32, bool)) {
        if self.is_in_step.get() != 0 && Harm(self.worst_in_this_read.get()) == Harm::UNREADABLE {
            let (revision, is_spoilt_alone) = remains();
            for seen in self.records() {
                seen.revision.set(revision);
                seen.is_spoilt_alone.set(is_spoilt_alone.into());
            }
        }
    }

    fn did_read(self) -> io::Result<()> {
        let (harm, tripwire) = (Harm(self.worst_in_this_read.get()), self.tripwire.get());
        if tripwire != ANY_READ && (harm < Harm::TORN || tripwire == IDLE) {
            return Ok(());
        }
        if tripwire == ANY_READ || harm >= Harm(tripwire) {
            self.halt();
            return Err(io::Error::IO);
        }
        // Even if the layer passes it up: a copy would get valid check bytes.
        Err(io::Error::CORRUPTION)
    }

    fn will_write(self, block: u32) -> io::Result<()> {
        self.will_change()?;
        let is_writable = [ANY_BLOCK, block].contains(&self.writable.get());
        if is_writable { Ok(()) } else { Err(io::Error::CORRUPTION) }
    }

    fn will_erase(self, block: u32) -> io::Result<()> {
        self.will_change()?;
        if self.unerasable.get() == block {
            self.unerasable.set(NO_BLOCK);
            return Err(io::Error::CORRUPTION);
        }
        if self.writable.get() != ANY_BLOCK {
            self.writable.set(block);
        }
        Ok(())
    }
}

/// Passes the layer's events to a [`Tap`].
#[derive(Clone, Copy)]
pub(super) struct Listener<P>(pub(super) P);

impl<P: Tap> Observer for Listener<P> {
    fn observe(&mut self, event: Event) {
        self.0.hear(event);
    }

    fn is_listening(&self) -> bool {
        self.0.is_present()
    }
}
