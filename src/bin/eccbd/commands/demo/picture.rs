//! The demo's picture as a file, and on a terminal.
//!
//! The file stores each pixel as its difference from the one before, and starts afresh every few
//! rows. So a flipped bit spreads, as it does in a compressed format.

use super::scene;
use crate::colour::{self, Rgb};

/// The picture's size on a terminal, in characters.
pub const COLUMNS: usize = 38;
pub const LINES: usize = COLUMNS / 2;
/// The file's width and height: twice what is shown, which smooths the edges.
const SIDE: usize = 2 * COLUMNS;
const BAND_LEN: usize = 8 * SIDE * 3;

pub fn file() -> Vec<u8> {
    let centre = |pixel: usize| (pixel as f32 + 0.5) / SIDE as f32;
    let pixel = |index| scene::colour_at(centre(index % SIDE), centre(index / SIDE));
    let mut bytes: Vec<u8> = (0..SIDE * SIDE).flat_map(pixel).collect();
    for band in bytes.chunks_mut(BAND_LEN) {
        (3..band.len()).rev().for_each(|i| band[i] = band[i].wrapping_sub(band[i - 3]));
    }
    bytes
}

/// [`LINES`] lines of [`COLUMNS`] characters, whatever `file` holds.
pub fn show(file: &[u8], in_colour: bool) -> Vec<String> {
    let mut bytes = file.to_vec();
    bytes.resize(SIDE * SIDE * 3, 0);
    for band in bytes.chunks_mut(BAND_LEN) {
        (3..band.len()).for_each(|i| band[i] = band[i].wrapping_add(band[i - 3]));
    }
    let pixel = |x: usize, y: usize| -> Rgb {
        let corner = 2 * (y * SIDE + x);
        let four = [0, 1, SIDE, SIDE + 1].map(|step| &bytes[3 * (corner + step)..]);
        std::array::from_fn(|i| (four.iter().map(|rgb| u16::from(rgb[i])).sum::<u16>() / 4) as u8)
    };
    let line = |line: usize| {
        let pairs = (0..COLUMNS).map(|x| (pixel(x, 2 * line), pixel(x, 2 * line + 1)));
        match in_colour {
            true => {
                pairs.map(|(a, b)| colour::pixel_pair(a, b)).collect::<String>() + colour::RESET
            }
            false => pairs.map(|(a, b)| shade(a, b)).collect(),
        }
    };
    (0..LINES).map(line).collect()
}

/// A character about as bright as two pixels.
fn shade(upper: Rgb, lower: Rgb) -> char {
    const RAMP: &[u8] = b"  .:-=+*#%@@";
    let brightness =
        |rgb: Rgb| rgb.iter().zip([3, 6, 1]).map(|(&c, w)| usize::from(c) * w).sum::<usize>();
    RAMP[(brightness(upper) + brightness(lower)) * RAMP.len() / (20 * 256)].into()
}
