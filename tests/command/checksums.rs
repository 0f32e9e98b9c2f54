use crate::line::{assert_refused, eccbd, json, output, succeeds};
use std::fs::{self, File};

fn checksum(options: &str, data: &[u8]) -> String {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("f"), data).unwrap();
    let line = succeeds(eccbd(&format!("crc -q f {options}")).current_dir(&folder));
    line.strip_suffix("  f\n").expect("one line names the file").to_owned()
}

#[test]
fn each_kind_of_name_gives_its_published_check_value() {
    for (names, check) in [
        ("crc32 CRC32", "2dfd2d88"),
        ("crc32_ieee crc32h04c11db7 CRC-32 crc-32/iso-hdlc CRC_32_ISO_HDLC", "cbf43926"),
        ("crc32hf4acfb13 CRC-32/AUTOSAR", "1697d06a"),
        ("CRC-32C", "e3069283"),
        ("CRC-32Q", "3010bf7f"),
        ("crc64", "62ec59e3f1a4f00a"),
        ("CRC-64", "6c40df5f0b497347"),
        ("CRC-24", "21cf02"),
        ("crc16 crc16xmodem", "31c3"),
        ("crc16ccitt CRC-16/CCITT", "2189"),
        ("crc16h1021 CRC-16/CCITT-FALSE CRC-16/AUTOSAR", "29b1"),
        ("crc16ibm crc16h8005 CRC-16", "bb3d"),
        ("CRC-16/X-25", "906e"),
        ("crc8", "d8"),
        ("CRC-8", "f4"),
        ("CRC-8/MAXIM", "a1"),
        ("crc8ccitt", "04"),
        ("crc8h1d", "4b"),
        ("crc8h2f", "df"),
    ] {
        for name in names.split(' ') {
            assert_eq!(checksum(&format!("--code {name}"), b"123456789"), check, "{name}");
        }
    }
}

#[test]
fn every_listed_name_and_its_listed_parameters_give_the_same_checksum() {
    let list = output("crc --list");
    assert!(list.lines().count() >= 90);
    for (name, parameters) in list.lines().map(|line| line.split_once(' ').unwrap()) {
        assert_eq!(checksum(&format!("--code {name}"), b"orbit"), checksum(parameters, b"orbit"));
    }
}

#[test]
fn a_polynomial_means_the_same_in_each_notation() {
    for poly in ["0x04C11DB7", "edb88320 --notation reflected", "0x82608EDB --notation Koopman"] {
        let rest = "--width 32 --bit-order reflected --init ffffffff --xorout 0xFFFFFFFF";
        assert_eq!(checksum(&format!("--poly {poly} {rest}"), b"123456789"), "cbf43926");
    }
}

#[test]
fn long_and_empty_files_and_standard_input_are_checksummed_as_they_are() {
    // It starts like Intel HEX, which must make no difference.
    let data = b":00000001FF\n".repeat(200_000);
    let expected = format!("{:04x}", crc::Crc::<u16>::new(&crc::CRC_16_MODBUS).checksum(&data));
    assert_eq!(checksum("--code CRC-16/MODBUS", &data), expected);
    assert_eq!(checksum("--code CRC-16/MODBUS", b""), "ffff");

    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, &data).unwrap();
    let piped = succeeds(eccbd("crc -q --code crc-16/modbus -").stdin(File::open(&file).unwrap()));
    assert_eq!(piped, format!("{expected}  -\n"));
}

#[test]
fn the_distance_table_is_koopmans_and_marks_what_is_only_a_bound() {
    let table = |code: &str| -> Vec<(u64, bool)> {
        let row = |row: &serde_json::Value| {
            (row["longest_data_bits"].as_u64().unwrap(), row["exact"] == true)
        };
        json(&format!("crc --code {code}"))["distances"]
            .as_array()
            .unwrap()
            .iter()
            .map(row)
            .collect()
    };
    assert_eq!(table("CRC-16/DNP"), [135, 135, 135, 135, 6, 6, 4].map(|bits| (bits, true)));
    assert_eq!(table("crc32")[1..4], [(91_607, false), (2974, true), (268, true)]);
    let text = output("crc --code crc32");
    assert!(text.contains("91,607+") && text.contains("2,974 ") && text.contains("--code CRC-32"));
}

#[test]
fn an_unclear_crc_is_refused() {
    for (line, reason) in [
        ("--code rs-8", "--list"),
        ("--code CRC-5/USB", "--list"),
        ("--poly 1021 --width 16", "--bit-order"),
        ("--poly 8408 --width 16 --bit-order reflected", "notation"),
        ("--poly 5 --width 5 --bit-order reflected", "8, 16, 24, 32 or 64"),
        ("--poly 7 --width 8 --bit-order reflected --init 100", "fit"),
        ("--poly 7 --width 8 --bit-order reflected --code crc8", "cannot be used with"),
        ("--init 0", "--poly"),
        ("absent", "cannot read absent"),
    ] {
        assert_refused(".", &format!("crc {line}"), reason);
    }
}

#[cfg(unix)]
#[test]
fn a_file_name_cannot_drive_the_terminal() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a\x1b[2J\n"), "").unwrap();
    let line = succeeds(eccbd("crc -q").arg("a\x1b[2J\n").current_dir(&folder));
    assert_eq!(line, "00000000  a\\x1b[2J\\x0a\n");
}
