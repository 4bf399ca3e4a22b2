//! What changed inside a file, as lines for people. The text is not escaped for any medium.

mod calibration;
mod catalog;
mod counts;
mod file;
mod fold;
mod members;
mod outline;

pub(crate) use crate::model::content::phrase::field_phrase;
pub(crate) use catalog::{catalog_outline, is_of_hashes, unsaid_changes};
pub(crate) use counts::counts;
pub(crate) use file::file_outline;
pub use outline::ContentDetail;
pub(crate) use outline::{ContentOutline, Line};
