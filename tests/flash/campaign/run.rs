//! The loop of boots and cuts, and its tally.

use super::faults::{Flips, Medium};
use super::files::Files;
use super::fronts::Front;
use super::targets::Target;
use super::workload::Workload;
use crate::common::LfsResult;

/// Cuts in the life of one filesystem.
const CUTS_IN_A_RUN: u64 = 100;

#[derive(Debug, Default)]
pub struct Tally {
    pub cuts: u64,
    pub torn_erases: u64,
    /// Cuts that fell while a mount was settling an earlier one.
    pub in_mounts: u64,
    /// Runs in which a mount that followed another, with no cut between, reported one.
    pub reported_again: u64,
    /// Runs that ended because what was read differed from the model.
    pub lost: u64,
    /// Runs that ended because a mount or another call failed while the power was on.
    pub failed: u64,
    /// How each of those ended.
    pub failures: Vec<String>,
    /// Runs in which the layer reported damage, of which there never is any, in a block that was
    /// cut once at most.
    pub called_damage: u64,
    /// The same in a block that was cut in a program and again in the next erase. A few raised
    /// bits in an unfinished log are the same as flips in a live one.
    pub called_damage_cut_twice: u64,
    pub second_programs: u64,
    pub corrected: u64,
    pub uncorrectable: u64,
    pub refused: u64,
}

impl Tally {
    pub fn add(&mut self, other: &Self) {
        self.cuts += other.cuts;
        self.torn_erases += other.torn_erases;
        self.in_mounts += other.in_mounts;
        self.reported_again += other.reported_again;
        self.lost += other.lost;
        self.failed += other.failed;
        self.failures.extend_from_slice(&other.failures);
        self.called_damage += other.called_damage;
        self.called_damage_cut_twice += other.called_damage_cut_twice;
        self.second_programs += other.second_programs;
        self.corrected += other.corrected;
        self.uncorrectable += other.uncorrectable;
        self.refused += other.refused;
    }

    pub fn heading(title: &str) -> String {
        let columns = "   cuts  in erases  in mounts  lost  failed  damage  cut twice  corrected  uncorrectable  refused";
        format!("\n{title:26}{columns}\n")
    }

    pub fn row(&self, name: &str) -> String {
        let Self { cuts, torn_erases, in_mounts, lost, failed, called_damage, .. } = self;
        let Self { called_damage_cut_twice, corrected, uncorrectable, refused, .. } = self;
        format!(
            "{name:26}{cuts:7}{torn_erases:11}{in_mounts:11}{lost:6}{failed:8}{called_damage:8}\
             {called_damage_cut_twice:11}{corrected:11}{uncorrectable:15}{refused:9}\n"
        )
    }
}

enum Failure {
    Lost { path: String },
    Call { error: i32 },
}

/// Runs fresh filesystems, with seeds from 0 up, until they have suffered `cuts` between them.
/// `ECCBD_SEED` sets another start, to repeat a run that failed.
pub fn campaign(front: &impl Front, target: &Target, cuts: u64, flips: Flips) -> Tally {
    let first_seed = std::env::var("ECCBD_SEED").map_or(0, |seed| seed.parse().unwrap());
    let mut tally = Tally::default();
    for seed in first_seed.. {
        let Some(left @ 1..) = cuts.checked_sub(tally.cuts) else { break };
        let medium = Medium::new(target, flips, seed);
        let mut run = Tally::default();
        if let Err(failure) = live(front, target, &medium, seed, left.min(CUTS_IN_A_RUN), &mut run)
        {
            let (counter, what) = match failure {
                Failure::Lost { path } => (&mut run.lost, format!("{path} is wrong")),
                Failure::Call { error } => (&mut run.failed, format!("error {error}")),
            };
            *counter += 1;
            run.failures.push(format!("{}, seed {seed}, cut {}: {what}", target.name, run.cuts));
        }
        run.torn_erases = medium.torn_erases();
        run.second_programs = medium.flash.counts().second_programs;
        tally.add(&run);
    }
    tally
}

/// One filesystem's life. The last boot only checks.
fn live(
    front: &impl Front,
    target: &Target,
    medium: &Medium,
    seed: u64,
    cuts: u64,
    tally: &mut Tally,
) -> Result<(), Failure> {
    let failed = |error| Failure::Call { error };
    let moves = !front.is_control() && !target.relocates;
    let mut workload = Workload::new(!seed, target.erase_size as usize, moves);
    // Many flips provoke compactions, and few let the logs grow long.
    let flips = [4, 1, 2][seed as usize % 3];
    front.boot(target, medium.clone(), None).0.expect("erased flash formats");
    loop {
        let is_last = tally.cuts == cuts;
        if !is_last {
            medium.plan_cut();
        }
        let mut ending = Ok(());
        let mut session = |fs: &dyn Files| {
            medium.note_mount();
            let recovered = if front.is_control() { Ok(()) } else { fs.recover() };
            ending = recovered.and_then(|()| fs.state()).map_err(failed).and_then(|found| {
                workload.model.reconcile(found).map_err(|path| Failure::Lost { path })
            });
            if ending.is_ok() && !is_last {
                ending = work(fs, &mut workload, &|| medium.flip(flips)).map_err(failed);
            }
        };
        let cut_twice = medium.blocks_cut_twice();
        let (mounted, reports) = front.boot(target, medium.clone(), Some(&mut session));
        tally.corrected += reports.corrected;
        tally.uncorrectable += reports.uncorrectable;
        tally.refused += reports.refused;
        for block in &reports.damaged_blocks {
            match cut_twice.contains(block) {
                true => tally.called_damage_cut_twice = 1,
                false => tally.called_damage = 1,
            }
        }
        if medium.flash.has_power() {
            mounted.map_err(failed).and(ending)?;
            let (mounted, reports) = front.boot(target, medium.clone(), Some(&mut |_| {}));
            tally.reported_again = (reports.torn > 0).into();
            return mounted.map_err(failed);
        }
        tally.in_mounts += u64::from(mounted.is_err());
        tally.cuts += 1;
        medium.flash.restore_power();
        medium.flip(2 * flips);
    }
}

/// Works until something fails, which should be the power.
fn work(fs: &dyn Files, workload: &mut Workload, flip: &dyn Fn()) -> LfsResult {
    loop {
        flip();
        workload.work(fs, flip)?;
    }
}
