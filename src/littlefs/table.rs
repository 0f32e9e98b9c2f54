//! What the two blocks of a pair can show, and what follows from it.
//!
//! All that littlefs has been told is committed lies in both blocks. So whatever debris one of them
//! holds is no reason to refuse the other, and nothing here asks how the debris came about.

/// What is known of a pair, once each block has filled the other's gaps.
#[derive(Clone, Copy, Debug, Default)]
pub struct Facts {
    /// The log has a valid commit.
    pub has_commit: bool,
    /// A valid commit lies behind the place at which it stops.
    pub has_later_commit: bool,
    /// The other block starts with the same bytes.
    pub is_copy: bool,
    /// Each block has the whole log by itself, and nothing behind it.
    pub is_even: bool,
}

/// The state of a pair.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Row {
    /// A log and its copy. There is nothing to do.
    Level,
    /// The same, but one is shorter, torn, or has gaps that the other fills. Level them.
    Uneven,
    /// A log, and something that is not its copy: a power cut, a lost block, or what software that
    /// makes no copies has written. Copy it.
    Single,
    /// Finished commits can't be reached, so the state is an older one. Refuse it.
    Gap,
    /// There is no state at all. Refuse it.
    Lost,
}

impl Row {
    /// The table.
    pub const fn of(facts: Facts) -> Self {
        match facts {
            Facts { has_commit: false, .. } => Self::Lost,
            Facts { has_later_commit: true, .. } => Self::Gap,
            Facts { is_copy: false, .. } => Self::Single,
            Facts { is_even: false, .. } => Self::Uneven,
            _ => Self::Level,
        }
    }

    /// Whether it is to be refused.
    pub const fn is_damaged(self) -> bool {
        matches!(self, Self::Gap | Self::Lost)
    }
}
