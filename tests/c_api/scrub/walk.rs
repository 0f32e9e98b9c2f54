//! The order of the steps, and what the application may do between them.

use super::*;
use crate::rig::flash;
use std::collections::BTreeSet;

fn paths(scrub: &Scrub) -> Vec<String> {
    std::iter::from_fn(|| Some(scrub.step().ok()?.0)).collect()
}

#[test]
fn each_entry_takes_one_step() {
    let rig = Rig::new(&flash(64));
    let fs = rig.fresh();
    populate(&fs);
    for name in ["a", "ab", "abc", "...", ".a", "é", "with space", &"n".repeat(255)] {
        fs.write(&format!("logs/old/{name}"), b"").unwrap();
    }
    let mut expected: Vec<_> = fs.tree().unwrap().keys().map(|path| format!("/{path}")).collect();
    expected.insert(0, "/".to_owned());
    let mut visited = paths(&Scrub::new(&rig, &fs));
    visited.sort();
    assert_eq!(visited, expected);
}

#[test]
fn paths_that_do_not_fit_are_reported_by_their_directory_and_the_rest_is_scrubbed() {
    let rig = Rig::new(&flash(32));
    let fs = rig.fresh();
    fs.mkdir("dir").unwrap();
    for path in ["dir/a", "dir/bbbb", "dir/ccc", "dir/dddd", "e"] {
        fs.write(path, b"").unwrap();
    }
    let room = "/dir/ccc\0".len();
    let pass = || Scrub::with(&rig, &fs, |it| it.buffer_size = 60 + room as u32).unwrap();
    let scrub = pass();
    assert_eq!(paths(&scrub), ["/", "/dir", "/dir/a", "/dir/ccc", "/e"]);
    assert!(scrub._buffer[60 + room..].iter().all(|&byte| byte == 0xAA));
    assert_eq!(pass().finish(), report([("/dir", ECCBD_SCRUB_PATH_TOO_LONG)], LFS_ERR_NAMETOOLONG));
}

#[test]
fn an_entry_that_stays_is_visited_once_whatever_happens_to_the_others_between_steps() {
    for seed in 0..150 {
        let (flash, mut rng) = (flash(128), Rng::new(seed));
        let rig = Rig::new(&flash);
        let fs = rig.fresh();
        populate(&fs);
        age(&flash, seed, 4, 2);
        let mut model = fs.tree().unwrap();
        let mut staying: BTreeSet<_> = model.keys().cloned().collect();
        let (scrub, mut visited) = (Scrub::new(&rig, &fs), Vec::new());

        let result = loop {
            let path = match scrub.step() {
                Ok((path, _)) => path[1..].to_owned(),
                Err(result) => break result,
            };
            visited.push(path.clone());
            let parent = path.rsplit_once('/').map_or("", |(parent, _)| parent);
            let other = model.keys().nth(rng.below(model.len() as u64 + 1) as usize).cloned();
            let victim = match rng.below(12) {
                0..3 => path.clone(),
                3 => parent.to_owned(),
                4 => other.unwrap_or_default(),
                5 | 6 => {
                    let new = format!("{parent}/{}", rng.below(1000));
                    fs.write(&new, &noise(seed, 70)).unwrap();
                    model.insert(new.trim_start_matches('/').to_owned(), Some(noise(seed, 70)));
                    continue;
                }
                _ => continue,
            };
            let inside = |path: &String| *path == victim || path.starts_with(&format!("{victim}/"));
            for path in model.keys().rev().filter(|path| inside(path)) {
                fs.remove(path).unwrap();
            }
            model.retain(|path, _| !inside(path));
            staying.retain(|path| !inside(path));
            if !victim.is_empty() && rng.chance(0.3) {
                fs.write(&victim, b"a file in its place").unwrap();
                model.insert(victim, Some(b"a file in its place".to_vec()));
            }
        };

        assert_eq!((result, fs.tree()), (0, Ok(model)), "seed {seed}");
        for path in &staying {
            assert_eq!(visited.iter().filter(|it| *it == path).count(), 1, "seed {seed}: {path}");
        }
    }
}
