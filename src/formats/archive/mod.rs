//! ZIP files: read in place from many threads, and written reproducibly on all cores.

mod deflate;

mod input;
mod member;
mod piece;
mod read;
mod region;
mod write;

pub(crate) use input::{Body, Bytes, Input};
pub(crate) use piece::Level;
pub(crate) use read::{Archive, Member, is_zip};
pub(crate) use region::Region;
pub(crate) use write::ZipWriter;

/// Bytes from somewhere, for any thread.
pub(crate) type Reader<'a> = Box<dyn std::io::Read + Send + 'a>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Method {
    Store,
    Deflate,
    Deflate64,
    Unsupported,
}
