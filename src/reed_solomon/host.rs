//! Division eight bytes at a time, for machines that can spare 112 KiB of tables.
//!
//! There are tables for `rs-8`, `rs-16` and `rs-32`. They serve every smaller N too, because its
//! generator divides theirs: the remainder by the larger one stands in for the data.

use super::divide;
use super::field::Log;

static RS_8: Tables<1> = Tables::new();
static RS_16: Tables<2> = Tables::new();
static RS_32: Tables<4> = Tables::new();

/// As [`divide::check_bytes`], for at most `N` check bytes.
#[inline]
pub(super) fn check_bytes<const N: usize>(
    data: &[u8],
    blank: u8,
    check: &mut [u8],
    scratch: &mut [u8],
) {
    match check.len().min(N) {
        ..=8 => RS_8.check_bytes(data, blank, check, scratch),
        9..=16 => RS_16.check_bytes(data, blank, check, scratch),
        17..=32 => RS_32.check_bytes(data, blank, check, scratch),
        _ => divide::check_bytes(data, blank, check, scratch),
    }
}

/// For `8 * WORDS` check bytes: entry `[k][b]` holds those of the byte `b` followed by `7 - k`
/// zeros, as little-endian words.
struct Tables<const WORDS: usize>([[[u64; WORDS]; 256]; 8]);

impl<const WORDS: usize> Tables<WORDS> {
    const fn new() -> Self {
        let mut logs = [[0; 8]; WORDS];
        let logs = logs.as_flattened_mut();
        divide::generator(logs);

        let mut tables = [[[0; WORDS]; 256]; 8];
        let mut byte = 0;
        while byte < 256 {
            let mut term = 0;
            while term < logs.len() {
                let product = Log(logs[term]).scale(byte as u8) as u64;
                tables[7][byte][term / 8] |= product << (term % 8 * 8);
                term += 1;
            }
            byte += 1;
        }
        // One more zero moves the check bytes up by a term, and divides the term that falls out.
        let mut entry = 7 * 256;
        while entry > 0 {
            entry -= 1;
            let shorter = tables[entry / 256 + 1][entry % 256];
            let mut word = 0;
            while word < WORDS {
                let lower = if word + 1 < WORDS { shorter[word + 1] << 56 } else { 0 };
                let divided = tables[7][shorter[0] as u8 as usize][word];
                tables[entry / 256][entry % 256][word] = shorter[word] >> 8 ^ lower ^ divided;
                word += 1;
            }
        }
        Self(tables)
    }

    #[inline]
    fn check_bytes(&self, data: &[u8], blank: u8, check: &mut [u8], scratch: &mut [u8]) {
        if check.len() == 8 * WORDS {
            return check.copy_from_slice(self.divide(data, blank).as_flattened());
        }
        let (head, tail) = data.split_at(data.len().saturating_sub(8 * WORDS));
        let mut remainder = self.divide(head, blank);
        let remainder = &mut remainder.as_flattened_mut()[..tail.len()];
        remainder.iter_mut().zip(tail).for_each(|(term, byte)| *term ^= byte ^ blank);
        divide::check_bytes(remainder, blank, check, scratch);
    }

    #[inline]
    fn divide(&self, data: &[u8], blank: u8) -> [[u8; 8]; WORDS] {
        let blanks = u64::from_le_bytes([blank; 8]);
        let mut check = [blanks; WORDS];
        let mut feed = |bytes: u64| {
            let quotient = (check[0] ^ bytes).to_le_bytes();
            check = core::array::from_fn(|word| check.get(word + 1).copied().unwrap_or(blanks));
            for (table, byte) in self.0.iter().zip(quotient) {
                check.iter_mut().zip(table[usize::from(byte)]).for_each(|(sum, row)| *sum ^= row);
            }
        };
        let (first, rest) = data.as_rchunks();
        if !first.is_empty() {
            // Leading blank bytes leave the check bytes as they are.
            feed(first.iter().fold(blanks, |bytes, &byte| bytes >> 8 | u64::from(byte) << 56));
        }
        rest.iter().for_each(|&bytes| feed(u64::from_le_bytes(bytes)));
        check.map(u64::to_le_bytes)
    }
}
