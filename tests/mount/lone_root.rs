//! A cut in copying a compacted root leaves it one commit in one block, much as a cut format would.

use crate::common::bindings::*;
use crate::common::{Firmware, Tree};
use crate::forge::{self, Forgery};
use crate::rig::*;
use eccbd::Geometry;
use eccbd::sim::{Flash, Rng, flip_random};

struct LoneRoot {
    name: String,
    flash: Flash,
    config: eccbd_config,
    start: usize,
    tree: Tree,
}

impl LoneRoot {
    fn boot(&self, flash: &Flash) -> Firmware {
        // SAFETY: the configuration has no pointer.
        unsafe { Firmware::with(disk(flash.clone(), 256), self.config) }
    }

    fn new(code_size: u32, unit_size: u32, has_folder: bool) -> Self {
        let name = format!("{code_size} in {unit_size}, folder: {has_folder}");
        let config = eccbd_config { code_size, unit_size, ..Default::default() };
        let mut root = Self { name, flash: flash(), config, start: 0, tree: Tree::new() };
        let firmware = root.boot(&root.flash);
        let fs = firmware.mount_or_format().unwrap();
        if has_folder {
            fs.mkdir("logs").unwrap();
        }
        compact_root(&root.flash, &fs);
        root.tree = fs.tree().unwrap();
        root.flash.damage(|cells| cells[BLOCK..][..BLOCK].fill(0xFF));
        root
    }

    /// Before 2.9.3, littlefs leaves nothing but a tail behind when it moves the superblock.
    fn of_a_tail() -> Self {
        let mut forgery = Forgery::blank();
        forgery.log(1, &[forge::hard_tail([2, 3])]);
        forgery.log(2, &[Forgery::superblock(), forge::inline(1, b"setting", b"kept")]);
        let image = forgery.image();
        let block_len = forge::BLOCK_SIZE as u32 / 60 * 64;
        let geometry = Geometry::new(16, 16, block_len, image.len() as u32 / block_len).unwrap();
        Self {
            name: "a tail".into(),
            flash: Flash::from_image(geometry, &image).unwrap(),
            config: eccbd_config { code_size: 64, ..Default::default() },
            start: block_len as usize,
            tree: Tree::from([("setting".into(), Some(b"kept".into()))]),
        }
    }

    fn all() -> Vec<Self> {
        let sizes = [(32, 64), (64, 64), (64, 256), (256, 256)].into_iter();
        let roots =
            sizes.flat_map(|(code, unit)| [false, true].map(|it| Self::new(code, unit, it)));
        roots.chain([Self::of_a_tail()]).collect()
    }

    /// What a mount finds, once the first codeword is harmed.
    /// `None` if it is refused, with nothing written, and not as an empty medium.
    fn after(&self, harm: impl FnOnce(&mut [u8])) -> Option<Tree> {
        let flash = self.flash.fork();
        flash.damage(|cells| harm(&mut cells[self.start..][..self.config.code_size as usize]));
        let before = flash.bytes();
        let firmware = self.boot(&flash);
        let tree = firmware.mount().and_then(|fs| fs.tree()).ok();
        assert_ne!(firmware.state().state, ECCBD_FS_NONE, "{}", self.name);
        assert!(tree.is_some() || flash.bytes() == before, "{}", self.name);
        tree
    }
}

#[test]
fn one_flip_too_many_is_mended() {
    for root in LoneRoot::all() {
        // With no folder, the longest codeword is all that there is of the filesystem. If only its
        // padding or its check bytes are wrong, it could as well be another layout's.
        let is_all_there_is = root.config.code_size == 256 && root.tree.len() == 1;
        for at in (0..root.config.code_size as usize).step_by(3) {
            let tree = root.after(|codeword| codeword[at] ^= 0b111);
            let may_refuse = is_all_there_is && at >= 78;
            let is_right = tree.map_or(may_refuse, |tree| tree == root.tree);
            assert!(is_right, "{}, byte {at}", root.name);
        }
    }
}

#[test]
fn more_flips_than_that_are_never_taken_for_an_empty_medium() {
    for root in LoneRoot::all() {
        for seed in 0..30 {
            let (count, mut rng) = (4 + seed % 2, Rng::new(seed));
            let tree = root.after(|codeword| drop(flip_random(codeword, count, &mut rng)));
            assert!(tree.is_none_or(|tree| tree == root.tree), "{}, seed {seed}", root.name);
        }
    }
}

#[test]
fn noise_over_its_start_is_refused_if_a_codeword_follows() {
    for (code_size, unit_size) in [(32, 64), (64, 64), (64, 256)] {
        let root = LoneRoot::new(code_size, unit_size, false);
        let tree = root.after(|codeword| codeword.copy_from_slice(&noise(2, codeword.len())));
        assert_eq!(tree, None, "{}", root.name);
    }
}
