//! What `pack` and `encode` say of the protection that a layout gives.

use crate::codes::CodeName;
use crate::layout::Layout;
use crate::size::count;
use crate::terminal;
use anyhow::Result;
use eccbd::ConfigError;
use std::io::Write;

/// The chance of passing noise above which a layout gets a warning.
const TOO_MUCH_NOISE: f64 = 1e-3;

/// Prints the layout and its guarantee, and warns if that is weak.
pub fn report(layout: &Layout, out: &mut impl Write) -> Result<()> {
    writeln!(out, "layout      {layout}")?;
    if layout.code == CodeName::OnDie {
        return Ok(writeln!(out, "guarantee   the chip's own: program it with its correction on")?);
    }
    let Some(guarantee) = layout.code_if_any()?.map(|code| code.guarantee()) else {
        return Ok(writeln!(out, "guarantee   none: this is unprotected littlefs")?);
    };
    let symbol = if guarantee.symbol_bits() == 1 { "bit" } else { "byte" };
    let (corrects, detects) = (count(guarantee.corrects().into(), symbol), guarantee.detects());
    let exceptions = if guarantee.has_exceptions() { ", except near all-0xFF" } else { "" };
    writeln!(
        out,
        "guarantee   corrects {corrects} and detects {detects} in a codeword{exceptions}"
    )?;

    if guarantee.corrects() == 0 && layout.correct != Some(0) {
        let refusal = Layout { correct: Some(1), ..*layout }.build_code().err();
        let remedy = match refusal.as_ref().and_then(|error| error.downcast_ref()) {
            Some(&ConfigError::Correction { longest: longest @ 1.., .. }) => {
                format!("a --codeword of at most {longest}")
            }
            _ => "another --code".to_owned(),
        };
        terminal::warning(format_args!("this layout corrects nothing; that needs {remedy}"));
    }
    let chance = guarantee.noise_pass_chance();
    if chance > TOO_MUCH_NOISE {
        terminal::warning(format_args!(
            "a codeword of noise passes for data {:.1}% of the time; see eccbd plan for safer layouts",
            100.0 * chance
        ));
    }
    Ok(())
}
