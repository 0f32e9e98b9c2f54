//! A folder in which the command runs.

use crate::common::Tree;
pub use crate::common::words::noise;
use serde_json::Value;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Desk(tempfile::TempDir);

#[derive(Debug)]
pub struct Run {
    pub status: i32,
    pub out: String,
    pub err: String,
}

impl Run {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}{}", self.out, self.err);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.out.contains(text) || self.err.contains(text), "no {text:?} in {self:#?}");
        self
    }

    pub fn last_line(&self) -> &str {
        self.out.lines().last().unwrap_or_default()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("no JSON in {self:#?}"))
    }
}

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A desk with `image` on it, as `img`.
    pub fn with(image: &[u8]) -> Self {
        let desk = Self::new();
        desk.write("img", image);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: &[u8]) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_eccbd"));
        command.args(line.split_whitespace()).current_dir(&self.0).env_remove("CLICOLOR_FORCE");
        command
    }

    #[track_caller]
    pub fn run(&self, line: &str) -> Run {
        let output = self.command(line).output().unwrap();
        let [out, err] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        let status = output.status.code().filter(|status| *status <= 2);
        Run { status: status.unwrap_or_else(|| panic!("{line} crashed: {err}")), out, err }
    }

    pub fn write_tree(&self, folder: &str, tree: &Tree) {
        fs::create_dir(self.path(folder)).unwrap();
        for (path, contents) in tree {
            let path = self.path(folder).join(path);
            match contents {
                Some(bytes) => fs::write(path, bytes).unwrap(),
                None => fs::create_dir(path).unwrap(),
            }
        }
    }

    pub fn tree(&self, folder: &str) -> Tree {
        fn add(folder: &Path, prefix: &str, tree: &mut Tree) {
            for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
                let path = format!("{prefix}{}", entry.file_name().to_str().unwrap());
                if entry.file_type().unwrap().is_dir() {
                    add(&entry.path(), &format!("{path}/"), tree);
                }
                tree.insert(path, fs::read(entry.path()).ok());
            }
        }
        let mut tree = Tree::new();
        add(&self.path(folder), "", &mut tree);
        tree
    }
}

/// Unpacks `image`, and gives the run and what it saved.
#[track_caller]
pub fn unpack(image: &[u8], options: &str) -> (Run, Tree) {
    let desk = Desk::with(image);
    let run = desk.run(&format!("unpack img -o out --json {options}"));
    let tree = if run.status == 2 { Tree::new() } else { desk.tree("out") };
    (run, tree)
}

/// Checks that `image` unpacks to `expected` with no loss, and gives the report.
#[track_caller]
pub fn assert_unpacks(image: &[u8], options: &str, expected: &Tree) -> Value {
    let (run, tree) = unpack(image, options);
    let run = run.exits(0);
    assert!(tree == *expected, "{:?} came of {run:#?}", tree.keys());
    run.json()
}

#[track_caller]
pub fn pack(tree: &Tree, options: &str) -> Vec<u8> {
    let desk = Desk::new();
    desk.write_tree("in", tree);
    desk.run(&format!("pack in -o img {options}")).exits(0);
    desk.read("img")
}

pub fn sample(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)).unwrap()
}

/// An inline file, an empty one, longer ones and an empty directory.
pub fn some_files() -> Tree {
    let files = [
        ("config.txt", Some(b"rate=9600\n".to_vec())),
        ("empty", Some(Vec::new())),
        ("logs", None),
        ("logs/boot.log", Some(noise(1, 9000))),
        ("logs/old", None),
        ("short.bin", Some(noise(2, 700))),
    ];
    files.into_iter().map(|(path, contents)| (path.to_owned(), contents)).collect()
}

/// The `path` of each of a report's files that has `status`.
pub fn files_that_are<'a>(report: &'a Value, status: &str) -> Vec<&'a str> {
    let files = report["files"].as_array().unwrap().iter();
    files
        .filter(|file| file["status"] == status)
        .map(|file| file["path"].as_str().unwrap())
        .collect()
}

pub fn find(image: &[u8], bytes: &[u8]) -> usize {
    image.windows(bytes.len()).position(|window| window == bytes).expect("the bytes are there")
}

/// Flips three bits in a row, which `crc32-hd6` detects and can't correct.
pub fn spoil(image: &mut [u8], position: usize) {
    image[position] ^= 0b111;
}

/// Flips five, which is also more than firmware mends in a directory.
pub fn ruin(image: &mut [u8], position: usize) {
    image[position] ^= 0b1_1111;
}
