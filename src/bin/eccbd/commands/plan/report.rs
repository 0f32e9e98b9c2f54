//! A plan, in words and as JSON.

use super::choice::{self, Candidate, MAX_NOISE_PASS};
use super::cost::Sizes;
use super::{Args, chance, source};
use crate::codes::{CodeName, blank_name};
use crate::layout::DEFAULT_CODEWORD_LEN;
use crate::size::{as_option, count, grouped, show};
use serde_json::{Value, json};
use std::io::{self, Write};

pub struct Plan<'a> {
    pub args: &'a Args,
    pub all: &'a [Candidate],
    pub best: Option<&'a Candidate>,
}

/// Two digits, which is more than an error rate is ever known to.
fn odds(chance: f64) -> String {
    match chance {
        ..=0.0 => "0".to_owned(),
        ..0.01 => format!("{chance:.1e}"),
        _ => format!("{chance:.2}"),
    }
}

impl Plan<'_> {
    fn loss(&self, of: &Candidate) -> f64 {
        of.chance_of_any_loss(self.args.ber)
    }

    fn silent(&self, of: &Candidate) -> f64 {
        chance::in_any(of.miscorrection(self.args.ber), of.codewords)
    }

    fn rows(&self) -> Vec<&Candidate> {
        choice::shortlist(self.all, self.args, self.best)
    }

    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let (args, ber) = (self.args, self.args.ber);
        let sizes = [args.capacity(), args.erase_size().into(), args.prog_size().into()];
        let [capacity, block, page] = sizes.map(show);
        writeln!(
            out,
            "Medium: {capacity} in erase blocks of {block}, programmed {page} at a time."
        )?;
        writeln!(out, "Errors: each bit flips with a chance of {ber:e} before it is rewritten.\n")?;
        if args.mirror {
            writeln!(
                out,
                "Mirror: a codeword counts as lost if both sides lose it, or if either miscorrects it.\n\
                 The sides' errors are independent, and combining two lost codewords gets no credit.\n"
            )?;
        }
        self.write_table(out)?;
        let Some(best) = self.best else {
            return writeln!(out, "\nNo recommendation: {}.", no_recommendation());
        };
        writeln!(out, "\nRecommended: {}", best.layout)?;
        self.write_reasons(out, best)?;
        self.write_costs(out, best)?;
        self.write_pack_line(out, best)?;
        if let Some(macros) = source::wrapper_macros(best) {
            writeln!(out, "\nFor eccbd_wrap.c, which needs no change to the source:\n\n{macros}")?;
        }
        writeln!(
            out,
            "\nIn C (--emit rust gives it for littlefs2):\n\n{}",
            source::c(best).trim_end()
        )
    }

    fn write_costs(&self, out: &mut impl Write, best: &Candidate) -> io::Result<()> {
        let (args, sizes) = (self.args, best.sizes);
        let inline_max = sizes.inline_max();
        writeln!(
            out,
            "\nA file of more than {inline_max} bytes is not inline, and costs an erase at each rewrite."
        )?;
        let Some(len) = args.file_size else {
            return writeln!(out, "  Give --cache-size and --file-size to see what yours cost.");
        };
        let erases = |sizes: Sizes| (1000.0 * sizes.erases_per_rewrite(len)).round() as u64;
        let (file, cost) = (count(len.into(), "byte"), count(erases(sizes), "erase"));
        write!(out, "  1,000 rewrites of a file of {file} take about {cost}")?;
        if let Some(cache) = args.cache_size.filter(|_| !args.is_nand()) {
            let (unit, block) = (args.prog_size(), args.erase_size());
            write!(
                out,
                "; unprotected, {}",
                grouped(erases(Sizes { unit, cache, log: block, block, copies: 1, sides: 1 }))
            )?;
        }
        writeln!(out, ".")?;
        if len <= inline_max {
            return Ok(());
        }
        let most = Sizes { cache: sizes.block, ..sizes }.inline_max();
        let mut caches = (sizes.unit..=sizes.block).step_by(sizes.unit as usize);
        match caches.find(|&it| len <= it.min(most) && sizes.block.is_multiple_of(it)) {
            Some(cache) => {
                let cost = grouped(erases(Sizes { cache, ..sizes }));
                writeln!(
                    out,
                    "  A --cache-size of {cache} or more keeps it inline, for about {cost}."
                )
            }
            None => {
                writeln!(out, "  No cache keeps more than {most} bytes inline in these blocks.")
            }
        }
    }

    /// An image in any other layout would not mount under the configuration that follows.
    fn write_pack_line(&self, out: &mut impl Write, best: &Candidate) -> io::Result<()> {
        let (size, layout) = (as_option(self.args.capacity()), best.layout);
        writeln!(out, "\nTo build an image in this layout:\n")?;
        writeln!(out, "eccbd pack files/ -o flash.img --size {size} {layout}")?;
        let (code, codeword_len) = (CodeName::DEFAULT, DEFAULT_CODEWORD_LEN);
        if (layout.code, layout.codeword_len) != (code, codeword_len) && !self.args.is_nand() {
            writeln!(
                out,
                "\nThe default, in pack and in firmware, is {code} in {codeword_len} bytes, \
                 so give this layout to both."
            )?;
        }
        Ok(())
    }

    fn write_table(&self, out: &mut impl Write) -> io::Result<()> {
        let heading = [
            "", "Code", "Codeword", "Overhead", "Corrects", "Detects", "Loss", "Silent", "Noise",
            "Unit", "Inline",
        ];
        let mut table = vec![heading.map(str::to_owned)];
        let rows = self.rows();
        table.extend(rows.iter().map(|it| {
            let is_best = self.best.is_some_and(|best| best.layout == it.layout);
            let symbol = if it.is_reed_solomon() { "byte" } else { "bit" };
            [
                (if is_best {
                    "*"
                } else if it.is_too_noisy() {
                    "!"
                } else {
                    " "
                })
                .to_owned(),
                it.layout.code.to_string(),
                it.layout.codeword_len.to_string(),
                format!("{:.1}%", 100.0 * it.overhead()),
                count(it.guarantee.corrects().into(), symbol),
                it.guarantee.detects().to_string(),
                odds(self.loss(it)),
                odds(self.silent(it)),
                odds(it.guarantee.noise_pass_chance()),
                it.layout.page_len().to_string(),
                it.sizes.inline_max().to_string(),
            ]
        }));
        let width = |column: usize| table.iter().map(|row| row[column].len()).max().unwrap_or(0);
        for row in &table {
            write!(out, "{:1} {:2$}", row[0], row[1], width(1))?;
            (2..row.len())
                .try_for_each(|column| write!(out, " {:>1$}", row[column], width(column)))?;
            writeln!(out)?;
        }

        writeln!(out, "\nLoss    the chance that any codeword of the medium loses its data")?;
        writeln!(out, "Silent  the estimated chance that any returns wrong data as good")?;
        writeln!(out, "Noise   the chance that one codeword of random bytes passes as good")?;
        writeln!(
            out,
            "Unit    each commit is padded to this many bytes, so larger units wear more"
        )?;
        writeln!(out, "Inline  a file of more bytes than this takes a whole erase block")?;
        if rows.iter().any(|it| it.is_too_noisy()) {
            writeln!(out, "!       passes too much noise to be recommended")?;
        }
        Ok(())
    }

    fn write_reasons(&self, out: &mut impl Write, best: &Candidate) -> io::Result<()> {
        let (layout, target) = (&best.layout, self.args.max_loss);
        let mut say = |text: String| writeln!(out, "  {text}");
        if self.loss(best) <= target {
            say(format!("Its chance of loss is within the target of {target:e} (--max-loss)."))?;
        } else {
            say(format!(
                "It loses least, but NO layout here meets the target of {target:e} (--max-loss)."
            ))?;
            let mirror = if self.args.mirror || self.args.is_nand() { "" } else { " (--mirror)" };
            say(format!(
                "Scrub more often, to lower the error rate, or keep a second copy{mirror}."
            ))?;
        }
        if self.args.mirror {
            let alone = odds(chance::in_any(best.model.loss(self.args.ber), best.codewords));
            say(format!("While a side is dead, it is {alone}. Each erase is made on both sides."))?;
        }
        if layout.correct.is_some() && self.args.correct.is_none() {
            say("It corrects less than the code could, so that less noise passes.".into())?;
        }
        let Sizes { unit, cache, log, block, .. } = best.sizes;
        say(format!(
            "littlefs gets {} of {block} bytes, and caches of {cache}.",
            count(best.block_count, "block")
        ))?;
        if self.args.cache_size.is_some() {
            say("The mount refuses a unit of more data than --cache-size, so none is listed."
                .into())?;
        }
        let commits = count((log / unit).into(), "commit");
        say(format!("A directory's block is erased after at most {commits}."))?;
        if self.args.is_nand() {
            if best.guarantee.noise_pass_chance() > MAX_NOISE_PASS {
                say("With no CRC, it often takes too many flips for fewer: see Noise.".into())?;
            }
            return say("It must correct as many flips as the datasheet asks for, or more.".into());
        }
        if self.args.prog_size() > DEFAULT_CODEWORD_LEN {
            say("If the chip can program part of a page, as most NOR can, give that size.".into())?;
        }

        if self.args.code.is_some() {
            return Ok(());
        }
        if best.is_reed_solomon() {
            say("Reed-Solomon is the better choice here: no CRC does as well in this space.".into())
        } else if let Some(rate) = self.rate_for_reed_solomon() {
            say(format!(
                "Reed-Solomon is the better choice for bursts, or from a rate of about {rate}."
            ))
        } else {
            Ok(())
        }
    }

    /// The lowest round rate above the given one at which Reed-Solomon would be recommended.
    fn rate_for_reed_solomon(&self) -> Option<String> {
        let rates = (-12..0).flat_map(|power| [1, 2, 5].map(|digit| format!("{digit}e{power}")));
        let wins = |rate: f64| {
            rate > self.args.ber
                && choice::recommend(self.all, self.args, rate)
                    .is_some_and(Candidate::is_reed_solomon)
        };
        rates.into_iter().find(|rate| rate.parse().is_ok_and(wins))
    }

    pub fn to_json(&self) -> Value {
        let describe = |it: &Candidate| {
            json!({
                "code": it.layout.code.to_string(),
                "codeword": it.layout.codeword_len,
                "blank": blank_name(it.layout.blank),
                "unit": it.layout.page_len(),
                "spare_size": it.layout.pages.map(|pages| pages.spare_len),
                "cache": it.sizes.cache,
                "inline_max": it.sizes.inline_max(),
                "erases_per_rewrite": self.args.file_size.map(|len| it.sizes.erases_per_rewrite(len)),
                "overhead": it.overhead(),
                "corrects": it.guarantee.corrects(),
                "detects": it.guarantee.detects(),
                "symbol_bits": it.guarantee.symbol_bits(),
                "noise_pass": it.guarantee.noise_pass_chance(),
                "codeword_loss": it.loss(self.args.ber),
                "codeword_miscorrection": it.miscorrection(self.args.ber),
                "loss": self.loss(it),
                "miscorrection": self.silent(it),
                "meets_target": self.loss(it) <= self.args.max_loss,
                "mirror": it.layout.is_mirrored,
                "block_count": it.block_count,
                "options": it.layout.to_string(),
            })
        };
        json!({
            "capacity": self.args.capacity(),
            "ber": self.args.ber,
            "layouts": self.rows().into_iter().map(describe).collect::<Vec<_>>(),
            "recommended": self.best.map(describe),
        })
    }
}

pub fn no_recommendation() -> String {
    format!(
        "each of these corrects nothing, or passes noise more than once in {}; \
         try another --code, a shorter --codeword or a lower --correct",
        grouped(MAX_NOISE_PASS.recip() as u64)
    )
}
