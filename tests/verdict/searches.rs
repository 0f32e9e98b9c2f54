//! The searches that the verdict rests on.

use crate::picture::*;
use eccbd::internal::littlefs::{find_commit, find_twin};

/// The units that are offered, and the places of their twins.
fn offers(picture: &'static str, stop: u32) -> Vec<[u32; 2]> {
    let (mut medium, mut offers) = (Medium::new(&[block(1, picture)]), vec![]);
    let is_found = find_twin(&mut medium, 0, stop * UNIT as u32, |_, offset, place| {
        offers.push([offset, place].map(|it| it / UNIT as u32));
        false
    });
    assert!(!is_found);
    assert_eq!(find_twin(&mut medium, 0, stop * UNIT as u32, |_, _, _| true), !offers.is_empty());
    offers
}

#[test]
fn a_twin_is_sought_behind_the_place_where_a_log_stops_or_ends() {
    assert_eq!(offers("bXxw..", 1), [[1, 3]]);
    assert_eq!(offers("bbXw", 2), [[2, 3]]);
    assert_eq!(offers("bXww", 1), [[0; 2]; 0]);
    assert_eq!(offers("bi.Xw.", 99), [[1, 4]]);
    assert_eq!(offers("bX.....w", 1), [[1, 7]]);
    assert_eq!(offers("bX......w", 1), [[0; 2]; 0]);
    assert_eq!(offers("b......w.X.X.X.X.X.", 99), [[0; 2]; 0]);
    assert_eq!(offers("b.w.X.X.X.", 99), [[0; 2]; 0]);
    assert_eq!(offers("b.w.X.X...", 99), [[0, 2]]);
}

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
