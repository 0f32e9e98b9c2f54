//! Builds the tree: sound directories first, then doubtful ones, then those without a place.

use super::file::{self, Trace};
use super::orphans;
use super::pair::{Pair, Verdict};
use super::tree::{DIRECTORY, Entry, FILE, Loss, Tree};
use crate::image::block::Kind;
use crate::image::commit::{Content, Slot};
use crate::image::volume::Volume;
use eccbd::internal::littlefs::{self as reader, Depth, ROOT, Row, SkipList, tag};
use std::collections::HashSet;
use std::io;

const MAX_PATH_LEN: usize = 4096;
const ORPHANAGE: &[u8] = b"lost+found";

// What else is known of a block.
/// An entry that would otherwise be trusted uses it.
const CLAIMED: u8 = 4;
/// Two such entries do.
const SHARED: u8 = 8;

/// If it `is_deep`, it looks for orphans even where no directory is lost.
pub fn walk(volume: &mut Volume, is_deep: bool) -> io::Result<Tree> {
    let thread = volume.as_mounted(|medium| Thread::follow(medium))?;
    let usage = vec![0; volume.block_count() as usize];
    let mut tree = Walk::run(volume, &thread, usage, is_deep)?;
    if tree.usage.iter().any(|usage| usage & SHARED != 0) {
        // The first entry to claim a shared block passed for sound.
        tree.usage.iter_mut().for_each(|usage| *usage &= SHARED);
        tree = Walk::run(volume, &thread, tree.usage, is_deep)?;
    }
    Ok(tree)
}

/// The list of all pairs, which together hold the global state.
struct Thread {
    /// The pair and id of an entry that a rename has copied, and had yet to delete.
    moved: Option<([u32; 2], u16)>,
    /// Whether each pair's newest state could be read.
    is_whole: bool,
    fails_to_mount: bool,
}

impl Thread {
    fn follow(medium: &mut impl reader::Source) -> Self {
        let (mut list, mut pair) = (reader::Thread::new(ROOT), reader::Pair::NONE);
        let (mut is_whole, mut fails_to_mount) = (true, false);
        while list.next(medium, &mut pair, Depth::Both) {
            fails_to_mount |= is_whole && pair.row == Row::Lost;
            is_whole &= !pair.row.is_damaged();
        }
        // A part of the global state can spell a move that finished long ago.
        Self { moved: list.global.moved().filter(|_| is_whole), is_whole, fails_to_mount }
    }

    fn hides(&self, numbers: [u32; 2], id: u16) -> bool {
        self.moved
            .is_some_and(|(pair, moved)| moved == id && pair.iter().any(|n| numbers.contains(n)))
    }
}

/// A pair that is still to be read.
struct Visit {
    directory: usize,
    numbers: [u32; 2],
    path_len: usize,
    /// Why the pointer to it can't be trusted.
    doubt: Option<Loss>,
}

struct Walk<'a, 'd> {
    volume: &'a mut Volume<'d>,
    thread: &'a Thread,
    tree: Tree,
    trusted: Vec<Visit>,
    doubtful: Vec<Visit>,
    orphanage: Option<usize>,
    /// The last block and size of each file so far.
    files: HashSet<(u32, u32)>,
    /// How many more blocks files may have, for trusted and for doubtful ones.
    block_budgets: [u64; 2],
    /// Whether something that the filesystem needs is known to lie past the end of the dump.
    is_cut: bool,
    /// Whether the root is as a format first writes it.
    is_root_fresh: bool,
}

impl<'a, 'd> Walk<'a, 'd> {
    fn run(
        volume: &'a mut Volume<'d>,
        thread: &'a Thread,
        usage: Vec<u8>,
        is_deep: bool,
    ) -> io::Result<Tree> {
        let doubt = volume.is_stale.then_some(Loss::StaleSide);
        let mut walk = Self {
            block_budgets: [4 * u64::from(volume.block_count()); 2],
            // Nothing tells whether a dump of NAND was trimmed.
            is_cut: volume.chip.is_some()
                || ends_inside_a_codeword(volume)?
                || volume.dump.warning.is_some(),
            volume,
            thread,
            tree: Tree { fails_to_mount: thread.fails_to_mount, usage, ..Tree::default() },
            trusted: vec![Visit { directory: 0, numbers: ROOT, path_len: 0, doubt }],
            doubtful: Vec::new(),
            orphanage: None,
            is_root_fresh: false,
            files: HashSet::new(),
        };
        walk.tree.entries.push(Entry { loss: doubt, ..Entry::default() });
        walk.drain()?;
        // A format writes an empty root to one block, and all that follows may go to the other.
        if let [root @ Entry { is_torn: true, .. }] = &mut walk.tree.entries[..]
            && walk.volume.survey.has_file_data()
            && walk.is_root_fresh
        {
            root.loss = Some(Loss::RolledBack);
        }
        let has_lost_directory = walk.tree.has_lost_directory();
        // A format leaves this, and firmware that has only begun to use it. Any older filesystem's
        // free blocks are full of files that were meant to go.
        let is_young =
            walk.tree.entries[1..].iter().all(|entry| matches!(entry.content, Content::Inline(_)));
        if has_lost_directory || is_deep {
            walk.adopt_directories(has_lost_directory)?;
        }
        if is_deep && is_young {
            walk.adopt_files()?;
        }
        walk.judge_padding()?;
        Ok(walk.tree)
    }

    fn drain(&mut self) -> io::Result<()> {
        while let Some(visit) = self.trusted.pop().or_else(|| self.doubtful.pop()) {
            self.visit(visit)?;
        }
        Ok(())
    }

    fn visit(&mut self, visit: Visit) -> io::Result<()> {
        let Visit { directory, numbers, path_len, mut doubt } = visit;
        let usage = numbers.map(|number| self.tree.usage.get(number as usize).copied());
        if usage.iter().any(|usage| usage.is_none_or(|usage| usage & DIRECTORY != 0)) {
            self.lose(directory, Loss::Tangled);
            return Ok(());
        }
        if self.mark(
            &numbers[..1 + usize::from(numbers[0] != numbers[1])],
            DIRECTORY,
            doubt.is_none(),
        ) {
            self.lose(directory, Loss::Tangled);
            doubt = Some(Loss::Stale);
        }
        let pair = Pair::read(self.volume, numbers)?;
        self.is_root_fresh |= numbers == ROOT && pair.log.last_start == 0 && pair.log.revision <= 1;
        let entry = &mut self.tree.entries[directory];
        entry.is_torn |= pair.verdict == Verdict::Torn;
        entry.is_corrected |= pair.is_corrected;
        entry.meets_the_end |= pair.meets_the_end;
        if pair.verdict >= Verdict::Damaged {
            let is_unreadable = pair.verdict == Verdict::Unreadable;
            entry.loss = Some(if is_unreadable { Loss::Unreadable } else { Loss::RolledBack });
            self.tree.lost_blocks.extend(&pair.blamed);
            self.is_cut |= pair.blamed.iter().any(|&it| self.volume.is_past_the_dump(it, 0));
            doubt = doubt.or(Some(Loss::Stale));
        }
        if numbers.iter().any(|&number| self.volume.is_unplaced(number)) {
            self.lose(directory, Loss::Unplaced);
            doubt = doubt.or(Some(Loss::Unplaced));
        }
        for (index, slot) in pair.slots.into_iter().enumerate() {
            match (&slot.name, &slot.content) {
                _ if self.thread.hides(numbers, slot.id) => {}
                (Some((tag::FILE_NAME | tag::DIRECTORY_NAME, name)), _) => {
                    let Slot { content, attributes, is_corrected, .. } = slot;
                    let entry = Entry::new(directory, name, content, doubt);
                    self.add(Entry { attributes, is_corrected, ..entry }, path_len)?;
                }
                // The root keeps its attributes with the last of its superblocks.
                (Some((tag::SUPERBLOCK_NAME, _)), _) if directory == 0 => {
                    self.tree.has_moved_root |= numbers != ROOT;
                    self.tree.entries[0].attributes = slot.attributes;
                }
                (None, Content::SkipList(file)) if self.files.contains(&(file.head, file.size)) => {
                }
                (None, _) if doubt.is_some() => {
                    self.add_orphan(
                        format!("block-{}-entry-{index}", pair.log.block),
                        slot.content,
                    )?;
                }
                _ => {}
            }
        }
        if let Some(tail) = pair.log.tail.filter(|tail| tail.continues) {
            self.queue(Visit { directory, numbers: tail.pair, path_len, doubt });
        }
        Ok(())
    }

    /// `path_len` is that of its parent. If it is a loss already, all under it is in that doubt.
    fn add(&mut self, entry: Entry, path_len: usize) -> io::Result<()> {
        let (index, path_len) = (self.tree.entries.len(), path_len + 1 + entry.name.len());
        let (doubt, is_orphan) = (entry.loss, self.tree.entries[entry.parent].is_orphan);
        self.tree.entries.push(Entry { is_orphan, ..entry });
        match self.tree.entries[index].content {
            Content::Directory(_) if path_len > MAX_PATH_LEN => self.lose(index, Loss::TooDeep),
            Content::Directory(numbers) => {
                self.queue(Visit { directory: index, numbers, path_len, doubt });
            }
            Content::Inline(_) => {}
            Content::SkipList(file) => self.trace(index, file)?,
        }
        Ok(())
    }

    fn trace(&mut self, index: usize, file @ SkipList { head, size }: SkipList) -> io::Result<()> {
        let is_trusted = self.tree.entries[index].loss.is_none();
        let least_blocks = u64::from(size) / self.volume.block_size() as u64;
        let budget = &mut self.block_budgets[usize::from(is_trusted)];
        if least_blocks > (*budget).min(self.volume.block_count().into()) {
            self.tree.entries[index].lacks_bytes = true;
            self.lose(index, Loss::Tangled);
            return Ok(());
        }
        *budget -= least_blocks;

        let mut trace = Trace::new(self.volume, file)?;
        trace.blocks.retain(|&number| number != file::UNKNOWN);
        // Without the global state, a rename that was under way shows its file twice.
        let may_be_renamed = !self.files.insert((head, size)) && !self.thread.is_whole;
        let claims = is_trusted && trace.damaged_blocks.is_empty() && !trace.is_tangled;
        let is_shared = self.mark(&trace.blocks, FILE, claims && !may_be_renamed);
        let entry = &mut self.tree.entries[index];
        entry.is_corrected |= trace.is_corrected;
        entry.is_unchecked = self.volume.decoder.code.is_none() && size > 0;
        (entry.padding_bytes, entry.meets_the_end) = (trace.padding_bytes, trace.meets_the_end);
        entry.fades_out = trace.fades_out;
        if trace.is_cut {
            entry.loss = Some(Loss::CutShort);
            self.is_cut |= is_trusted && trace.meets_the_end;
        } else if !trace.damaged_blocks.is_empty() {
            entry.loss = Some(Loss::Uncorrectable);
        } else if trace.is_tangled || is_shared {
            entry.loss = Some(Loss::Tangled);
        } else if trace.blocks.iter().any(|&number| self.volume.is_unplaced(number)) {
            entry.loss.get_or_insert(Loss::Unplaced);
        }
        self.tree.lost_blocks.extend(trace.damaged_blocks);
        Ok(())
    }

    /// Records the use of `blocks`, and returns whether a claim to any of them is contested.
    fn mark(&mut self, blocks: &[u32], role: u8, claims: bool) -> bool {
        let mut is_shared = false;
        for &number in blocks {
            let usage = &mut self.tree.usage[number as usize];
            if claims {
                *usage |= if *usage & CLAIMED == 0 { CLAIMED } else { SHARED };
                is_shared |= *usage & SHARED != 0;
            }
            *usage |= role;
        }
        is_shared
    }

    /// Unless it `takes_all`, it leaves out what may be only older copies of known directories.
    fn adopt_directories(&mut self, takes_all: bool) -> io::Result<()> {
        let Tree { entries, usage, .. } = &self.tree;
        let known: HashSet<_> =
            entries.iter().map(|entry| &entry.name[..]).filter(|_| !takes_all).collect();
        let is_wanted = |number: u32, name: &[u8]| {
            usage[number as usize] & (DIRECTORY | CLAIMED) == 0 && !known.contains(name)
        };
        for [number, partner] in orphans::directories(self.volume, is_wanted)? {
            let is_free = |number: u32| {
                self.tree.usage.get(number as usize).is_some_and(|usage| usage & DIRECTORY == 0)
            };
            if is_free(number) {
                let pair = [number, if is_free(partner) { partner } else { number }];
                self.add_orphan(format!("block-{number}"), Content::Directory(pair))?;
                self.drain()?;
            }
        }
        Ok(())
    }

    fn adopt_files(&mut self) -> io::Result<()> {
        let is_free = |number: u32| self.tree.usage.get(number as usize) == Some(&0);
        for file in orphans::files(self.volume, is_free)? {
            self.add_orphan(format!("block-{}-data", file.head), Content::SkipList(file))?;
        }
        Ok(())
    }

    fn add_orphan(&mut self, name: String, content: Content) -> io::Result<()> {
        let (entries, loss) = (&mut self.tree.entries, Some(Loss::Orphaned));
        let parent = *self.orphanage.get_or_insert_with(|| {
            let folder = Entry::new(0, ORPHANAGE, Content::default(), loss);
            entries.push(Entry { is_orphan: true, ..folder });
            entries.len() - 1
        });
        self.add(Entry::new(parent, name.as_bytes(), content, loss), ORPHANAGE.len() + 1)
    }

    /// What lies past the end of a dump is erased if the dump was trimmed, and unknown if it was
    /// cut short.
    fn judge_padding(&mut self) -> io::Result<()> {
        let may_be_trimmed = !self.is_cut && leaves_out_erased_bytes(self.volume)?;
        // Trimming stops anywhere, and a tool that gives up stops after a whole page.
        let looks_trimmed = may_be_trimmed && !self.volume.held_end.is_multiple_of(256);
        let entries = &mut self.tree.entries;
        let mut is_stale = vec![false; entries.len()];
        for index in 0..entries.len() {
            let entry = &mut entries[index];
            let is_believed = if entry.is_directory() {
                !self.is_cut
            } else {
                looks_trimmed || (may_be_trimmed && entry.fades_out)
            };
            let is_cut = entry.meets_the_end && !is_believed;
            let inherited = is_stale[entry.parent].then_some(Loss::Stale);
            entry.loss = entry.loss.or(is_cut.then_some(Loss::CutShort)).or(inherited);
            is_stale[index] = is_cut || inherited.is_some();
        }
        Ok(())
    }

    fn lose(&mut self, index: usize, loss: Loss) {
        self.tree.entries[index].loss.get_or_insert(loss);
    }

    fn queue(&mut self, visit: Visit) {
        if visit.doubt.is_none() { &mut self.trusted } else { &mut self.doubtful }.push(visit);
    }
}

/// Whether the dump stops inside a codeword that erased bytes do not complete.
fn ends_inside_a_codeword(volume: &mut Volume) -> io::Result<bool> {
    let held = volume.held_end - volume.area.start;
    let (erase_size, codeword_len) = (volume.layout.erase_size, volume.layout.codeword_len);
    if held.is_multiple_of(codeword_len.into()) {
        return Ok(false);
    }
    let block = volume.read((held / u64::from(erase_size)) as u32)?;
    let word = (held % u64::from(erase_size) / u64::from(codeword_len)) as usize;
    let offset = word * block.data_len;
    Ok(block.words[word].kind == Kind::Uncorrectable && block.looks_written(offset..offset + 1))
}

/// Whether the dump ends in a written byte, or has gaps as if its erased rows had been dropped.
fn leaves_out_erased_bytes(volume: &Volume) -> io::Result<bool> {
    let mut last = [0xFF];
    volume.dump.read_at(volume.held_end.saturating_sub(1), &mut last)?;
    Ok(last != [0xFF] || volume.dump.padding_in(volume.area.start..volume.held_end) > 0)
}
