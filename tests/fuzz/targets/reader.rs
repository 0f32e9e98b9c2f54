//! The reader of littlefs ends and stays inside the medium, whatever that holds and whichever
//! units can't be read. It never calls an older state of a real directory level.

#![no_main]

use eccbd::Geometry;
use eccbd::internal::littlefs::*;
use eccbd_fuzz::forge::{BLOCK_COUNT, BLOCK_DATA_LEN, DATA, forge};
use libfuzzer_sys::arbitrary::{Result, Unstructured};

const BLOCKS: u32 = BLOCK_COUNT as u32;
const BLOCK_LEN: u32 = BLOCK_DATA_LEN as u32;
/// No tag is shorter than 4 bytes, and a walk enters at most about two directories a block.
const MOST_STEPS: u32 = (2 * BLOCKS + 2) * 3 * BLOCKS * BLOCK_LEN / 4;

struct Medium {
    bytes: Vec<u8>,
    unit_len: u32,
    /// Each unit's condition and corrected bits.
    units: Vec<(Condition, u32)>,
}

impl Medium {
    fn new(bytes: Vec<u8>, unit_len: u32) -> Self {
        let is_blank = |unit: &[u8]| unit.iter().all(|&byte| byte == 0xFF);
        let units = (bytes.chunks(unit_len as usize))
            .map(|unit| (if is_blank(unit) { Condition::Blank } else { Condition::Written }, 0))
            .collect();
        Self { bytes, unit_len, units }
    }
}

impl Source for Medium {
    fn geometry(&self) -> Geometry {
        Geometry::new(self.unit_len, self.unit_len, BLOCK_LEN, BLOCKS).unwrap()
    }

    fn blank(&self) -> u8 {
        0xFF
    }

    fn unit(&mut self, block: u32, offset: u32, _is_needed: bool) -> Unit<'_> {
        assert!(block < BLOCKS && offset < BLOCK_LEN && offset.is_multiple_of(self.unit_len));
        let (at, len) = ((block * BLOCK_LEN + offset) as usize, self.unit_len as usize);
        let (condition, corrected_bits) = self.units[at / len];
        Unit { data: &self.bytes[at..][..len], condition, corrected_bits }
    }
}

fn list(medium: &mut Medium, pair: &Pair, depth: Depth) {
    let mut listing = Listing::open(medium, pair.blocks(), depth, false);
    while let Some(entry) = listing.next(medium) {
        assert!(entry.name.offset + entry.name.data_len() <= listing.pair.log.end);
        let Content::SkipList(file) = entry.content else { continue };
        file.index_of(medium, 2);
        let Some(last) = file.last_index(BLOCK_LEN) else { continue };
        assert!(SkipList::position(last, BLOCK_LEN) < file.size);
        assert!(file.used_len(last, BLOCK_LEN) > SkipList::pointers_len(last));
        let first = SkipList::follow(medium, (last, file.head), 0);
        assert!(!first.is_ok_and(|block| block >= BLOCKS));
    }
}

/// A walk that `forgets` looks its path up again at each step, as it does after a write.
fn walk(medium: &mut Medium, path: &mut [u8], forgets: bool) {
    let (mut walk, mut steps) = (Walk::new(), 0);
    while walk.advance(medium, path) {
        let len = walk.bookmark().path_len().max(1);
        assert!(path[0] == b'/' && path.iter().position(|&byte| byte == 0) == Some(len));
        if forgets {
            walk.forget();
        }
        walk.current(medium, path);
        steps += 1;
        assert!(steps < MOST_STEPS, "the walk does not end");
    }
}

fn pairs(medium: &mut Medium, depth: Depth) -> Vec<Pair> {
    let (mut thread, mut pair) = (Thread::new(ROOT), Pair::NONE);
    std::iter::from_fn(|| thread.next(medium, &mut pair, depth).then_some(pair)).collect()
}

fn check(input: &mut Unstructured) -> Result<()> {
    let (is_forged, forgets, is_deep, block): (bool, bool, bool, u8) = input.arbitrary()?;
    let depth = if is_deep { Depth::Whole } else { Depth::First };
    let mut path = vec![0xA5; input.int_in_range(2..=255)?];
    let (mut bytes, mut unit_len) = (DATA.clone(), 60);
    if is_forged {
        unit_len = *input.choose(&[60, 3, 12, 120, 240, 480])?;
        forge(&mut bytes, BLOCK_DATA_LEN, input)?;
    }
    let mut medium = Medium::new(bytes, unit_len);
    let whole = pairs(&mut medium, depth);

    while !input.is_empty() {
        let index = input.choose_index(medium.units.len())?;
        match input.int_in_range(0..=3)? {
            0 => medium.units[index].0 = Condition::Unreadable,
            bits => medium.units[index].1 = bits,
        }
    }
    for before in whole.iter().filter(|_| !is_forged) {
        let after = Pair::read(&mut medium, before.blocks(), depth);
        let is_same = after.log.identity() == before.log.identity();
        assert!(is_same || after.row != Row::Level, "{after:?}");
    }
    for pair in pairs(&mut medium, depth) {
        assert!(pair.log.end <= BLOCK_LEN);
        assert_eq!(pair.log.end == 0, pair.row == Row::Lost);
        list(&mut medium, &pair, depth);
    }
    walk(&mut medium, &mut path, forgets);
    Walk::new().find_owner(&mut medium, &mut path, block.into());
    each_file(&mut medium, |medium, _, _, file| file.index_of(medium, block.into()).is_none());
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(&mut Unstructured::new(bytes));
});
