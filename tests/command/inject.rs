use crate::line::{assert_refused, eccbd, succeeds};
use std::fs;
use tempfile::TempDir;

/// More than one of the chunks in which the command works.
const LEN: usize = 0x18_0000;

fn original() -> Vec<u8> {
    (0..LEN).map(|index| (index % 251) as u8).collect()
}

fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("in"), original()).unwrap();
    folder
}

/// The bits that differ in the copy, once the count that was printed has been checked.
fn flips(options: &str) -> Vec<usize> {
    let folder = folder();
    let said = succeeds(eccbd(&format!("inject in -o out {options}")).current_dir(&folder));
    let [input, copy] = ["in", "out"].map(|name| fs::read(folder.path().join(name)).unwrap());
    assert!(input == original() && copy.len() == LEN);
    let changed = (0..LEN).filter(|&at| input[at] != copy[at]).flat_map(|at| at * 8..at * 8 + 8);
    let bits: Vec<_> =
        changed.filter(|bit| (input[bit / 8] ^ copy[bit / 8]) >> (bit % 8) & 1 == 1).collect();
    assert!(said.replace(',', "").starts_with(&format!("Flipped {} bit", bits.len())), "{said}");
    bits
}

#[test]
fn named_bits_are_flipped_once_each() {
    assert_eq!(
        flips("--flip 0@0,7@0x17ffff --flip 3@1MiB --flip 0@0"),
        [0, (8 << 20) + 3, LEN * 8 - 1]
    );
}

#[test]
fn a_count_is_exact_and_the_seed_alone_decides_where() {
    assert_eq!(flips("--count 1000").len(), 1000);
    assert_eq!(flips("--count 50 --ber 1e-5 --seed 7"), flips("--count 50 --ber 1e-5 --seed 7"));
    assert_ne!(flips("--count 50 --seed 7"), flips("--count 50 --seed 8"));
}

#[test]
fn a_rate_gives_about_that_share_of_flips_all_through() {
    let bits = flips("--ber 1e-3");
    for third in 0..3 {
        // 4,194 are expected, with a standard deviation of 65.
        let count = bits.iter().filter(|&bit| bit / (LEN * 8 / 3) == third).count();
        assert!((3930..4460).contains(&count), "{count}");
    }
}

#[test]
fn a_burst_spans_exactly_its_length() {
    let placed = flips("--burst 100@0xffffa");
    assert_eq!((placed[0], placed[placed.len() - 1]), (0xF_FFFA * 8, 0xF_FFFA * 8 + 99));
    assert!((30..70).contains(&placed.len()));
    let anywhere = flips("--burst 33 --seed 5");
    assert_eq!(anywhere[anywhere.len() - 1] - anywhere[0], 32);
}

#[test]
fn damage_stays_in_the_area_and_kinds_of_damage_never_cancel() {
    let area: Vec<_> = (0xF_FFFE * 8..0x10_0002 * 8).collect();
    for damage in ["--ber 1", "--count 32", "--ber 1 --count 9 --burst 32", "--ber 0.5 --count 32"]
    {
        assert_eq!(flips(&format!("--offset 0xffffe --length 4 {damage}")), area);
    }
}

#[test]
fn a_hex_file_is_damaged_at_its_addresses_and_comes_out_raw_or_as_hex() {
    let folder = tempfile::tempdir().unwrap();
    let text = ":020000040800F2\r\n:0100000041BE\r\n:0100020043BA\r\n:00000001FF\r\n";
    fs::write(folder.path().join("in"), text).unwrap();
    let said = eccbd("inject in -o out --flip 5@0x08000002").current_dir(&folder).output().unwrap();
    assert_eq!(fs::read(folder.path().join("out")).unwrap(), b"A\xFFc");
    assert!(String::from_utf8_lossy(&said.stderr).contains("0x8000000, and has 1 byte of padding"));

    succeeds(eccbd("inject in -o out.hex --flip 5@2").current_dir(&folder));
    let hex = fs::read_to_string(folder.path().join("out.hex")).unwrap();
    assert_eq!(hex, ":020000040800F2\n:0300000041FF635A\n:00000001FF\n");
}

#[test]
fn bad_requests_are_refused_and_leave_nothing_behind() {
    let folder = folder();
    fs::write(folder.path().join("old"), "precious").unwrap();
    for (line, reason) in [
        ("in -o out", "--ber"),
        ("in -o out --flip 8@0", "0 to 7"),
        ("in -o out --flip 0@0x180000", "outside 0x0 to 0x17ffff"),
        ("in -o out --ber 1.5", "between 0 and 1"),
        ("in -o out --count 9 --length 1", "only 8"),
        ("in -o out --count 1000001", "use --ber"),
        ("in -o out --burst 9@0x17ffff", "room for 8"),
        ("in -o out --burst 9 --length 1", "room for 8"),
        ("in -o out --count 1 --offset 2MiB", "outside the dump"),
        ("in -o out --count 1 --length 2MiB", "--length"),
        ("absent -o out --count 1", "cannot read absent"),
        (". -o out --count 1", "directory"),
        ("in -o old --count 1", "--force"),
        ("in -o ./in --count 1 --force", "never overwritten"),
    ] {
        assert_refused(&folder, &format!("inject {line}"), reason);
    }
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
    assert_eq!(fs::read(folder.path().join("old")).unwrap(), b"precious");
    assert!(fs::read(folder.path().join("in")).unwrap() == original());
}
