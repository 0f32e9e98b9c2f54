//! The map as a labelled picture. Lengths are in pixels.

use super::State;
use super::canvas::{CHARACTER_WIDTH, Canvas, LINE_HEIGHT};
use super::grid::{Grid, Limits};
use crate::colour::Rgb;
use crate::size::grouped;

pub const LIMITS: Limits = Limits { rows: 64, columns: 128 };

const MARGIN: usize = 20;
/// Where the cells start, which leaves room for a block's number.
const LEFT: usize = MARGIN + 12 * CHARACTER_WIDTH;
const CELLS_WIDTH: usize = 896;
const CELLS_HEIGHT: usize = 512;
const WIDTH: usize = LEFT + CELLS_WIDTH + MARGIN;
const MAX_TITLE_LINES: usize = 4;

const BLACK: Rgb = [0x1F, 0x23, 0x28];
const GREY: Rgb = [0x50, 0x58, 0x62];

pub fn draw(grid: &Grid, title: &str) -> Canvas {
    let title: Vec<&str> = title.lines().take(MAX_TITLE_LINES).collect();
    let cell = (CELLS_WIDTH / grid.columns(), (CELLS_HEIGHT / grid.rows().len()).min(LINE_HEIGHT));
    let top = MARGIN + (title.len() + 2) * LINE_HEIGHT;
    let bottom = top + grid.rows().len() * cell.1;

    let mut canvas = Canvas::new(WIDTH, bottom + 3 * LINE_HEIGHT + MARGIN);
    for (index, line) in title.iter().enumerate() {
        canvas.text(MARGIN, MARGIN + index * LINE_HEIGHT, &shortened(line), BLACK);
    }
    draw_scales(&mut canvas, grid, top, cell);
    draw_cells(&mut canvas, grid, top, cell);
    draw_legend(&mut canvas, grid, bottom + LINE_HEIGHT * 3 / 4);
    canvas.text(LEFT, bottom + 2 * LINE_HEIGHT, &grid.scale(), GREY);
    canvas
}

/// Cuts the middle from a line that is too long, since a path tells most at its end.
fn shortened(line: &str) -> String {
    let (characters, room): (Vec<char>, _) =
        (line.chars().collect(), (WIDTH - 2 * MARGIN) / CHARACTER_WIDTH);
    if characters.len() <= room {
        return line.to_owned();
    }
    let (start, end) = (&characters[..20], &characters[characters.len() - (room - 23)..]);
    start.iter().chain(&['.'; 3]).chain(end).collect()
}

fn draw_scales(canvas: &mut Canvas, grid: &Grid, top: usize, (width, height): (usize, usize)) {
    let label = |canvas: &mut Canvas, y, text: &str| {
        canvas.text(LEFT.saturating_sub((text.len() + 1) * CHARACTER_WIDTH), y, text, GREY);
    };
    let rows_per_label = LINE_HEIGHT.div_ceil(height).next_power_of_two();
    for (row, (block, _)) in grid.rows().enumerate().step_by(rows_per_label) {
        let text = if block == 0 { "block 0".to_owned() } else { grouped(block) };
        label(canvas, top + row * height + height / 2 - LINE_HEIGHT / 2, &text);
        canvas.rectangle(LEFT - 5, top + row * height + height / 2 - 1, 4, 1, GREY);
    }

    let y = top - LINE_HEIGHT - 6;
    label(canvas, y, grid.along_row(0).0);
    let columns_per_label = (10 * CHARACTER_WIDTH).div_ceil(width).next_power_of_two();
    for column in (0..grid.columns()).step_by(columns_per_label) {
        if let (_, Some(distance)) = grid.along_row(column) {
            canvas.text(LEFT + column * width, y, &grouped(distance), GREY);
            canvas.rectangle(LEFT + column * width, top - 6, 1, 5, GREY);
        }
    }
}

fn draw_cells(canvas: &mut Canvas, grid: &Grid, top: usize, (width, height): (usize, usize)) {
    let cells = grid.rows().enumerate().flat_map(|(row, (_, cells))| {
        let place = move |(column, &state)| (LEFT + column * width, top + row * height, state);
        cells.iter().enumerate().map(place)
    });
    // A loss is drawn last and larger, so that a single one catches the eye.
    let (lost, others): (Vec<_>, Vec<_>) = cells.partition(|cell| cell.2 == State::Lost);
    for (x, y, state) in others {
        canvas.rectangle(x, y, width - 1, height - 1, state.look().fill);
    }
    for (x, y, state) in lost {
        canvas.rectangle(x - 1, y - 1, width + 1, height + 1, state.look().fill);
    }
}

fn draw_legend(canvas: &mut Canvas, grid: &Grid, top: usize) {
    let mut left = LEFT;
    for look in grid.legend().map(State::look) {
        canvas.rectangle(left, top + 3, 14, 14, look.fill);
        canvas.text(left + 20, top, look.label, BLACK);
        left += 20 + (look.label.len() + 2) * CHARACTER_WIDTH;
    }
}
