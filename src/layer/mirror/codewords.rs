//! Choosing between two readings of one codeword. Nothing here does I/O.

use crate::layer::EventKind;
use crate::layer::unit::is_all;

/// A unit that reads back with at most so many bits wrong is left for its writer to judge.
pub(super) const MOST_WRONG_BITS: u32 = 8;
/// At most so many differing bits are tried, which takes 2^12 encodings.
const MOST_TRIED: usize = 12;
/// Of the check bits, so many are not spent on tries. A false fit is then one in a million.
const SURE_BITS: usize = 20;

/// How a read uses the two sides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Look {
    /// A codeword that is clean on the lower side will do.
    Quick,
    /// It compares the two.
    Both,
    /// The same, but what is erased gives way to anything else. That may be a write that a power cut
    /// has left on one side, and that another reading will give.
    Keen,
}

/// The layer's code and observer, as it lends them to a mirror.
pub trait Checker {
    /// The bytes in a codeword, its check bytes, the errors that are corrected in it, and the bits in
    /// one error.
    fn sizes(&self) -> [usize; 4];

    /// Corrects a codeword, and returns the bits changed. If it can't, it changes nothing.
    fn decode(&mut self, codeword: &mut [u8]) -> Option<u32>;

    /// Sets a codeword's check bytes.
    fn encode(&mut self, codeword: &mut [u8]);

    /// Passes an event to the observer.
    fn report(&mut self, block: u32, at: u32, kind: EventKind);
}

/// As flash is when it is erased, and as a dead chip reads.
#[inline(never)]
pub(super) fn is_uniform(bytes: &[u8]) -> bool {
    is_all(bytes, 0xFF) || is_all(bytes, 0)
}

/// The number of bits in which two readings differ.
#[inline(never)]
pub(super) fn distance(a: &[u8], b: &[u8]) -> u32 {
    differences(a, b).count() as u32
}

fn differences(a: &[u8], b: &[u8]) -> impl Iterator<Item = usize> {
    let bytes = a.iter().zip(b).map(|(a, b)| a ^ b).enumerate().filter(|it| it.1 != 0);
    bytes.flat_map(|(at, byte)| {
        (0..8).filter(move |bit| byte >> bit & 1 != 0).map(move |it| 8 * at + it)
    })
}

/// Whether a codeword has no error, and is not erased. `room` is as long.
#[inline(never)]
pub(super) fn is_clean(checker: &mut dyn Checker, codeword: &[u8], room: &mut [u8]) -> bool {
    copy(codeword, room);
    checker.encode(room);
    room == codeword && !is_uniform(codeword)
}

#[inline(never)]
pub(super) fn copy(from: &[u8], to: &mut [u8]) {
    to.iter_mut().zip(from).for_each(|(to, from)| *to = *from);
}

/// Leaves in `lower` the codeword that the two readings stand for, and spoils `upper`. Returns the
/// bits that were wrong in each, or `None` for one that had lost it. If both had, there is none.
/// It sets `needs_both` if a side had more wrong than it could correct.
#[inline(never)]
pub(super) fn choose(
    checker: &mut dyn Checker,
    lower: &mut [u8],
    upper: &mut [u8],
    look: Look,
    needs_both: &mut bool,
) -> [Option<u32>; 2] {
    if let Some(bits) = combine(checker, lower, upper, needs_both) {
        return bits.map(Some);
    }
    let is_near = distance(lower, upper) as usize <= MOST_TRIED;
    let bits = [checker.decode(lower), checker.decode(upper)];
    let winner = match (bits, [is_uniform(lower), is_uniform(upper)]) {
        (_, [false, true]) if look == Look::Keen && bits[1].is_some() => 0,
        (_, [true, false]) if look == Look::Keen && bits[0].is_some() => 1,
        // Flips in what is erased leave no bit cleared on both sides.
        ([None, None], _) if is_near && lower.iter().zip(&*upper).all(|(a, b)| a | b == 0xFF) => {
            *needs_both = true;
            let both = distance(lower, upper);
            lower.fill(0xFF);
            let bits = distance(lower, upper);
            return [Some(both - bits), Some(bits)];
        }
        ([_, None], _) => 0,
        ([None, _], _) => 1,
        _ if lower == upper => return bits,
        // A side may have been wiped, or a write cut between the two. But flips or noise in what is
        // erased look the same if they are miscorrected, which nearly always takes all the correction.
        ([Some(bits), _], [false, true]) | ([_, Some(bits)], [true, false])
            if bits as usize >= checker.sizes()[2].max(1) =>
        {
            if !is_near {
                return [None; 2];
            }
            is_uniform(upper).into()
        }
        (_, [false, true]) => 0,
        (_, [true, false]) => 1,
        ([a, b], _) if a == b => return [None; 2],
        ([a, b], _) => usize::from(b < a),
    };
    if winner == 0 {
        return [bits[0], None];
    }
    copy(upper, lower);
    [None, bits[1]]
}

/// Two readings seldom have a flip in the same place, so the flips lie where they differ. This
/// tries each way to share those bits out, and changes nothing if none gives a codeword.
fn combine(
    checker: &mut dyn Checker,
    lower: &mut [u8],
    upper: &mut [u8],
    needs_both: &mut bool,
) -> Option<[u32; 2]> {
    let [_, check_len, corrects, symbol_bits] = checker.sizes();
    let most = (8 * check_len).checked_sub(SURE_BITS)?.min(MOST_TRIED);
    let (mut bits, mut count) = ([0; MOST_TRIED], 0);
    for bit in differences(lower, upper) {
        *bits.get_mut(count).filter(|_| count < most)? = bit as u32;
        count += 1;
    }
    let flip = |codeword: &mut [u8], index: u32| {
        let bit = *bits.get(index as usize)? as usize;
        codeword.get_mut(bit / 8).map(|byte| *byte ^= 1 << (bit % 8))
    };
    // In the order of a Gray code, which flips one bit at each step and ends where it began.
    for step in 0..1u32 << count {
        if is_clean(checker, lower, upper) {
            let (mut flips, mut errors, mut last) = ([0; 2], [0; 2], [None; 2]);
            for (index, bit) in bits.iter().take(count).enumerate() {
                let side = usize::from((step ^ step >> 1) >> index & 1 == 0);
                let symbol = bit.checked_div(symbol_bits as u32);
                errors[side] += usize::from(core::mem::replace(&mut last[side], symbol) != symbol);
                flips[side] += 1;
            }
            *needs_both |= errors[0].max(errors[1]) > corrects;
            return Some(flips);
        }
        flip(lower, (step + 1).trailing_zeros().min((count as u32).wrapping_sub(1)));
    }
    copy(lower, upper);
    (0..count as u32).for_each(|index| _ = flip(upper, index));
    None
}
