//! SLC NAND flash, as a device under the layer.
//!
//! ```text
//! a page on the chip                         main area | spare area
//! | data 0 | data 1 | data 2 | data 3 | marker | CRCs | unused | remainders |
//!
//! the same page as a unit of the layer
//! | data 0 | check 0 | data 1 | check 1 | data 2 | check 2 | data 3 | check 3 |
//! ```
//!
//! A driver implements [`Chip`]. [`Nand`] turns its pages into units, and keeps its bad blocks out
//! of sight. The code is [`Bch`](crate::bch::Bch), or [`OnDie`] for a chip that corrects itself.

mod chip;
mod on_die;
pub(crate) mod page;

mod pages;
mod table;

mod blocks;

mod device;

pub use chip::{Chip, ChipGeometry, Report, Status};
pub use device::Nand;
pub use on_die::OnDie;
pub use page::PageCode;
