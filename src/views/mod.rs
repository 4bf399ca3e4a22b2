//! Results in a form for people or programs: typed values, text, JSON, CSV and a web page.
//! A view writes to whatever it is given; only the command line prints.

mod change;
mod diff;
pub(crate) mod exchange;
pub(crate) mod findings;
pub(crate) mod page;
pub(crate) mod report;
mod style;

pub use crate::model::content::{ChangeType, ContentChange, ContentDiff, ContentFormat};
pub use change::{Change, ChangedFile};
pub use diff::Diff;
pub use exchange::log::Log;
pub use exchange::status::Standings;
pub use report::{ContentDetail, Estimate, Preview, PreviewOptions};
pub use style::TextStyle;
