//! `eccbd crc`

use crate::codes::CodeName;
use crate::crc_names;
use crate::size::grouped;
use crate::status::Status;
use crate::terminal::{self, printable, progress};
use anyhow::{Context, Result};
use eccbd::crc::{Algorithm, BitOrder, Bound, Budget, Digest, Distances, Polynomial, Survey};
use serde_json::json;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

/// The longest data that is searched: 4 KiB and a little, so that a limit near there is exact.
const SURVEY_BITS: u32 = 1 << 16;
/// About a second's work.
const SURVEY_STEPS: u64 = 1 << 27;

/// Compute a file's checksum under any CRC, and show how many flips that CRC can correct
#[derive(clap::Args)]
pub struct Args {
    /// Files whose bytes to checksum; - is standard input
    files: Vec<PathBuf>,

    /// A preset, or a name from the CRC catalogue or NuttX
    #[arg(long, value_name = "NAME", conflicts_with = "poly", default_value = "crc32-hd6")]
    code: String,

    /// List the names, with their parameters
    #[arg(long, exclusive = true)]
    list: bool,

    /// Print only the checksums
    #[arg(short, long, requires = "files", conflicts_with = "json")]
    quiet: bool,

    /// Print JSON
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    raw: Parameters,
}

#[derive(clap::Args)]
#[command(next_help_heading = "A CRC by its parameters (values are hexadecimal)")]
struct Parameters {
    /// The polynomial
    #[arg(long, value_name = "HEX", value_parser = parse_hex, requires_all = ["width", "bit_order"])]
    poly: Option<u64>,

    /// How --poly is written; this is no part of the CRC [default: normal]
    #[arg(long, ignore_case = true, requires = "poly")]
    notation: Option<Notation>,

    /// Bits in the CRC, in decimal: 8, 16, 24, 32 or 64
    #[arg(long, value_name = "BITS", requires = "poly")]
    width: Option<u32>,

    /// The order in which the bits of a byte are taken
    #[arg(long, value_name = "ORDER", ignore_case = true, requires = "poly")]
    bit_order: Option<Order>,

    /// The initial value, as the catalogue gives it [default: 0]
    #[arg(long, value_name = "HEX", value_parser = parse_hex, requires = "poly")]
    init: Option<u64>,

    /// The final XOR [default: 0]
    #[arg(long, value_name = "HEX", value_parser = parse_hex, requires = "poly")]
    xorout: Option<u64>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Notation {
    /// Without the highest term: 04C11DB7
    Normal,
    /// Normal notation, reversed: EDB88320
    #[value(alias = "reversed")]
    Reflected,
    /// Without the lowest term: 82608EDB
    Koopman,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Order {
    /// Lowest bit first: the catalogue's refin=true refout=true
    Reflected,
    /// Highest bit first
    Unreflected,
}

fn parse_hex(text: &str) -> Result<u64, String> {
    let digits = text.trim().to_ascii_lowercase().replace('_', "");
    u64::from_str_radix(digits.strip_prefix("0x").unwrap_or(&digits), 16)
        .map_err(|_| "write at most 16 hex digits, such as 0x04C11DB7".to_owned())
}

pub fn run(args: Args) -> Result<Status> {
    let mut out = terminal::stdout();
    if args.list {
        for (name, algorithm) in all() {
            writeln!(out, "{name:25} {}", parameters(&algorithm))?;
        }
        return Ok(Status::Intact);
    }

    let (name, algorithm) = choose(&args)?;
    let mut checksums = Vec::new();
    for path in &args.files {
        let shown = printable(path.as_os_str().as_encoded_bytes());
        let checksum =
            checksum(path, &algorithm).with_context(|| format!("cannot read {shown}"))?;
        checksums.push((hex(&algorithm, checksum), shown));
    }
    if args.json {
        writeln!(out, "{:#}", to_json(&name, &algorithm, &checksums))?;
        return Ok(Status::Intact);
    }
    for (checksum, path) in &checksums {
        writeln!(out, "{checksum}  {path}")?;
    }
    if !args.quiet {
        write!(out, "{}", if checksums.is_empty() { "" } else { "\n" })?;
        describe(&mut out, &name, &algorithm)?;
    }
    Ok(Status::Intact)
}

fn all() -> impl Iterator<Item = (String, Algorithm)> {
    CodeName::presets().filter_map(named).chain(crc_names::ALL.iter().cloned())
}

fn named(code: CodeName) -> Option<(String, Algorithm)> {
    Some((code.to_string(), code.algorithm()?))
}

fn choose(args: &Args) -> Result<(String, Algorithm)> {
    let Parameters { poly: Some(value), width: Some(width), bit_order: Some(order), .. } = args.raw
    else {
        let text = &args.code;
        return text.parse().ok().and_then(named).with_context(|| {
            format!(
                "no CRC is called {text}; `eccbd crc --list` gives the names, and --poly takes any other"
            )
        });
    };
    let polynomial = match args.raw.notation.unwrap_or(Notation::Normal) {
        Notation::Normal => Polynomial::normal(width, value),
        Notation::Reflected => Polynomial::reflected(width, value),
        Notation::Koopman => Polynomial::koopman(width, value),
    };
    let polynomial = polynomial.with_context(|| format!("--poly {value:#x} --width {width}"))?;
    let order = match order {
        Order::Reflected => BitOrder::Reflected,
        Order::Unreflected => BitOrder::Unreflected,
    };
    let (init, final_xor) = (args.raw.init.unwrap_or(0), args.raw.xorout.unwrap_or(0));
    let algorithm = Algorithm::new(polynomial, order).with_init_and_xor(init, final_xor)?;
    let same = all().filter(|(_, other)| parameters(other) == parameters(&algorithm)).last();
    Ok((same.map_or("unnamed".to_owned(), |(name, _)| name), algorithm))
}

fn checksum(path: &Path, algorithm: &Algorithm) -> io::Result<u64> {
    let input: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else {
        let file = File::open(path)?;
        Box::new(progress("reading", file.metadata()?.len()).wrap_read(file))
    };
    let (mut input, mut digest) =
        (BufReader::with_capacity(1 << 20, input), Digest::new(algorithm));
    loop {
        let piece = input.fill_buf()?;
        let len @ 1.. = piece.len() else { return Ok(digest.checksum()) };
        digest.update(piece);
        input.consume(len);
    }
}

fn hex(algorithm: &Algorithm, value: u64) -> String {
    format!("{value:00$x}", algorithm.polynomial().width() as usize / 4)
}

fn is_reflected(algorithm: &Algorithm) -> bool {
    algorithm.bit_order() == BitOrder::Reflected
}

/// The options that select this CRC.
fn parameters(algorithm: &Algorithm) -> String {
    let (polynomial, hex) = (algorithm.polynomial(), |value| hex(algorithm, value));
    format!(
        "--width {} --poly {} --bit-order {} --init {} --xorout {}",
        polynomial.width(),
        hex(polynomial.to_normal()),
        if is_reflected(algorithm) { "reflected" } else { "unreflected" },
        hex(algorithm.init()),
        hex(algorithm.final_xor())
    )
}

/// For each distance from 3 to 9, the longest data in bits that has it.
fn distances(algorithm: &Algorithm) -> Vec<(u32, Bound)> {
    let budget = Budget::new().with_steps(SURVEY_STEPS).with_memory(48 << 20);
    let survey = Survey::run(&algorithm.polynomial(), SURVEY_BITS, budget);
    let best = |distance| {
        let on_record = algorithm.distances().longest_data_bits(distance);
        match survey.longest_data_bits(distance) {
            Bound::AtLeast(searched) => Bound::AtLeast(searched.max(on_record)),
            exact => exact,
        }
    };
    (3..=9).map(|distance| (distance, best(distance))).collect()
}

fn describe(out: &mut impl Write, name: &str, algorithm: &Algorithm) -> io::Result<()> {
    let (polynomial, hex) = (algorithm.polynomial(), |value| hex(algorithm, value));
    writeln!(out, "CRC         {name}")?;
    writeln!(out, "Parameters  {}", parameters(algorithm))?;
    let notations = [polynomial.to_normal(), polynomial.to_reflected(), polynomial.to_koopman()];
    let [normal, reflected, koopman] = notations.map(hex);
    writeln!(out, "Polynomial  {normal} normal, {reflected} reflected, {koopman} Koopman")?;
    writeln!(out, "Check       {} for \"123456789\"", hex(algorithm.checksum(b"123456789")))?;
    if let "crc32" | "crc32c" = name {
        let usual = name.to_uppercase().replace("CRC", "CRC-");
        writeln!(out, "Note        this starts from 0; most other tools compute --code {usual}")?;
    }

    let row = |cells: [&str; 5]| {
        format!(
            "{:>8}  {:>8}  {:>7}  {:>15}  {:>13}",
            cells[0], cells[1], cells[2], cells[3], cells[4]
        )
    };
    writeln!(
        out,
        "\n{}",
        row(["Distance", "Corrects", "Detects", "Most data bits", "Most bytes"])
    )?;
    let distances = distances(algorithm);
    for &(distance, bound) in &distances {
        let mark = if matches!(bound, Bound::AtLeast(_)) { "+" } else { " " };
        let [bits, bytes] = [1, 8].map(|per| grouped((bound.proven() / per).into()) + mark);
        // No search of ours places more than three flips.
        let corrects = ((distance - 1) / 2).min(3);
        let [distance, corrects, detects] =
            [distance, corrects, distance - 1 - corrects].map(|count| count.to_string());
        writeln!(out, "{}", row([&distance, &corrects, &detects, &bits, &bytes]).trim_end())?;
    }
    if distances.iter().any(|(_, bound)| matches!(bound, Bound::AtLeast(_))) {
        writeln!(out, "+ proven this far; the true limit may be higher")?;
    }
    if Distances::of(&polynomial).longest_data_bits(3) == 0 {
        let limits: Vec<u32> = distances.iter().map(|(_, bound)| bound.proven()).collect();
        writeln!(
            out,
            "\nThe library has no record of these limits. To correct more than one flip, use"
        )?;
        writeln!(out, "  Algorithm::with_unchecked_limits({limits:?})")?;
    }
    Ok(())
}

fn to_json(name: &str, algorithm: &Algorithm, files: &[(String, String)]) -> serde_json::Value {
    let file = |(checksum, path): &(_, _)| json!({"path": path, "checksum": checksum});
    let distance = |(distance, bound): (_, Bound)| {
        let exact = matches!(bound, Bound::Exactly(_));
        json!({"distance": distance, "longest_data_bits": bound.proven(), "exact": exact})
    };
    json!({
        "name": name,
        "width": algorithm.polynomial().width(),
        "poly": hex(algorithm, algorithm.polynomial().to_normal()),
        "reflected": is_reflected(algorithm),
        "init": hex(algorithm, algorithm.init()),
        "xorout": hex(algorithm, algorithm.final_xor()),
        "files": files.iter().map(file).collect::<Vec<_>>(),
        "distances": distances(algorithm).into_iter().map(distance).collect::<Vec<_>>(),
    })
}
