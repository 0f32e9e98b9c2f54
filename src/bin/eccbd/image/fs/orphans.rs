//! Finds the directories and files that nothing leads to any more. Deleted ones turn up too.

use crate::image::block::le32;
use crate::image::commit;
use crate::image::survey::Survey;
use crate::image::volume::Volume;
use eccbd::internal::littlefs::{SkipList, tag};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::io;

/// Each log with a name that `is_wanted` in its block, with its partner or else with itself. Parents come first.
pub fn directories(
    volume: &mut Volume,
    is_wanted: impl Fn(u32, &[u8]) -> bool,
) -> io::Result<Vec<[u32; 2]>> {
    let (mut found, mut partners, mut children) = (Vec::new(), HashMap::new(), HashSet::new());
    let mut starts = HashMap::new();
    for number in Vec::from_iter(volume.survey.blocks_with(Survey::LOG_START)) {
        let data = volume.read(number)?.data;
        let log = commit::log(&data);
        let (slots, tail) = (commit::slots(&data, 0, &log, |_| false), log.tail);
        let pairs = slots.iter().filter_map(|slot| slot.content.pair());
        for [a, b] in pairs.clone().chain(tail.map(|tail| tail.pair)) {
            partners.extend([(a, b), (b, a)]);
        }
        let mut names = slots.iter().flat_map(|slot| &slot.name);
        if names.any(|(kind, name)| *kind != tag::SUPERBLOCK_NAME && is_wanted(number, name)) {
            children
                .extend(pairs.chain(tail.filter(|it| it.continues).map(|it| it.pair)).flatten());
            found.push(number);
        }
    }
    // A copy is the partner of its log, whether or not anything still names the two.
    for &number in &found {
        let start = volume.read_start(number, 256)?.data;
        if let Some(first) = starts.insert(start, number) {
            partners.entry(first).or_insert(number);
        }
    }
    found.sort_by_key(|number| children.contains(number));
    Ok(found
        .into_iter()
        .map(|number| [number, *partners.get(&number).unwrap_or(&number)])
        .collect())
}

/// Each chain of free blocks with data. Only a directory knows a
/// file's size, so it is taken to end where the erased bytes begin.
pub fn files(volume: &mut Volume, is_free: impl Fn(u32) -> bool) -> io::Result<Vec<SkipList>> {
    let mut links = BTreeMap::new();
    let written = volume.survey.blocks_with(Survey::DATA);
    for number in Vec::from_iter(written.filter(|&number| number >= 2 && is_free(number))) {
        let start = volume.read_start(number, 8)?.data;
        if !commit::may_start(&start) {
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
        let len = used.saturating_sub(SkipList::pointers_len(index)).max(1);
        files.push(SkipList { head, size: start.saturating_add(len) });
    }
    Ok(files)
}
