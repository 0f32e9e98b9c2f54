//! The codes, the searches and the layer, with no filesystem.

mod searches;
mod vectors;

use eccbd::Code;

/// A valid codeword whose data depends on `seed`.
fn codeword(code: &mut impl Code, seed: u8) -> Vec<u8> {
    let mut word: Vec<u8> =
        (0..code.codeword_len()).map(|i| (i as u8 ^ seed).wrapping_mul(157)).collect();
    let (data, check) = word.split_at_mut(code.data_len());
    code.encode(data, check).unwrap();
    word
}

fn decode(code: &mut impl Code, word: &mut [u8]) -> Result<u32, eccbd::CodeError> {
    let (data, check) = word.split_at_mut(code.data_len());
    code.decode(data, check)
}

fn flip(word: &mut [u8], bits: &[usize]) {
    bits.iter().for_each(|bit| word[bit / 8] ^= 1 << (bit % 8));
}
