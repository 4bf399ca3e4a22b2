//! Flash images as text: Intel HEX and Motorola S-record.

mod image;
mod layout;
mod record;
#[cfg(test)]
mod tests;

pub(crate) use image::{Entry, Fault, Image, OtherLine, Range};
pub(crate) use layout::{join, split};
pub(crate) use record::{Cause, Family, is_hex};
