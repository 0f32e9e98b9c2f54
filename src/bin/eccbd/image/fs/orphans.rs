//! Finds the directories and files that nothing leads to any more. Deleted ones turn up too.

use super::state::State;
use crate::image::block::le32;
use crate::image::commit as log;
use crate::image::survey::Survey;
use crate::image::volume::Volume;
use eccbd::internal::littlefs::SkipList;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::io;

/// Each log that `is_wanted`, with its partner or else with itself. Parents come first.
pub fn directories(
    volume: &mut Volume,
    survey: &Survey,
    is_wanted: impl Fn(u32, &State) -> bool,
) -> io::Result<Vec<[u32; 2]>> {
    let (mut found, mut partners, mut children) = (Vec::new(), HashMap::new(), HashSet::new());
    for number in survey.possible_logs() {
        let block = volume.read(number)?;
        let state = State::replay(number, &block, &Vec::from_iter(log::commits(&block.data)));
        for [a, b] in state.pairs().chain(state.tail.map(|tail| tail.pair)) {
            partners.extend([(a, b), (b, a)]);
        }
        if is_wanted(number, &state) {
            children.extend(state.pairs().flatten());
            found.push(number);
        }
    }
    found.sort_by_key(|number| children.contains(number));
    Ok(found
        .into_iter()
        .map(|number| [number, *partners.get(&number).unwrap_or(&number)])
        .collect())
}

/// The last block and the size of each chain of free blocks with data. Only a directory knows a
/// file's size, so it is taken to end where the erased bytes begin.
pub fn files(
    volume: &mut Volume,
    survey: &Survey,
    is_free: impl Fn(u32) -> bool,
) -> io::Result<Vec<(u32, u32)>> {
    let mut links = BTreeMap::new();
    for number in survey.blocks_with_data().filter(|&number| number >= 2 && is_free(number)) {
        let start = volume.read_start(number, 8)?.data;
        if !log::may_start(&start) {
            links.insert(number, le32(&start, 0).unwrap_or(0));
        }
    }
    let inner: HashSet<_> = links.values().copied().collect();
    // Chains can share blocks, or loop.
    let (mut files, mut budget) = (Vec::new(), 4 * links.len());
    for &head in links.keys().filter(|number| !inner.contains(number)) {
        let (mut index, mut link) = (0, links[&head]);
        while let Some(&next) = links.get(&link).filter(|_| budget > 0) {
            (index, link, budget) = (index + 1, next, budget - 1);
        }
        // One that leads into another file is that file's end as it once was.
        if (2..volume.block_count()).contains(&link) && !is_free(link) {
            continue;
        }
        let block = volume.read(head)?;
        let is_written = |&byte: &u8| byte != 0xFF && byte != block.erased;
        let used = block.data.iter().rposition(is_written).map_or(0, |last| last + 1) as u32;
        let start = SkipList::position(index, block.data.len() as u32);
        files.push((
            head,
            start.saturating_add(used.saturating_sub(SkipList::pointers_len(index)).max(1)),
        ));
    }
    Ok(files)
}
