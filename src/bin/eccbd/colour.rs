//! Colour on standard output, where it is wanted.

use std::env;
use std::io::{self, IsTerminal};

pub type Rgb = [u8; 3];

pub const RESET: &str = "\x1b[0m";

/// On a terminal, unless `NO_COLOR` is set; anywhere under `CLICOLOR_FORCE`.
pub fn enabled() -> bool {
    let value = |name| env::var_os(name).filter(|value| !value.is_empty());
    let forced = value("CLICOLOR_FORCE").is_some_and(|value| value != "0");
    let capable = io::stdout().is_terminal() && value("TERM").is_none_or(|term| term != "dumb");
    value("NO_COLOR").is_none() && (forced || capable)
}

/// The terminal's own colours, which suit its background.
#[derive(Clone, Copy)]
pub struct Ink(&'static str);

impl Ink {
    pub const FAINT: Self = Self("2");
    pub const GREEN: Self = Self("32");
    pub const YELLOW: Self = Self("33");
    pub const MAGENTA: Self = Self("35");
    pub const ALARM: Self = Self("1;31");

    pub fn paint(self, text: &str, enabled: bool) -> String {
        if enabled { format!("\x1b[{}m{text}{RESET}", self.0) } else { text.to_owned() }
    }
}

/// A character cell of two pixels, one above the other. Follow the last one with [`RESET`].
pub fn pixel_pair(upper: Rgb, lower: Rgb) -> String {
    let exact = env::var("COLORTERM").is_ok_and(|value| value == "truecolor" || value == "24bit");
    let code = |rgb @ [red, green, blue]: Rgb| match exact {
        true => format!("2;{red};{green};{blue}"),
        false => format!("5;{}", nearest_of_256(rgb)),
    };
    format!("\x1b[38;{};48;{}m\u{2580}", code(upper), code(lower))
}

/// The nearest of xterm's colour cube and greys, which every colour terminal has.
fn nearest_of_256(rgb: Rgb) -> u8 {
    let palette = |index: u8| match index - 16 {
        cube @ ..216 => {
            [36, 6, 1].map(|step| [0, 95, 135, 175, 215, 255][usize::from(cube / step % 6)])
        }
        grey => [8 + 10 * (grey - 216); 3],
    };
    let distance = |&index: &u8| -> u32 {
        palette(index).iter().zip(rgb).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum()
    };
    (16..=255).min_by_key(distance).expect("the palette is not empty")
}
