//! The table. Each scenario is a test of each way in, and after it, undoing the damage must restore
//! every file that the scenario did not give up.

use crate::common::bindings::*;
use crate::medium::*;
use crate::rig::{DISK_2_0, DISK_2_1, Rig, noise};
use crate::ways::Outcome::{self, *};
use crate::ways::littlefs2::BLOCK_CYCLES;
use crate::ways::{Options, PLAIN, REMOVING, Summary, Way};
use eccbd::sim::{Harm, Rng, Tear};

/// Makes tests of the functions that it is given.
macro_rules! scenarios {
    ($($name:ident,)*) => {$(
        mod $name {
            use crate::scenarios::{DISK_2_0, DISK_2_1, Way, run};

            #[test]
            fn create() {
                run(Way::Create, DISK_2_0, 0, super::$name);
                run(Way::Create, DISK_2_1, 0, super::$name);
            }

            #[test]
            fn mount() {
                run(Way::Mount, DISK_2_1, 0, super::$name);
            }

            #[test]
            fn budgeted() {
                run(Way::Mount, DISK_2_0, 1, super::$name);
            }

            #[test]
            fn unchecked() {
                run(Way::Unchecked, DISK_2_0, 0, super::$name);
            }

            #[test]
            fn checked() {
                run(Way::Checked, DISK_2_0, 0, super::$name);
            }
        }
    )*};
}

mod chains;
mod directories;
mod drivers;
mod healing;
mod limits;
mod power_cuts;
mod removal;
mod reports;
mod walk;

fn run(way: Way, disk_version: u32, budget: u32, scenario: fn(&mut Rig)) {
    let mut rig = Rig::new(way, disk_version);
    rig.budget = budget;
    scenario(&mut rig);
    rig.assert_salvageable("after the scenario");
}

fn by_way<T>(rig: &Rig, in_c: T, in_littlefs2: T) -> T {
    if rig.way.is_c() { in_c } else { in_littlefs2 }
}

/// `/dir/setting` has had three values, each in a commit of its own. Returns the addresses of each.
fn three_commits(rig: &mut Rig) -> [[usize; 2]; 3] {
    let values = ["first", "second", "third"].map(str::as_bytes);
    rig.holding(&[("a", 900), ("dir/", 0), ("dir/file", 700)]);
    rig.extend(|fs| values.iter().for_each(|value| fs.write("dir/setting", value).unwrap()));
    values.map(|value| find(&rig.flash, value))
}
