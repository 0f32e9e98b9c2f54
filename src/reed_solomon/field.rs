//! Arithmetic in GF(256), modulo 0x11D. Adding is XOR; multiplying adds logarithms.

/// One object, so that firmware reaches both halves from one register.
struct Tables {
    power: [u8; 256],
    log: [u8; 256],
}

static TABLES: Tables = {
    let mut tables = Tables { power: [1; 256], log: [0; 256] };
    let (mut exponent, mut value) = (0, 1u8);
    while exponent < 255 {
        tables.power[exponent] = value;
        tables.log[value as usize] = exponent as u8;
        value = value << 1 ^ if value < 0x80 { 0 } else { 0x1D };
        exponent += 1;
    }
    tables
};

/// The element 2^n, held as n. Exponents count modulo 255, so 0 and 255 both stand for 1.
#[derive(Clone, Copy)]
pub(super) struct Log(pub(super) u8);

impl Log {
    /// The logarithm of `value`. That of 0 is taken to be 0.
    #[inline]
    pub(super) const fn of(value: u8) -> Self {
        Self(TABLES.log[value as usize])
    }

    #[inline]
    pub(super) const fn value(self) -> u8 {
        TABLES.power[self.0 as usize]
    }

    #[inline]
    pub(super) const fn times(self, other: Self) -> Self {
        let sum = self.0 as u32 + other.0 as u32;
        Self((sum + (sum >> 8)) as u8)
    }

    #[inline]
    pub(super) const fn over(self, other: Self) -> Self {
        self.times(Self(!other.0))
    }

    /// The product with any element, 0 included.
    #[inline]
    pub(super) const fn scale(self, value: u8) -> u8 {
        if value == 0 { 0 } else { self.times(Self::of(value)).value() }
    }
}

/// The value at `x` of a polynomial: the term `leading`, then `terms` from highest to lowest.
// Firmware calls it, which keeps it small; hosts inline it.
#[cfg_attr(feature = "std", inline)]
#[cfg_attr(not(feature = "std"), inline(never))]
pub(super) fn evaluate(leading: u8, terms: &[u8], x: Log) -> u8 {
    terms.iter().fold(leading, |value, term| x.scale(value) ^ term)
}
