//! The brute-force method that ramcrc32bd describes: a CRC from a 16-entry table, then one, two
//! and three nested loops over every bit. It is the benchmarks' baseline and the tests' oracle,
//! so it shares no code with the library.

/// A reflected 32-bit CRC that starts from 0 and is stored little-endian.
pub struct NestedLoops {
    generator: u32,
    table: [u32; 16],
}

impl NestedLoops {
    /// `generator` is in reflected notation.
    pub const fn new(generator: u32) -> Self {
        let mut this = Self { generator, table: [0; 16] };
        let mut i = 0;
        while i < 16 {
            this.table[i] = this.step(this.step(this.step(this.step(i as u32))));
            i += 1;
        }
        this
    }

    #[inline(always)]
    const fn step(&self, e: u32) -> u32 {
        (e >> 1) ^ if e & 1 == 1 { self.generator } else { 0 }
    }

    /// Copies the data of `codeword` to `data`, corrects up to `most` flips in the copy, and
    /// returns their count.
    pub fn read(&self, codeword: &[u8], data: &mut [u8], most: u32) -> Option<u32> {
        let (stored, check) = codeword.split_last_chunk::<4>()?;
        let mut crc = 0;
        for (copy, &byte) in data.iter_mut().zip(stored) {
            *copy = byte;
            crc ^= u32::from(byte);
            crc = (crc >> 4) ^ self.table[crc as usize & 15];
            crc = (crc >> 4) ^ self.table[crc as usize & 15];
        }
        let bits = codeword.len() * 8;
        let (positions, count) = self.search(crc ^ u32::from_le_bytes(*check), bits, most)?;
        for position in positions.iter().take(count) {
            let bit = bits - 1 - position;
            if let Some(byte) = data.get_mut(bit / 8) {
                *byte ^= 1 << (bit % 8);
            }
        }
        Some(count as u32)
    }

    fn search(&self, syndrome: u32, bits: usize, most: u32) -> Option<([usize; 3], usize)> {
        let singles = || {
            (0..bits).scan(1 << 31, |e: &mut u32, position| {
                Some((position, core::mem::replace(e, self.step(*e))))
            })
        };
        if syndrome == 0 {
            return Some(([0; 3], 0));
        }
        if most >= 1 {
            for (i, a) in singles() {
                if a == syndrome {
                    return Some(([i, 0, 0], 1));
                }
            }
        }
        if most >= 2 {
            for (i, a) in singles() {
                for (j, b) in singles() {
                    if a ^ b == syndrome {
                        return Some(([i, j, 0], 2));
                    }
                }
            }
        }
        if most >= 3 {
            for (i, a) in singles() {
                for (j, b) in singles() {
                    for (k, c) in singles() {
                        if a ^ b ^ c == syndrome {
                            return Some(([i, j, k], 3));
                        }
                    }
                }
            }
        }
        None
    }
}
