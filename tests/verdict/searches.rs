//! The searches that the table rests on.

use crate::picture::*;
use eccbd::internal::littlefs::find_commit;

#[test]
fn a_commit_is_found_without_those_before_it() {
    let find =
        |picture| find_commit(&mut Medium::new(&[block(1, picture)]), 0, 32).map(|it| it / 32);
    assert_eq!(find("cXw.c"), Some(4));
    assert_eq!(find("cXbbc"), Some(2));
    assert_eq!(find("cXbXX"), None);
    assert_eq!(find("c.u.w"), None);

    // Four bytes of 0xFF take the CRC from its start to 0.
    let mut medium = Medium::new(&[block(1, "cw")]);
    medium.cells[0][UNIT..][..4].fill(0xFF);
    assert_eq!(find_commit(&mut medium, 0, 32), None);
}

#[test]
fn the_search_for_a_commit_gives_up_only_after_many_passes_over_the_block() {
    // From each `w` it reads on to the `X`. Units of this length allow 48 passes.
    for (len, is_found) in [(90, true), (110, false)] {
        let picture = format!("c{}Xc", "w".repeat(len)).leak();
        let found = find_commit(&mut Medium::new(&[block(1, picture)]), 0, 32);
        assert_eq!(found.is_some(), is_found, "{len}");
    }
}

#[test]
fn a_crc_may_end_in_erased_bytes_but_not_far_into_them() {
    let undo = |sum: u32, _| if sum >> 31 == 1 { (sum ^ 0xEDB8_8320) << 1 | 1 } else { sum << 1 };
    for (erased_len, is_found) in [(0, true), (8, true), (9, false), (UNIT + 1, false)] {
        // The last four bytes of the unit make the CRC 0 after so many erased ones.
        let wanted = (0..erased_len).fold(0, |sum, _| (0..8).fold(sum, undo) ^ 0xFF);
        let mut medium = Medium::new(&[block(1, "cw..")]);
        let (data, last) = medium.cells[0][UNIT..2 * UNIT].split_at_mut(UNIT - 4);
        last.copy_from_slice(&(crc(data) ^ (0..32).fold(wanted, undo)).to_le_bytes());
        assert_eq!(find_commit(&mut medium, 0, UNIT as u32).is_some(), is_found, "{erased_len}");
    }
}
