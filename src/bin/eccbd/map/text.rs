//! The map for a terminal of 80 columns.

use super::State;
use super::grid::{Grid, Limits};

pub const LIMITS: Limits = Limits { rows: 32, columns: 64 };

pub fn draw(grid: &Grid, colour: bool) -> String {
    let paint = |state: State, cells| {
        let look = state.look();
        look.ink.paint(&look.symbol.repeat(cells), colour)
    };
    let digits = grid.rows().last().map_or(1, |(block, _)| block.to_string().len());
    let mut text = String::new();
    for (block, cells) in grid.rows() {
        let runs: String = cells.chunk_by(State::eq).map(|run| paint(run[0], run.len())).collect();
        let heading = if block == 0 { "block" } else { "" };
        text += &format!("{heading:5} {block:digits$}  {runs}\n");
    }
    let legend = grid.legend().map(|state| format!("{} {}", paint(state, 1), state.look().label));
    text + &legend.collect::<Vec<_>>().join("  ") + "\n" + &grid.scale() + "\n"
}
