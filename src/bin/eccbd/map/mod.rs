//! A map of an image's damage, as text or as a picture. Its size does not grow with the image.

mod canvas;
mod grid;
mod picture;
mod text;

use crate::colour::{Ink, Rgb};
use grid::Grid;

/// What is known of a codeword, from the least to the most worth showing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum State {
    /// Not in the dump.
    Padding,
    Erased,
    Clean,
    Corrected,
    /// Uncorrectable, but not known to be a loss: in a free block, or perhaps a torn write.
    Noise,
    Lost,
}

/// How a state is shown. The symbols work without colour, and the fills differ in brightness too.
struct Look {
    label: &'static str,
    symbol: &'static str,
    ink: Ink,
    fill: Rgb,
}

impl State {
    const ALL: [Self; 6] =
        [Self::Clean, Self::Corrected, Self::Lost, Self::Noise, Self::Erased, Self::Padding];

    fn look(self) -> Look {
        let (label, symbol, ink, fill) = match self {
            Self::Padding => ("not in the dump", "_", Ink::FAINT, [0xB4, 0xB0, 0xA8]),
            Self::Erased => ("erased", ".", Ink::FAINT, [0xEC, 0xEE, 0xF1]),
            Self::Clean => ("clean", "=", Ink::GREEN, [0xA6, 0xCB, 0xE8]),
            Self::Corrected => ("corrected", "+", Ink::YELLOW, [0xF2, 0xA9, 0x1E]),
            Self::Noise => ("noise or torn", "?", Ink::MAGENTA, [0x8A, 0x6B, 0xBE]),
            Self::Lost => ("data lost", "X", Ink::ALARM, [0xB3, 0x10, 0x1A]),
        };
        Look { label, symbol, ink, fill }
    }
}

pub struct DamageMap {
    for_text: Grid,
    for_picture: Grid,
}

impl DamageMap {
    /// A map in which everything is padding so far.
    pub fn new(block_count: u64, codewords_per_block: u32) -> Self {
        let grid = |limits| Grid::new(block_count, codewords_per_block.into(), limits);
        Self { for_text: grid(text::LIMITS), for_picture: grid(picture::LIMITS) }
    }

    /// Records a run of `count` codewords from number `codeword` of `block` on. Runs may come in
    /// any order and overlap: the worst state wins.
    pub fn add(&mut self, block: u64, codeword: u32, count: u32, state: State) {
        for grid in [&mut self.for_text, &mut self.for_picture] {
            grid.add(block, codeword.into(), count.into(), state);
        }
    }

    pub fn to_terminal(&self, colour: bool) -> String {
        text::draw(&self.for_text, colour)
    }

    /// `title` may have several lines.
    pub fn write_png(&self, output: impl std::io::Write, title: &str) -> anyhow::Result<()> {
        picture::draw(&self.for_picture, title).write_png(output)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pixels_of(map: &DamageMap, state: State) -> usize {
        let mut file = Vec::new();
        map.write_png(&mut file, &"a long title \u{1F6F0} ".repeat(40)).unwrap();
        let mut reader = png::Decoder::new(std::io::Cursor::new(file)).read_info().unwrap();
        assert!(reader.info().width <= 1100 && reader.info().height <= 800);
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        reader.next_frame(&mut pixels).unwrap();
        pixels.chunks(3).filter(|pixel| *pixel == state.look().fill).count()
    }

    #[test]
    fn a_small_image_has_a_row_for_each_block_and_the_worst_state_wins() {
        let mut map = DamageMap::new(3, 8);
        map.add(0, 2, 1, State::Lost);
        map.add(0, 0, 8, State::Clean);
        map.add(0, 2, 2, State::Noise);
        map.add(1, 0, 8, State::Erased);
        map.add(1, 7, 1, State::Corrected);
        map.add(2, 0, 3, State::Erased);
        let text = map.to_terminal(false);
        assert!(
            text.starts_with("block 0  ==X?====\n      1  .......+\n      2  ..._____\n"),
            "{text}"
        );
    }

    #[test]
    fn one_lost_codeword_shows_among_a_million_blocks() {
        let mut map = DamageMap::new(1_000_000, 64);
        (0..1_000_000).for_each(|block| map.add(block, 0, 64, State::Clean));
        let legend_alone = pixels_of(&map, State::Lost);
        map.add(999_999, 63, 1, State::Lost);
        assert!(pixels_of(&map, State::Lost) >= legend_alone + 25);
        let text = map.to_terminal(false);
        assert!(text.contains("=X\n") && text.lines().count() < 40, "{text}");
        assert!(text.lines().all(|line| line.len() <= 80), "{text}");
    }

    #[test]
    fn the_last_codeword_is_on_the_map_whatever_the_geometry() {
        for blocks in [1, 2, 33, 65, 1000] {
            for codewords in [1, 5, 63, 100, 129, 65_536] {
                let mut map = DamageMap::new(blocks, codewords);
                map.add(blocks - 1, codewords - 1, 1, State::Lost);
                assert!(map.to_terminal(false).contains("X\n"), "{blocks} of {codewords}");
            }
        }
    }
}
