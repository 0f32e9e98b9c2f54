//! A NAND dump holds a spare area after each page. A view leaves them out.
//!
//! ```text
//! stored   |   page 0   |spare|   page 1   |spare|
//! viewed   |   page 0   |   page 1   |
//! ```

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pages {
    pub page_len: u64,
    pub spare_len: u64,
}

impl Pages {
    /// Those of the chips that are sold.
    pub fn common() -> impl Iterator<Item = Self> {
        let sizes: [(u64, &[u64]); 4] = [
            (512, &[16]),
            (2048, &[64, 112, 128]),
            (4096, &[128, 218, 224, 256]),
            (8192, &[256, 436, 448, 640]),
        ];
        sizes.into_iter().flat_map(|(page_len, spares)| {
            spares.iter().map(move |&spare_len| Self { page_len, spare_len })
        })
    }

    pub fn stride(self) -> u64 {
        self.page_len + self.spare_len
    }

    /// Where the byte at a viewed `position` is stored.
    pub fn stored(self, position: u64) -> u64 {
        position.saturating_add((position / self.page_len).saturating_mul(self.spare_len))
    }

    /// How many viewed bytes lie before a `stored` position.
    pub fn viewed(self, stored: u64) -> u64 {
        stored / self.stride() * self.page_len + (stored % self.stride()).min(self.page_len)
    }

    /// The stored ranges that make up a viewed one.
    pub fn pieces(self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let mut at = range.start;
        std::iter::from_fn(move || {
            let len = (self.page_len - at % self.page_len).min(range.end.saturating_sub(at));
            let start = self.stored(at);
            at += len;
            (len > 0).then_some(start..start.saturating_add(len))
        })
    }
}
