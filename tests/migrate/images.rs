//! Filesystems that other releases of littlefs wrote. `make test-python` makes them.

use crate::cuts::Tally;
use crate::rig::*;
use eccbd::sim::{Flash, Rng};

#[test]
#[ignore = "needs other releases of littlefs: make test-python"]
fn images_from_elsewhere_convert_through_power_cuts() {
    let folder = std::env::var("ECCBD_IMAGES").expect("ECCBD_IMAGES names a folder");
    let cuts = std::env::var("ECCBD_CUTS").map_or(20, |it| it.parse().unwrap());
    let mut paths: Vec<_> =
        std::fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    paths.sort();
    let (mut tally, mut rng) = (Tally::default(), Rng::new(0));
    for path in paths {
        println!("{}", path.display());
        let image = std::fs::read(path).unwrap();
        let mut rig =
            Rig::on(&Flash::from_image(geometry(512, image.len() as u32 / 512), &image).unwrap());
        if rig.old_contents().unwrap().superblock[0] == 0x2_0000 {
            // littlefs's repairs would raise it.
            rig.tune = |it| it.disk_version = 0x2_0000;
        }
        let contents = rig.repaired_contents().unwrap();
        assert!(contents.tree.len() > 3 && !contents.attributes.is_empty());
        rig.fork(0).assert_converts(&contents);
        tally.cut_at_random(&rig, &contents, &mut rng, cuts);
    }
    tally.assert_both_sides_were_hit();
}
