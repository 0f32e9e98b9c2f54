//! What the layer tells the application about the medium.

use core::cell::Cell;

/// What an uncorrectable codeword means, judging by the first unit of its erase block and by the
/// units in the 1 KiB of data after its own.
///
/// **Each class can be a rollback.** If the codeword was in a directory's log, littlefs has
/// silently gone back to the state before it. That is right if a power cut tore the codeword,
/// and a loss if not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
pub enum Loss {
    /// The block starts with data and valid data follows, so the codeword was once whole. In the
    /// block's first unit, what follows must have no error at all. No torn program leaves this,
    /// unless the medium keeps old data through an erase. A torn erase can, if it raised only a
    /// few bits.
    Damage,
    /// Only erased units follow: a write torn by a power cut, or damage to the last thing
    /// written. The two can't be told apart.
    TornOrLast,
    /// Neither: a torn erase, damage to the first unit of a block that is short or has other
    /// errors, or damage that goes on into the data after it. These can't be told apart either.
    UnreadableBlock,
}

/// What happened to a codeword.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
pub enum EventKind {
    /// A read corrected this many bits.
    Corrected(u32),
    /// A read found more errors than the code corrects.
    Uncorrectable(Loss),
    /// A program was refused because it did not read back within the tolerance.
    VerifyFailed,
    /// A program was refused because it would have built on a unit that has an error.
    AppendRefused,
}

/// Something that the layer met on the medium.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
pub struct Event {
    /// The erase block.
    pub block: u32,
    /// The physical offset in the block of the codeword, or of the refused unit.
    pub offset: u32,
    /// What happened.
    pub kind: EventKind,
}

/// Receives the layer's events. `()` ignores them and costs nothing, [`Health`] counts them,
/// any `FnMut(Event)` is called with them, and a pair passes them to both of its halves.
pub trait Observer {
    /// Takes one event.
    fn observe(&mut self, event: Event);

    /// Whether anyone looks at the events. If not, the layer saves the reads that sort a [`Loss`].
    fn is_listening(&self) -> bool {
        true
    }
}

impl Observer for () {
    fn observe(&mut self, _event: Event) {}

    fn is_listening(&self) -> bool {
        false
    }
}

impl<F: FnMut(Event)> Observer for F {
    fn observe(&mut self, event: Event) {
        self(event);
    }
}

impl<A: Observer, B: Observer> Observer for (A, B) {
    fn observe(&mut self, event: Event) {
        self.0.observe(event);
        self.1.observe(event);
    }

    fn is_listening(&self) -> bool {
        self.0.is_listening() || self.1.is_listening()
    }
}

/// Counts of events. A codeword counts each time it is read, and counts stop at `u32::MAX`.
///
/// Look at them after a mount and before the first write, which can make a rollback permanent.
/// `uncorrectable_codewords` above 0 is either a power cut's harmless trace or a rollback: only if
/// it is 0 was there none. `damaged` above 0 means that data is lost, unless it was in the stale
/// one of a directory's two blocks.
///
/// To read them while a filesystem holds the layer, give the layer a `&Cell<Health>`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "defmt-1", derive(defmt::Format))]
#[non_exhaustive]
// C programs see this as `struct eccbd_health`, so new counters go at the end.
#[repr(C)]
pub struct Health {
    /// Codewords that were corrected.
    pub corrected_codewords: u32,
    /// Bits that were corrected.
    pub corrected_bits: u32,
    /// The most bits corrected in one codeword.
    pub worst_codeword_bits: u32,
    /// Uncorrectable codewords: the sum of the next three.
    pub uncorrectable_codewords: u32,
    /// Those of class [`Loss::Damage`].
    pub damaged: u32,
    /// Those of class [`Loss::TornOrLast`]. A directory may have lost its last commit.
    pub torn_or_last: u32,
    /// Those of class [`Loss::UnreadableBlock`]. A directory may have lost a whole block of commits.
    pub in_unreadable_blocks: u32,
    /// Programs that were refused, for either reason.
    pub refused_programs: u32,
}

impl Observer for Health {
    fn observe(&mut self, event: Event) {
        let add = |counter: &mut u32, amount: u32| *counter = counter.saturating_add(amount);
        let counter = match event.kind {
            EventKind::Corrected(bits) => {
                add(&mut self.corrected_bits, bits);
                self.worst_codeword_bits = self.worst_codeword_bits.max(bits);
                &mut self.corrected_codewords
            }
            EventKind::Uncorrectable(loss) => {
                add(&mut self.uncorrectable_codewords, 1);
                match loss {
                    Loss::Damage => &mut self.damaged,
                    Loss::TornOrLast => &mut self.torn_or_last,
                    Loss::UnreadableBlock => &mut self.in_unreadable_blocks,
                }
            }
            EventKind::VerifyFailed | EventKind::AppendRefused => &mut self.refused_programs,
        };
        add(counter, 1);
    }
}

impl Observer for &Cell<Health> {
    fn observe(&mut self, event: Event) {
        let mut health = self.get();
        health.observe(event);
        self.set(health);
    }
}
