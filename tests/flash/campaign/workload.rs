//! Random work for the filesystem, each step mirrored in the model.

use super::files::{Files, Handle, Mode};
use super::model::{Model, Node, State};
use crate::common::LfsResult;
use eccbd::sim::Rng;

const FOLDERS: [&str; 3] = ["", "logs/", "settings/"];
const NAMES: [&str; 3] = ["a", "boot.cnt", "telemetry-0001.bin"];

pub struct Workload {
    pub model: Model,
    rng: Rng,
    block_len: usize,
    /// Whether renames cross from one folder to another.
    moves: bool,
}

impl Workload {
    pub fn new(seed: u64, block_len: usize, moves: bool) -> Self {
        Self { model: Model::default(), rng: Rng::new(seed), block_len, moves }
    }

    /// Does one job. `meanwhile` is called wherever files are open and nothing is being written.
    pub fn work(&mut self, fs: &dyn Files, meanwhile: &dyn Fn()) -> LfsResult {
        let (path, other) = (self.file(fs)?, self.any_path());
        match self.rng.below(16) {
            0..=4 => self.replace(fs, &path),
            5..=7 => fs.with_file(&path, Mode::Append, &mut |file| {
                self.log(&mut [(&path, file)], meanwhile)
            }),
            8 | 9 if other != path && self.model.synced.contains_key(&other) => {
                fs.with_file(&path, Mode::Append, &mut |first| {
                    fs.with_file(&other, Mode::Append, &mut |second| {
                        self.log(&mut [(&path, first), (&other, second)], meanwhile)
                    })
                })
            }
            10 | 11 if self.can_rename(&path, &other) => self.model.step(
                |state| {
                    let node = state.remove(&path).unwrap();
                    state.insert(other.clone(), node);
                },
                || fs.rename(&path, &other),
            ),
            12 | 13 => {
                let value = self.bytes(24);
                self.model.step(
                    |state| node(state, &path).attribute = Some(value.clone()),
                    || fs.set_attribute(&path, &value),
                )
            }
            _ => self.remove(fs, &path),
        }
    }

    /// Picks a file, and creates it and its folder if need be.
    fn file(&mut self, fs: &dyn Files) -> LfsResult<String> {
        let path = self.any_path();
        if !self.has_folder_of(&path) {
            let folder = folder_of(&path).unwrap();
            let create = |state: &mut State| _ = state.insert(folder.into(), Node::default());
            self.model.step(create, || fs.mkdir(folder))?;
        }
        if !self.model.synced.contains_key(&path) {
            let empty = Node { contents: Some(Vec::new()), attribute: None };
            self.model.step(
                |state| _ = state.insert(path.clone(), empty),
                || fs.with_file(&path, Mode::Replace, &mut |_| Ok(())),
            )?;
        }
        Ok(path)
    }

    fn replace(&mut self, fs: &dyn Files, path: &str) -> LfsResult {
        let longest = [12, 12, 100, self.block_len * 3 / 2][self.rng.below(4) as usize];
        let data = self.bytes(longest);
        self.model.step(
            |state| node(state, path).contents = Some(data.clone()),
            || fs.with_file(path, Mode::Replace, &mut |file| file.write(&data)),
        )
    }

    /// Appends records to open files by turns, and syncs each after every few.
    fn log(&mut self, files: &mut [(&str, &mut dyn Handle)], meanwhile: &dyn Fn()) -> LfsResult {
        for _ in 0..=self.rng.below(3) {
            let mut unsynced = vec![Vec::new(); files.len()];
            for _ in 0..=self.rng.below(3) {
                for ((path, file), unsynced) in files.iter_mut().zip(&mut unsynced) {
                    let synced = self.model.synced[*path].contents.as_ref().unwrap().len();
                    let room = (self.block_len * 3 / 2).saturating_sub(synced + unsynced.len());
                    let longest = [8, 150][self.rng.below(2) as usize];
                    let record = self.bytes(room.min(longest));
                    file.write(&record)?;
                    unsynced.extend(record);
                }
                meanwhile();
            }
            for ((path, file), unsynced) in files.iter_mut().zip(unsynced) {
                self.model.step(
                    |state| node(state, path).contents.as_mut().unwrap().extend(unsynced),
                    || file.sync(),
                )?;
            }
        }
        Ok(())
    }

    /// Removes a file, and its folder if that is then empty.
    fn remove(&mut self, fs: &dyn Files, path: &str) -> LfsResult {
        self.model.step(|state| _ = state.remove(path), || fs.remove(path))?;
        match folder_of(path) {
            Some(folder)
                if self.model.synced.keys().all(|path| folder_of(path) != Some(folder)) =>
            {
                self.model.step(|state| _ = state.remove(folder), || fs.remove(folder))
            }
            _ => Ok(()),
        }
    }

    fn any_path(&mut self) -> String {
        let mut pick = |names: [&'static str; 3]| names[self.rng.below(3) as usize];
        [pick(FOLDERS), pick(NAMES)].concat()
    }

    fn can_rename(&self, from: &str, to: &str) -> bool {
        from != to && self.has_folder_of(to) && (self.moves || folder_of(from) == folder_of(to))
    }

    fn has_folder_of(&self, path: &str) -> bool {
        folder_of(path).is_none_or(|folder| self.model.synced.contains_key(folder))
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
    path.split_once('/').map(|(folder, _)| folder)
}
