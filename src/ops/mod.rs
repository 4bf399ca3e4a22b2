//! The three operations of the library, put together from the modules below.

mod apply;
mod diff;
mod guard;
mod open;
mod pack;

pub use apply::{ApplyOptions, apply};
pub use diff::{Change, Diff, Volume, diff};
pub(crate) use diff::{allow, history};
pub(crate) use open::{admit, locate, open};
pub(crate) use pack::Estimate;
pub use pack::{PackOptions, Packed, pack};
