//! Flash images as text: Intel HEX and Motorola S-record.

mod image;
mod layout;
mod record;
#[cfg(test)]
mod tests;

pub(crate) use image::{HexFile, Image, Range};
pub(crate) use layout::{join, split};
pub(crate) use record::is_hex;
