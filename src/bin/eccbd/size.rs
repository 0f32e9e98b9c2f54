//! Sizes, as users type and read them.

const UNITS: [(&str, u32); 4] = [("TiB", 40), ("GiB", 30), ("MiB", 20), ("KiB", 10)];

/// Parses 4096, 0x1000, 4k, 4KB or 4KiB, in any letter case. Every prefix is binary.
pub fn parse(text: &str) -> Result<u64, String> {
    let malformed = || "write a size as 4096, 0x1000, 4k or 4KiB".to_owned();
    let text = text.trim().replace('_', "").to_ascii_lowercase();
    let (radix, text) = text.strip_prefix("0x").map_or((10, &*text), |digits| (16, digits));
    let is_number = |c: char| c.is_digit(radix) || c == '.';
    let (number, unit) = text.split_at(text.find(|c| !is_number(c)).unwrap_or(text.len()));
    let shift = match unit.trim_start() {
        "" | "b" => 0,
        "k" | "kb" | "ki" | "kib" => 10,
        "m" | "mb" | "mi" | "mib" => 20,
        "g" | "gb" | "gi" | "gib" => 30,
        "t" | "tb" | "ti" | "tib" => 40,
        _ => return Err(malformed()),
    };
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    if whole.is_empty() || fraction.contains('.') {
        return Err(malformed());
    }
    let too_large = || "the size is too large".to_owned();
    let digits =
        u64::from_str_radix(&[whole, fraction].concat(), radix).map_err(|_| too_large())?;
    let divisor = u128::from(radix).checked_pow(fraction.len() as u32).ok_or_else(malformed)?;
    let scaled = u128::from(digits) << shift;
    if !scaled.is_multiple_of(divisor) {
        return Err("the size is not a whole number of bytes".to_owned());
    }
    u64::try_from(scaled / divisor).map_err(|_| too_large())
}

/// Parses the size of a codeword, page or erase block.
pub fn parse_u32(text: &str) -> Result<u32, String> {
    match u32::try_from(parse(text)?) {
        Ok(0) => Err("the size must be above 0".to_owned()),
        Ok(size) => Ok(size),
        Err(_) => Err("the size must be below 4GiB".to_owned()),
    }
}

/// Parses the size of a spare area, which a dump may lack.
pub fn parse_spare(text: &str) -> Result<u32, String> {
    if parse(text)? == 0 { Ok(0) } else { parse_u32(text) }
}

/// The exact size, in the largest unit that divides it.
pub fn show(bytes: u64) -> String {
    match UNITS.iter().find(|(_, shift)| bytes != 0 && bytes.trailing_zeros() >= *shift) {
        Some((unit, shift)) => format!("{} {unit}", bytes >> shift),
        None => count(bytes, "byte"),
    }
}

/// The exact size, in one word that [`parse`] takes.
pub fn as_option(bytes: u64) -> String {
    if bytes > 0 && bytes.is_multiple_of(1024) {
        show(bytes).replace(' ', "")
    } else {
        bytes.to_string()
    }
}

/// `1 block`, or `1,024 blocks`.
pub fn count(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// The number, with commas between its thousands.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_spelling_of_a_size_is_read() {
        for text in ["4096", "0x1000", "0X1000", "4k", "4K", "4KiB", "4 kib", "4kB", "4_096"] {
            assert_eq!(parse(text), Ok(4096), "{text}");
        }
        assert_eq!(parse("1.5MiB"), Ok(1_572_864));
        assert_eq!(parse("0x1b"), Ok(27));
    }

    #[test]
    fn what_is_no_size_is_refused() {
        for text in ["", "k", "0x", "-1", "1.1", "4q", "1e3", "1.2.3k", "99999999999t"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
