//! What becomes of a codeword when each of its bits flips on its own with the same chance.
//!
//! A codeword of n symbols is *lost* when more than t are wrong: a binomial tail, which is exact.
//! It is *miscorrected* when the errors also lie within t symbols of another codeword. For that we
//! count the words within t of the errors that are heavy enough to be a codeword, and take each to
//! be one with a chance of 2^-r, for r check bits. That is an estimate, as it assumes that the
//! code's weights are spread like those of a random code above its distance. A CRC's lightest
//! codewords matter most, so they are counted exactly where that is quick.
//!
//! A mirror loses a codeword if both sides do, and may if either is miscorrected. That gives wrong
//! data only if the other side is not clean, or if the errors are a codeword themselves. What
//! combining two lost codewords saves is left out.
//!
//! Counts are kept as logarithms, because they overflow.

use eccbd::Guarantee;
use eccbd::crc::Polynomial;
use std::cell::OnceCell;
use std::f64::consts::LN_2;
use std::iter;

#[derive(Clone)]
pub struct Model {
    symbols: u32,
    symbol_bits: u32,
    check_bits: u32,
    corrects: u32,
    distance: u32,
    generator: Option<Polynomial>,
    lightest: OnceCell<Option<f64>>,
}

impl Model {
    /// For a codeword of `bits`. `generator` is that of a CRC.
    pub fn new(code: Guarantee, bits: u32, check_bits: u32, generator: Option<Polynomial>) -> Self {
        Self {
            symbols: bits / code.symbol_bits(),
            symbol_bits: code.symbol_bits(),
            check_bits,
            corrects: code.corrects(),
            distance: code.corrects() + code.detects() + 1,
            generator,
            lightest: OnceCell::new(),
        }
    }

    /// For a step of NAND. Padding, and the flips that a CRC is forgiven, make its check bytes worth
    /// less than their length; the noise that passes tells how much.
    pub fn of_step(code: Guarantee, bits: u32) -> Self {
        let patterns: f64 = (0..=code.corrects()).map(|flips| log_choose(bits, flips).exp()).sum();
        let check_bits = (patterns.log2() - code.noise_pass_chance().log2()).round();
        Self::new(code, bits, check_bits as u32, None)
    }

    /// The chance that a codeword does not give its data back, whether or not that is noticed.
    pub fn loss(&self, bit_error_rate: f64) -> f64 {
        self.past_correction(bit_error_rate).map(|(_, chance)| chance).sum::<f64>().min(1.0)
    }

    /// The chance that a codeword gives wrong data as good.
    pub fn miscorrection(&self, bit_error_rate: f64) -> f64 {
        // From here on every nearby word is heavy enough, so only parity matters.
        let heavy = self.distance + self.corrects + 1;
        let heavy_shares =
            [heavy, heavy + 1].map(|errors| self.share_miscorrected(errors.min(self.symbols)));
        let share = |errors: u32| match errors.checked_sub(heavy) {
            Some(excess) => heavy_shares[excess as usize % 2],
            None => self.share_miscorrected(errors),
        };
        self.past_correction(bit_error_rate).map(|(errors, chance)| chance * share(errors)).sum()
    }

    /// The chances of loss and of wrong data, for a codeword on each side of a mirror.
    pub fn mirrored(&self, bit_error_rate: f64) -> [f64; 2] {
        let uncorrected = Self { corrects: 0, ..self.clone() };
        let misled = 2.0 * self.miscorrection(bit_error_rate);
        let unseen = 2.0 * uncorrected.miscorrection(bit_error_rate);
        let wrong = misled.min(misled * uncorrected.loss(bit_error_rate) + unseen);
        [self.loss(bit_error_rate).powi(2) + misled, wrong].map(|chance| chance.min(1.0))
    }

    /// Each count of errors above what is corrected, with its chance, until those fade out.
    fn past_correction(&self, bit_error_rate: f64) -> impl Iterator<Item = (u32, f64)> {
        let log_right = f64::from(self.symbol_bits) * (-bit_error_rate).ln_1p();
        let (wrong, symbols) = (-log_right.exp_m1(), self.symbols);
        let mut log_ways = log_choose(symbols, self.corrects);
        let chances = (self.corrects + 1..=symbols).map(move |errors| {
            log_ways += (f64::from(symbols - errors + 1) / f64::from(errors)).ln();
            let log_chance =
                log_ways + times(errors, wrong.ln()) + times(symbols - errors, log_right);
            (errors, log_chance.exp())
        });
        let mean = f64::from(symbols) * wrong;
        chances.take_while(move |&(errors, chance)| chance > 0.0 || f64::from(errors) < mean)
    }

    /// The share of the patterns of `errors` symbols that decode to another codeword.
    fn share_miscorrected(&self, errors: u32) -> f64 {
        let wrong_values = f64::from((1u32 << self.symbol_bits) - 1);
        let mut share = 0.0;
        // The decoder spoils some right symbols, mends some wrong ones, and changes others.
        for spoiled in 0..=self.corrects.min(self.symbols - errors) {
            let log_spoiled =
                log_choose(self.symbols - errors, spoiled) + times(spoiled, wrong_values.ln());
            for mended in 0..=(self.corrects - spoiled).min(errors) {
                let log_density = self.log_density(errors + spoiled - mended);
                let mut log_ways = log_spoiled + log_choose(errors, mended);
                for changed in 0..=(self.corrects - spoiled - mended).min(errors - mended) {
                    share += (log_ways + log_density).exp();
                    let further = f64::from(errors - mended - changed) / f64::from(changed + 1);
                    log_ways += (further * (wrong_values - 1.0)).ln();
                }
            }
        }
        share.min(1.0)
    }

    /// The share of the words of this `weight` that are codewords.
    fn log_density(&self, weight: u32) -> f64 {
        // With an even number of terms, of which normal notation leaves one out, a generator has
        // only even multiples.
        let even_only = self.generator.is_some_and(|it| it.to_normal().count_ones() % 2 == 1);
        if weight < self.distance || even_only && weight % 2 == 1 {
            return f64::NEG_INFINITY;
        }
        let count = || count_codewords(self.generator?, self.symbols, self.distance);
        match *self.lightest.get_or_init(count) {
            Some(count) if weight == self.distance => count.ln() - log_choose(self.symbols, weight),
            _ => -f64::from(self.check_bits - u32::from(even_only)) * LN_2,
        }
    }
}

/// The codewords of `bits` bits that have `weight` ones, if that can be counted in a moment.
fn count_codewords(generator: Polynomial, bits: u32, weight: u32) -> Option<f64> {
    let top = 1u128 << generator.width();
    let times_x = |&power: &u128| match power << 1 {
        next if next < top => Some(next),
        next => Some(next ^ top ^ u128::from(generator.to_normal())),
    };
    // The syndrome of a flip at each position.
    let powers = iter::successors(Some(1), times_x).take(bits as usize);
    if weight == 2 {
        let periods = powers.zip(0..bits).skip(1).filter(|&(power, _)| power == 1);
        return Some(periods.map(|(_, apart)| f64::from(bits - apart)).sum());
    }
    if generator.width() > 16 || bits > 256 {
        return None;
    }
    // How many words within the positions so far have each weight and syndrome.
    let mut words = vec![vec![0.0; top as usize]; weight as usize + 1];
    words[0][0] = 1.0;
    for power in powers {
        for ones in (1..words.len()).rev() {
            let (lighter, heavier) = words.split_at_mut(ones);
            for (syndrome, count) in heavier[0].iter_mut().enumerate() {
                *count += lighter[ones - 1][syndrome ^ power as usize];
            }
        }
    }
    Some(words[weight as usize][0])
}

/// The chance that at least one of `codewords` meets a fate of this `chance`.
pub fn in_any(chance: f64, codewords: u64) -> f64 {
    -(codewords as f64 * (-chance.min(1.0)).ln_1p()).exp_m1().min(0.0)
}

/// The logarithm of a power, in which 0^0 is 1.
fn times(exponent: u32, logarithm: f64) -> f64 {
    if exponent == 0 { 0.0 } else { f64::from(exponent) * logarithm }
}

fn log_choose(n: u32, k: u32) -> f64 {
    (0..k).map(|i| (f64::from(n - i) / f64::from(i + 1)).ln()).sum()
}
