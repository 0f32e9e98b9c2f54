//! The stored format, against codewords that another encoder made.

use super::words::{Vector, vectors};
use eccbd::crc::{CRC16_HD5, CRC32, CRC32_HD6, CRC32_HD8, CRC32C, Crc};
use eccbd::{Code, CodeConfig};

#[test]
fn each_preset_stores_the_bytes_of_format_1() {
    let mut checked = 0;
    for Vector { line, name, blanks, word } in vectors() {
        let preset = match name {
            "crc32" => CRC32,
            "crc32-hd6" => CRC32_HD6,
            "crc32-hd8" => CRC32_HD8,
            "crc32c" => CRC32C,
            "crc16-hd5" => CRC16_HD5,
            _ => continue,
        };
        for &blank in blanks {
            let config = CodeConfig::new(word.len()).with_blank(blank);
            let mut code = Crc::new(&preset, config).unwrap();
            let (data, expected) = word.split_at(code.data_len());
            let mut check = vec![0; code.check_len()];
            code.encode(data, &mut check).unwrap();
            assert_eq!(check, expected, "{line}");
            assert_eq!(super::decode(&mut code, &mut word.clone()), Ok(0), "{line}");
        }
        checked += 1;
    }
    assert!(checked >= 20, "only {checked} vectors were read");
}
