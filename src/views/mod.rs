//! Results in a form for people or programs: typed values, text, JSON, CSV and a web page.
//! A view writes to whatever it is given; only the command line prints.

pub(crate) mod exchange;
pub(crate) mod findings;
pub(crate) mod json;
pub(crate) mod page;
pub(crate) mod report;
pub(crate) mod results;
mod style;

pub use crate::model::content::{
    BreakingChange, BreakingChanges, CellValue, ChangeType, ChangedTable, ChangedValue,
    ContentChange, ContentDiff, ContentFormat, Impact, ValueList, ValueTable,
};
pub use exchange::log::Log;
pub use exchange::status::Standings;
pub use report::{ContentDetail, Preview, PreviewOptions};
pub use results::check::Checked;
pub use results::job::{JobOutcome, JobResult};
pub use results::merge::{MergeOutcome, Merged, MergedFile};
pub use results::pack::Packed;
pub use results::receive::{Received, ReceivedShipment, Trouble};
pub use results::send::{Sent, Shipment};
pub use results::target::{LastShipment, TargetStatus};
pub use style::TextStyle;
