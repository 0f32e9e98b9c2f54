//! Guesses at a file's uncorrectable codewords. File data has no second check, so nothing can
//! prove a guess: it is right if each codeword took just one flip more than the code corrects.

use super::neighbours::{self, Effort};
use crate::image::block::Kind;
use crate::image::commit::Content;
use crate::image::fs::file::{Trace, data_ranges};
use crate::image::fs::{Entry, Loss};
use crate::image::volume::{Patches, Volume};
use std::io;

pub struct Guess {
    pub patches: Patches,
    /// The chance that heavier damage would have left a pattern that fits.
    pub chance: f64,
}

impl Guess {
    /// Runs `read` on the volume as it would be if the guess were right.
    pub fn suppose<T>(&self, volume: &mut Volume, read: impl FnOnce(&mut Volume) -> T) -> T {
        volume.patches.extend(self.patches.clone());
        let result = read(volume);
        self.patches.keys().for_each(|position| drop(volume.patches.remove(position)));
        result
    }
}

/// `None` unless exactly one pattern fits each uncorrectable codeword of the file.
pub fn guess(volume: &mut Volume, entry: &Entry, effort: &mut Effort) -> io::Result<Option<Guess>> {
    let (&Content::SkipList(file), Some(Loss::Uncorrectable), Some(code)) =
        (&entry.content, entry.loss, &volume.decoder.code)
    else {
        return Ok(None);
    };
    if effort.is_spent {
        return Ok(None);
    }
    // Each extra flip is a try at passing noise. A CRC finds a pattern by each of its flips, and
    // its parity can make that twice as likely.
    let guarantee = code.guarantee();
    let ways =
        if guarantee.symbol_bits() == 1 { f64::from(guarantee.corrects() + 1) / 2.0 } else { 1.0 };
    let fits = 8.0 * code.codeword_len() as f64 * guarantee.noise_pass_chance() / ways;

    let mut guess = Guess { patches: Patches::new(), chance: 0.0 };
    // A guess at a pointer can change which blocks come before, so the last goes first.
    loop {
        let trace = guess.suppose(volume, |volume| Trace::new(volume, file))?;
        let Some(&number) = trace.damaged_blocks.first() else {
            guess.chance = -(-fits * guess.patches.len() as f64).exp_m1();
            return Ok((!trace.is_tangled && !trace.is_cut).then_some(guess));
        };
        let unclean =
            trace.blocks.iter().filter(|&&number| !volume.survey.is_clean(number)).count();
        effort.spend((trace.blocks.len() + unclean * volume.block_size() / 64) as u64);
        let ranges = trace.blocks.iter().zip(data_ranges(file.size.into(), volume.block_size()));
        let len = ranges.filter(|(block, _)| **block == number).map(|(_, range)| range.end).max();
        let block = volume.read_start(number, len.unwrap_or(0))?;
        let count = guess.patches.len();
        for word in (0..block.words.len()).filter(|&n| block.words[n].kind == Kind::Uncorrectable) {
            let raw = volume.raw_codeword(number, word)?;
            let [codeword] = &neighbours::find(&mut volume.decoder, &raw, 1, effort)[..] else {
                return Ok(None);
            };
            guess.patches.insert(volume.position(number, word), codeword.clone());
        }
        if guess.patches.len() == count {
            return Ok(None);
        }
    }
}
