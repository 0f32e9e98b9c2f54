//! Random work for the filesystem, each step mirrored in the model.

use super::files::{Files, Handle, Mode};
use super::model::{Model, Node, State};
use super::{Board, Start, pick};
use crate::common::LfsResult;
use eccbd::sim::Rng;

const FOLDERS: [&str; 4] = ["", "logs/", "logs/old/", "settings/"];
const NAMES: [&str; 2] = ["a", "telemetry-0001.bin"];
/// Its files have names so long that it splits into several pairs.
const CROWD: &str = "crowd/";
const CROWD_LEN: u64 = 12;

#[derive(Clone)]
pub struct Workload {
    pub model: Model,
    /// Whether littlefs may move a pair, for wear or a bad block.
    pub relocates: bool,
    rng: Rng,
    block_len: usize,
    open: Vec<String>,
}

impl Workload {
    pub fn new(board: &Board, seed: u64) -> Self {
        Self {
            model: Model::default(),
            relocates: board.settings.levels_wear,
            rng: Rng::new(!seed),
            block_len: board.target.erase_size.min(16_384) as usize,
            open: Vec::new(),
        }
    }

    /// Gives a blank board a history, over several boots, that leaves a directory split.
    pub fn history(board: &Board, seed: u64) -> Self {
        let mut workload = Self::new(board, seed);
        for boot in 0..200 {
            let work = |fs: &dyn Files| (0..80).try_for_each(|_| workload.work(fs, &|| ()));
            board.boot(Start::MountOrFormat, work).flatten().expect("a sound chip works");
            let has_all = FOLDERS[1..]
                .iter()
                .all(|it| workload.model.synced.contains_key(it.trim_end_matches('/')));
            if boot >= 4 && has_all && board.directories().unwrap().iter().any(|it| it.1.len() > 1)
            {
                return workload;
            }
        }
        panic!("no directory has split")
    }

    /// Does one job. `meanwhile` is called wherever files are open and nothing is being written.
    pub fn work(&mut self, fs: &dyn Files, meanwhile: &dyn Fn()) -> LfsResult {
        let (path, other) = (self.any_path(), self.any_path());
        self.create(fs, &path)?;
        match self.rng.below(32) {
            0..=9 => self.replace(fs, &path),
            10..=16 => {
                self.open.push(path.clone());
                let log = &mut |file: &mut dyn Handle| self.log(fs, &path, file, meanwhile);
                let outcome = fs.with_file(&path, Mode::Append, log);
                self.open.pop();
                outcome
            }
            17..=22 => self.rename(fs, &path, &other),
            23 => match self.model.synced.contains_key("settings") {
                true => self.rename_folder(fs, "settings", "logs/old"),
                false => self.rename_folder(fs, "logs/old", "settings"),
            },
            24..=26 => {
                let path = folder_of(&path).filter(|_| self.rng.chance(0.3)).unwrap_or(&path);
                let value = self.bytes(24);
                self.model.step(
                    format_args!("set an attribute of {path:.24}"),
                    |state| node(state, path).attribute = Some(value.clone()),
                    || fs.set_attribute(path, &value),
                )
            }
            27..=30 => self.remove(fs, &path),
            // Neighbours go together, which drops pairs and whole folders.
            _ => {
                let files = self.model.synced.range(path..).filter(|it| it.1.contents.is_some());
                let paths = files.map(|it| it.0.clone()).filter(|path| !self.open.contains(path));
                paths.take(4).collect::<Vec<_>>().iter().try_for_each(|path| self.remove(fs, path))
            }
        }
    }

    /// Makes a file and its folders, unless they exist.
    fn create(&mut self, fs: &dyn Files, path: &str) -> LfsResult {
        for folder in path.match_indices('/').map(|(at, _)| &path[..at]) {
            if !self.model.synced.contains_key(folder) {
                let create = |state: &mut State| _ = state.insert(folder.into(), Node::default());
                self.model.step(format_args!("mkdir {folder}"), create, || fs.mkdir(folder))?;
            }
        }
        if self.model.synced.contains_key(path) {
            return Ok(());
        }
        let empty = Node { contents: Some(Vec::new()), attribute: None };
        self.model.step(
            format_args!("create {path:.24}"),
            |state| _ = state.insert(path.into(), empty),
            || fs.with_file(path, Mode::Replace, &mut |_| Ok(())),
        )
    }

    fn replace(&mut self, fs: &dyn Files, path: &str) -> LfsResult {
        let longest = self.longest(path);
        let longest = pick(&mut self.rng, &[12, 12, 100, longest]).min(longest);
        let mut data = self.bytes(longest);
        // Names alone would never split a NAND block. This is nearly the most that stays inline.
        if path.starts_with(CROWD) && self.block_len > 4096 {
            data.resize(1000, b'.');
        }
        self.model.step(
            format_args!("replace {path:.24} with {} bytes", data.len()),
            |state| node(state, path).contents = Some(data.clone()),
            || fs.with_file(path, Mode::Replace, &mut |file| file.write(&data)),
        )
    }

    /// Appends records to an open file, and syncs it after every few. Other jobs come between.
    fn log(
        &mut self,
        fs: &dyn Files,
        path: &str,
        file: &mut dyn Handle,
        meanwhile: &dyn Fn(),
    ) -> LfsResult {
        for _ in 0..=self.rng.below(3) {
            let mut unsynced = Vec::new();
            for _ in 0..=self.rng.below(3) {
                let synced = self.model.synced[path].contents.as_ref().unwrap().len();
                let room = self.longest(path).saturating_sub(synced + unsynced.len());
                let longest = pick(&mut self.rng, &[8, 150]);
                let record = self.bytes(room.min(longest));
                file.write(&record)?;
                unsynced.extend(record);
                meanwhile();
                if self.open.len() < 3 && self.rng.chance(0.2) {
                    self.work(fs, meanwhile)?;
                }
            }
            self.model.step(
                format_args!("sync {} more bytes of {path:.24}", unsynced.len()),
                |state| node(state, path).contents.as_mut().unwrap().extend(&unsynced),
                || file.sync(),
            )?;
        }
        Ok(())
    }

    fn rename(&mut self, fs: &dyn Files, from: &str, to: &str) -> LfsResult {
        let has_folder = folder_of(to).is_none_or(|folder| self.model.synced.contains_key(folder));
        if from == to || !has_folder || !self.littlefs_can_rename(fs, from)? {
            return Ok(());
        }
        let moved = |path: &str| match path.strip_prefix(from) {
            Some(rest) if rest.is_empty() || rest.starts_with('/') => format!("{to}{rest}"),
            _ => path.into(),
        };
        self.model.step(
            format_args!("rename {from:.24} to {to:.24}"),
            |state| {
                state.remove(to);
                *state = state.iter().map(|(path, node)| (moved(path), node.clone())).collect();
            },
            || fs.rename(from, to),
        )
    }

    /// littlefs 2.9.3 has two faults of its own in a rename from one pair to another. It crashes if
    /// that empties one pair and relocates the next. And until the old entry is deleted it overlooks
    /// the entry after it, whose blocks it gives away if that commit splits or relocates the pair.
    fn littlefs_can_rename(&self, fs: &dyn Files, from: &str) -> LfsResult<bool> {
        let mut entries = self.model.synced.iter();
        let next = entries.find(|it| it.0.as_str() > from && folder_of(it.0) == folder_of(from));
        let next_has_blocks =
            next.and_then(|it| it.1.contents.as_ref()).is_some_and(|it| it.len() > 12);
        Ok(!next_has_blocks && (!self.relocates || fs.shares_its_pair(from)?))
    }

    fn rename_folder(&mut self, fs: &dyn Files, from: &str, to: &str) -> LfsResult {
        let has = |path| self.model.synced.contains_key(path);
        if has(from) && !has(to) && self.open.is_empty() {
            self.rename(fs, from, to)
        } else {
            Ok(())
        }
    }

    /// Removes a file, and then each folder that this leaves empty.
    fn remove(&mut self, fs: &dyn Files, path: &str) -> LfsResult {
        let remove = |state: &mut State| _ = state.remove(path);
        self.model.step(format_args!("remove {path:.24}"), remove, || fs.remove(path))?;
        let is_empty = |it: &&str| self.model.synced.keys().all(|path| folder_of(path) != Some(it));
        folder_of(path).filter(is_empty).map_or(Ok(()), |folder| self.remove(fs, folder))
    }

    /// That of a file which is not open.
    fn any_path(&mut self) -> String {
        let path = if self.rng.chance(0.45) {
            let len = (self.block_len / 16).min(200);
            format!("{CROWD}{:-<len$x}", self.rng.below(CROWD_LEN))
        } else {
            [pick(&mut self.rng, &FOLDERS), pick(&mut self.rng, &NAMES)].concat()
        };
        if self.open.contains(&path) { self.any_path() } else { path }
    }

    fn longest(&self, path: &str) -> usize {
        if path.starts_with(CROWD) { self.block_len / 10 } else { self.block_len.min(4096) * 3 / 2 }
    }

    /// Mostly noise; sometimes 0xFF, which looks erased, or zeros, as a failed read leaves.
    fn bytes(&mut self, longest: usize) -> Vec<u8> {
        let len = self.rng.below(longest as u64 + 1) as usize;
        let mut bytes = vec![0; len];
        match self.rng.below(8) {
            0 => bytes.fill(0xFF),
            1 => {}
            _ => self.rng.fill(&mut bytes),
        }
        bytes
    }
}

fn node<'a>(state: &'a mut State, path: &str) -> &'a mut Node {
    state.get_mut(path).unwrap()
}

fn folder_of(path: &str) -> Option<&str> {
    path.rsplit_once('/').map(|(folder, _)| folder)
}
