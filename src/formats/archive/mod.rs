//! ZIP files: read in place from many threads, and written reproducibly on all cores.

mod code_page;
mod deflate;
mod directory;
mod input;
mod member;
mod piece;
mod read;
mod region;
mod write;
mod written;

pub(crate) use code_page::NameEncoding;
pub(crate) use input::{Bytes, Input, MemberBody};
pub(crate) use piece::Level;
pub(crate) use read::{Archive, is_zip};
pub(crate) use region::Region;
pub(crate) use write::ZipWriter;
pub(crate) use written::{StoredMember, WrittenMembers};

/// Bytes from somewhere, for any thread.
pub(crate) type SharedReader<'a> = Box<dyn std::io::Read + Send + 'a>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Method {
    Store,
    Deflate,
    Deflate64,
    Bzip2,
    Lzma,
    Unsupported,
}

/// One file in a ZIP.
#[derive(Debug, Clone)]
pub(crate) struct ZipMember {
    /// As stored, and not safe as a path. Read as UTF-8 if it is that, and else as CP437.
    pub name: Box<str>,
    /// The name's bytes, if they are neither ASCII nor flagged as UTF-8.
    pub unflagged_name: Option<Box<[u8]>>,
    pub size_bytes: u64,
    pub crc32: u32,
    pub executable: bool,
    /// False if a tool of Windows wrote it, and `executable` says nothing.
    pub has_mode: bool,
    pub is_link: bool,
    /// Whether it is written with ZIP64 sizes.
    is_large: bool,
    method: Method,
    header_start: u64,
    stored_bytes: u64,
}
