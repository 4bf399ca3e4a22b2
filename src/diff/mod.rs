//! [`Diff`]: two releases that have been opened, and the delta between them. The preview and the
//! container are both made from it.

mod breaks;
mod change;
mod estimate;
mod flash_values;
mod moved;
mod open;
mod owners;
mod pack;
mod strays;
mod values;

pub use change::{Change, ChangedFile};
pub use estimate::Estimate;
pub(crate) use flash_values::add_flash_values;
pub(crate) use open::history;
pub(crate) use owners::AllowedOwners;
pub(crate) use strays::refuse_inside;
pub use values::Diff;
