//! What befalls the two chips of a mirror between boots, and what each must hold by itself.

use crate::common::bindings::ECCBD_BOTH_SIDES;
use crate::life::*;
use eccbd::sim::Rng;

#[derive(Default)]
pub struct Chips {
    /// The side that is dead, or about to die.
    dead: Option<usize>,
    /// Whether the mirror was not whole at the start of this boot, or a side was dying.
    pub is_degraded: bool,
    /// Whether the chips have dead bytes. A rebuild can put data on those, and the rest of that pass
    /// of the scrub moves it or calls it stuck.
    pub are_worn: bool,
    awaits_scrub: bool,
    start_was_scrub: bool,
}

impl Chips {
    /// A chip dies only while the mirror is whole. Returns how the firmware starts.
    pub fn before_boot(&mut self, board: &Board, rng: &mut Rng) -> Start {
        let nor = board.chip.nor();
        if let Some(side) = self.dead.take_if(|_| rng.chance(0.3)) {
            if rng.chance(0.3) { nor.replace(side) } else { nor.revive(side) }
        }
        let is_whole = self.dead.is_none() && board.sides() == ECCBD_BOTH_SIDES;
        self.awaits_scrub |= self.are_worn && !is_whole;
        // The next mount may find a side stale by a record that this look has missed.
        let last = board.target.block_count;
        let is_sure = !nor.wavers(last) && !nor.wavers(2 * last + 1);
        if is_whole && !self.awaits_scrub && rng.chance(0.15) && is_sure {
            let (side, writes) = (pick(rng, &[0, 1]), rng.chance(0.6).then(|| rng.below(40)));
            nor.kill(side, pick(rng, &Death::ALL), writes);
            self.dead = Some(side);
        }
        self.is_degraded = !is_whole || self.dead.is_some();
        let scrubs = rng.chance(if (!is_whole || self.awaits_scrub) && self.dead.is_none() {
            0.7
        } else {
            0.1
        });
        self.start_was_scrub = scrubs;
        if scrubs { Start::Scrub } else { Start::Mount }
    }

    /// After a mount of a whole mirror, either side alone has all that the two have.
    pub fn check_each(
        &mut self,
        board: &Board,
        state: &State,
        rng: &mut Rng,
    ) -> Result<(), String> {
        if self.dead.is_some() || !board.chip.has_power() || board.sides() != ECCBD_BOTH_SIDES {
            return Ok(());
        }
        self.awaits_scrub &= !self.start_was_scrub || board.stuck.take() > 0;
        if self.awaits_scrub {
            return Ok(());
        }
        let (alone, side) = (board.fork(), pick(rng, &[0, 1]));
        trace!(" on a copy:");
        alone.chip.restore_power();
        alone.chip.nor().kill(side, pick(rng, &Death::ALL[..4]), None);
        let mut model = Model { synced: state.clone(), ..Model::default() };
        let checked = alone.visit(Start::Mount, |fs| model.check(fs));
        checked.map_err(|what| format!("without side {side}, {what}"))
    }
}
