//! The campaign as SVG: a row for each fault, a panel for each layout, and a bar for each dose.

use crate::faults::{DOSES, FAULTS, Fault, Series};
use crate::files::Tally;

/// The layouts that are drawn.
const COLUMNS: usize = 4;
const BAR_PITCH: usize = 28;
const PLOT_WIDTH: usize = BAR_PITCH * DOSES;
const PLOT_HEIGHT: usize = 120;
const PANEL_WIDTH: usize = PLOT_WIDTH + 24;
const PANEL_HEIGHT: usize = PLOT_HEIGHT + 84;
const LEFT: usize = 56;
const TOP: usize = 88;

const BLACK: &str = "#1f2328";
const GREY: &str = "#59636e";
const RED: &str = "#b3101a";

/// From the bottom of a bar to its top.
const KINDS: [(&str, &str); 3] =
    [("right", "#6aa9d8"), ("silently wrong", RED), ("failed with an error", "#d5d9de")];

fn counts(tally: &Tally) -> [u64; 3] {
    [tally.right, tally.silently_wrong, tally.failed]
}

fn text(x: usize, y: usize, fill: &str, style: &str, content: &str) -> String {
    format!("<text x=\"{x}\" y=\"{y}\" fill=\"{fill}\"{style}>{content}</text>\n")
}

fn rectangle(x: usize, y: f64, width: usize, height: f64, fill: &str) -> String {
    format!(
        "<rect x=\"{x}\" y=\"{y:.2}\" width=\"{width}\" height=\"{height:.2}\" fill=\"{fill}\"/>\n"
    )
}

pub fn draw(all: &[Series]) -> String {
    let (width, height) = (LEFT + COLUMNS * PANEL_WIDTH, TOP + FAULTS.len() * PANEL_HEIGHT);
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" viewBox=\"0 0 {width} {height}\" width=\"{width}\" \
         height=\"{height}\" font-family=\"sans-serif\" font-size=\"12\">\n"
    );
    svg += &rectangle(0, 0.0, width, height as f64, "#fff");
    let title =
        "How files come back from littlefs on 512 KiB of flash, or two such chips for the mirror";
    svg += &text(LEFT, 28, BLACK, " font-size=\"17\" font-weight=\"bold\"", title);
    let mut x = LEFT;
    for (label, fill) in KINDS {
        svg += &(rectangle(x, 43.0, 12, 12.0, fill) + &text(x + 17, 53, BLACK, "", label));
        x += 44 + label.len() * 13 / 2;
    }
    for (row, fault) in FAULTS.iter().enumerate() {
        for (column, series) in all.iter().take(COLUMNS).enumerate() {
            let (left, top) = (LEFT + column * PANEL_WIDTH, TOP + row * PANEL_HEIGHT);
            svg += &panel(series.name, fault, &series.tallies[row], left, top);
        }
    }
    svg + "</svg>\n"
}

fn panel(name: &str, fault: &Fault, tallies: &[Tally], left: usize, top: usize) -> String {
    let mut svg = text(left, top, BLACK, " font-size=\"14\" font-weight=\"bold\"", name);
    svg += &text(left, top + 16, GREY, "", fault.name);
    let bottom = top + 24 + PLOT_HEIGHT;
    for percent in [0, 50, 100].into_iter().filter(|_| left == LEFT) {
        let y = bottom + 4 - percent * PLOT_HEIGHT / 100;
        svg += &text(left - 6, y, GREY, " text-anchor=\"end\"", &format!("{percent}%"));
    }
    for (index, tally) in tallies.iter().enumerate() {
        let (x, mut y) = (left + index * BAR_PITCH, bottom as f64);
        for (count, (_, fill)) in
            counts(tally).into_iter().zip(KINDS).filter(|(count, _)| *count > 0)
        {
            let height = PLOT_HEIGHT as f64 * count as f64 / tally.total() as f64;
            y -= height;
            svg += &rectangle(x, y, BAR_PITCH - 2, height, fill);
        }
        let style = " text-anchor=\"middle\" font-size=\"10\"";
        svg += &text(x + BAR_PITCH / 2 - 1, bottom + 14, GREY, style, &fault.label(index));
    }
    // A few files are too thin a slice to see, and they matter most.
    let sum = |count: fn(&Tally) -> u64| tallies.iter().map(count).sum::<u64>();
    let (wrong, total) = (sum(|tally| tally.silently_wrong), sum(Tally::total));
    let fill = if wrong > 0 { RED } else { GREY };
    svg + &text(left, bottom + 33, fill, "", &format!("silently wrong: {wrong} of {total}"))
}
