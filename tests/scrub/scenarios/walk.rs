//! The order of the steps, and what the application may do between them.

use super::*;
use std::collections::BTreeSet;

scenarios! {
    each_entry_takes_one_step_in_littlefss_order,
    odd_names_and_long_paths_are_scrubbed,
    an_entry_that_stays_is_visited_once_whatever_happens_to_the_others,
    a_pass_ends_on_forged_loops,
}

fn each_entry_takes_one_step_in_littlefss_order(rig: &mut Rig) {
    let names = ["a/", "a/b/", "a/b/c", "a/bb", "a.txt", "ab/", "b/", "b/x", "b/y", "c"];
    rig.holding(&names.map(|name| (name, 100)));
    assert_eq!(rig.scrub().paths().join(" "), "/ /a.txt /ab /a /a/bb /a/b /a/b/c /b /b/x /b/y /c");

    rig.populate();
    rig.extend(|fs| (1..9).for_each(|depth| fs.mkdir(&"/d".repeat(depth)).unwrap()));
    rig.extend(|fs| (1..9).for_each(|depth| fs.write(&("/d".repeat(depth) + "/e"), b"").unwrap()));
    let pass = rig.scrub();
    let mut visited: Vec<_> = pass.paths().iter().map(|path| path[1..].to_owned()).collect();
    visited.sort();
    assert!(visited[1..].iter().eq(rig.expected.tree.keys()), "{visited:?}");
}

/// littlefs2 can't create names that are not ASCII, but C programs and the `eccbd` command can.
fn odd_names_and_long_paths_are_scrubbed(rig: &mut Rig) {
    let (file, deep, deepest) = ("f".repeat(255), "d".repeat(250) + "/", "e".repeat(254) + "/");
    let names = ["dé/", "dé/file", "...", ".a", "with space", &file, &deep, &deepest];
    rig.holding(&names.map(|name| (name, 200)));
    age(&rig.flash, 1, 1, 1);
    let pass = rig.scrub();
    assert_eq!((pass.troubles(), pass.changes().len()), (vec![], names.len() + 1));
    rig.assert_healed("scrubbed");

    rig.extend(|fs| fs.write(&format!("dé/{file}"), b"").unwrap());
    assert_eq!(rig.scrub().changes(), by_way(rig, vec![], vec![("/dé", PathTooLong)]));
}

fn an_entry_that_stays_is_visited_once_whatever_happens_to_the_others(original: &mut Rig) {
    original.populate();
    original.extend(|fs| fs.remove("tiny").unwrap());
    for seed in 0..80 {
        let (rig, mut rng) = (original.fork(), Rng::new(seed));
        if seed % 2 == 0 {
            age(&rig.flash, seed, 4, 2);
        }
        let mut model = rig.expected.tree.clone();
        let (mut staying, mut visited) =
            (model.keys().cloned().collect::<BTreeSet<_>>(), Vec::new());
        rig.boot(|fs| {
            fs.start(PLAIN);
            while let Some((path, outcome)) = fs.step() {
                assert!(
                    [Clean, Refreshed, Unfinished, Open].contains(&outcome),
                    "seed {seed}: {outcome:?}"
                );
                let path = path[1..].to_owned();
                visited.extend((outcome != Unfinished).then(|| path.clone()));
                let parent = path.rsplit_once('/').map_or("", |(parent, _)| parent);
                let other = model.keys().nth(rng.below(model.len() as u64 + 1) as usize).cloned();
                let victim = match rng.below(12) {
                    0..3 => path.clone(),
                    3 => parent.to_owned(),
                    4 => other.unwrap_or_default(),
                    5 | 6 => {
                        let new = format!("{parent}/{}", rng.below(1000));
                        fs.write(&new, &noise(seed, 200)).unwrap();
                        model
                            .insert(new.trim_start_matches('/').to_owned(), Some(noise(seed, 200)));
                        continue;
                    }
                    _ => continue,
                };
                let inside =
                    |path: &String| *path == victim || path.starts_with(&format!("{victim}/"));
                model
                    .keys()
                    .rev()
                    .filter(|path| inside(path))
                    .for_each(|path| fs.remove(path).unwrap());
                model.retain(|path, _| !inside(path));
                staying.retain(|path| !inside(path));
                if !victim.is_empty() && rng.chance(0.3) {
                    fs.write(&victim, b"a file in its place").unwrap();
                    model.insert(victim, Some(b"a file in its place".to_vec()));
                }
            }
        });
        assert!(rig.inspect(|fs| fs.tree()) == Ok(model), "seed {seed}");
        for path in &staying {
            let visits = visited.iter().filter(|it| *it == path).count();
            // What the application's reads found worn goes first as well.
            assert!(visits == 1 || (visits > 1 && seed % 2 == 0), "seed {seed}: {path}");
        }
    }
}

fn a_pass_ends_on_forged_loops(rig: &mut Rig) {
    rig.populate();
    let head = rig.address("logs/old/b", 2999) / BLOCK;
    type Forgery = fn([u32; 2], u32) -> [u32; 2];
    let forgeries: [(&str, u32, Forgery); 5] = [
        ("each directory is the root", 0x200, |_, _| [0, 1]),
        ("each directory is its parent", 0x200, |_, block| [block; 2]),
        ("the list goes back to the root", 0x600, |_, _| [0, 1]),
        ("a directory continues in itself", 0x601, |_, block| [block; 2]),
        ("a file is longer than the medium", 0x202, |[head, _], _| [head, 0x7FFF_FFFF]),
    ];
    for (name, kind, words) in forgeries {
        let rig = rig.fork();
        let pass = rig.boot(|fs| {
            forge_tags(&rig.flash, kind, words);
            fs.pass(PLAIN)
        });
        // Only littlefs follows the list, so the scrub has nothing to say until it wants a copy.
        assert!(kind == 0x600 || !pass.troubles().is_empty(), "{name}");
        rig.assert_unwritten();
    }
    let pass = rig.boot(|fs| {
        forge(&rig.flash, head, |data| data[..4].copy_from_slice(&(head as u32).to_le_bytes()));
        fs.pass(PLAIN)
    });
    assert_eq!(pass.changes(), [("/logs/old/b", Damaged)]);
}
