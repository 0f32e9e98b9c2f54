//! Bit error rates, as users type them.

/// Parses 1e-5, 0.00001 or 0.001%.
pub fn parse(text: &str) -> Result<f64, String> {
    let text = text.trim();
    let (number, scale) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    match number.trim_end().parse().map(|number: f64| number / scale) {
        Ok(rate) if (0.0..=1.0).contains(&rate) => Ok(rate.abs()),
        _ => Err("a bit error rate lies between 0 and 1, such as 1e-5".to_owned()),
    }
}
