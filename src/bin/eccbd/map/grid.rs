//! Codewords gathered into a bounded number of cells. Each row starts on a block.

use super::State;
use crate::size::count;

/// The most rows and columns that a view has room for.
pub struct Limits {
    pub rows: u64,
    pub columns: u64,
}

pub struct Grid {
    cells: Vec<State>,
    codewords_per_block: u64,
    codewords: u64,
    blocks_per_row: u64,
    codewords_per_cell: u64,
    columns: u64,
}

impl Grid {
    pub fn new(blocks: u64, codewords_per_block: u64, limits: Limits) -> Self {
        let (blocks, codewords_per_block) = (blocks.max(1), codewords_per_block.max(1));
        let blocks_per_row = blocks.div_ceil(limits.rows).next_power_of_two();
        let row_len = blocks_per_row * codewords_per_block;
        // Cells hold whole blocks, once they hold more than one.
        let codewords_per_cell = match row_len.div_ceil(limits.columns) {
            few if few <= codewords_per_block => few,
            many => many.next_multiple_of(codewords_per_block),
        };
        let mut grid = Self {
            cells: Vec::new(),
            codewords_per_block,
            codewords: blocks * codewords_per_block,
            blocks_per_row,
            codewords_per_cell,
            columns: row_len.div_ceil(codewords_per_cell),
        };
        grid.cells = vec![State::Padding; grid.cell_of(grid.codewords - 1) + 1];
        grid
    }

    fn cell_of(&self, codeword: u64) -> usize {
        let row_len = self.blocks_per_row * self.codewords_per_block;
        (codeword / row_len * self.columns + codeword % row_len / self.codewords_per_cell) as usize
    }

    pub fn add(&mut self, block: u64, codeword: u64, count: u64, state: State) {
        let start = block * self.codewords_per_block + codeword;
        let end = (start + count).min(self.codewords);
        if start < end {
            let cells = self.cell_of(start)..=self.cell_of(end - 1);
            self.cells[cells].iter_mut().for_each(|cell| *cell = state.max(*cell));
        }
    }

    pub fn columns(&self) -> usize {
        self.columns as usize
    }

    /// Each row's first block, and its cells. The last row may be short.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = (u64, &[State])> {
        let rows = self.cells.chunks(self.columns()).enumerate();
        rows.map(|(row, cells)| (row as u64 * self.blocks_per_row, cells))
    }

    /// The states that a legend explains: the main three, and any other that is on the map.
    pub fn legend(&self) -> impl Iterator<Item = State> {
        let is_main =
            |state: &State| matches!(state, State::Clean | State::Corrected | State::Lost);
        State::ALL.into_iter().filter(move |state| is_main(state) || self.cells.contains(state))
    }

    /// The unit of the scale along a row, and how far into its row `column` starts, if that is a
    /// whole number of them.
    pub fn along_row(&self, column: usize) -> (&'static str, Option<u64>) {
        let (codewords, per_block) =
            (column as u64 * self.codewords_per_cell, self.codewords_per_block);
        match self.blocks_per_row {
            1 => ("codeword", Some(codewords)),
            _ => ("+ blocks", codewords.is_multiple_of(per_block).then_some(codewords / per_block)),
        }
    }

    pub fn scale(&self) -> String {
        let cell = match self.codewords_per_cell {
            1 => "1 codeword".to_owned(),
            few if few <= self.codewords_per_block => {
                format!("the worst of {}", count(few, "codeword"))
            }
            many => format!("the worst of {}", count(many / self.codewords_per_block, "block")),
        };
        format!("A row is {}; a cell is {cell}.", count(self.blocks_per_row, "erase block"))
    }
}
