//! Division a byte at a time, for firmware whose code has at most 32 check bytes.
//!
//! Each data byte takes a multiple of the generator from the remainder. That multiple is linear in
//! the quotient's byte, so it is the sum of one row for each of that byte's two nibbles.

use super::divide;
use super::field::Log;

/// As [`divide::check_bytes`]. If `N` is at most 32, it is the length of `check`.
#[inline(always)]
pub(super) fn check_bytes<const N: usize>(
    data: &[u8],
    blank: u8,
    check: &mut [u8],
    scratch: &mut [u8],
) {
    match N {
        ..=8 => by_rows::<N, 1>(data, blank, check),
        9..=16 => by_rows::<N, 2>(data, blank, check),
        17..=32 => by_rows::<N, 4>(data, blank, check),
        _ => divide::check_bytes(data, blank, check, scratch),
    }
}

/// The remainder is held in little-endian words, with its highest term first.
#[inline(never)]
fn by_rows<const N: usize, const WORDS: usize>(data: &[u8], blank: u8, check: &mut [u8]) {
    let rows = const { &rows::<N, WORDS>() };
    let mut remainder = [0u64; WORDS];
    for byte in data {
        let quotient = usize::from(remainder[0] as u8 ^ byte ^ blank);
        let (low, high) = (&rows[quotient % 16][0], &rows[quotient / 16][1]);
        let mut lower = 0;
        for word in (0..WORDS).rev() {
            let shifted = remainder[word] >> 8 | lower << 56;
            lower = core::mem::replace(&mut remainder[word], shifted ^ low[word] ^ high[word]);
        }
    }
    let terms = remainder.map(u64::to_le_bytes);
    check.iter_mut().zip(terms.as_flattened()).for_each(|(stored, term)| *stored = term ^ blank);
}

/// Entry `[i][k]` is the generator, without its leading 1, times `i << 4 * k`.
const fn rows<const N: usize, const WORDS: usize>() -> [[[u64; WORDS]; 2]; 16] {
    let mut logs = [0; N];
    divide::generator(&mut logs);
    let mut rows = [[[0; WORDS]; 2]; 16];
    let mut row = 0;
    while row < 32 {
        let (nibble, half) = (row / 2, row % 2);
        // Every arm of `check_bytes` is evaluated for every N, even those that it never takes.
        let mut term = 0;
        while term < N && term < 8 * WORDS {
            let product = Log(logs[term]).scale((nibble << (4 * half)) as u8) as u64;
            rows[nibble][half][term / 8] |= product << (term % 8 * 8);
            term += 1;
        }
        row += 1;
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::{check_bytes, divide};

    fn agrees<const N: usize>() {
        // An odd factor makes the first 256 bytes take every value.
        let sample: [u8; 512] = core::array::from_fn(|i| (i * 157 + 0x9E) as u8);
        for (start, blank) in (0..256).flat_map(|start| [(start, 0), (start, 0xFF)]) {
            let data = &sample[start..][..1 + start % (255 - N)];
            let [mut ours, mut expected, mut scratch] = [[0x55; N]; 3];
            check_bytes::<N>(data, blank, &mut ours, &mut scratch);
            divide::check_bytes(data, blank, &mut expected, &mut scratch);
            assert_eq!(ours, expected, "{N} check bytes, from {start}");
        }
    }

    /// Hosts have their own tables, so no other test on a host reaches these.
    #[test]
    fn rows_give_the_check_bytes_of_long_division_on_each_side_of_every_limit() {
        agrees::<1>();
        agrees::<4>();
        agrees::<8>();
        agrees::<9>();
        agrees::<16>();
        agrees::<17>();
        agrees::<32>();
        agrees::<33>();
    }
}
