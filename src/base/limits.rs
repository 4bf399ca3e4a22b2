//! Bounds on input, far above real use, so that a hostile or broken file is refused quickly.

use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::error::{IoContext, Result};
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::base::text::human_size;

/// The most of something that catsync accepts.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limit {
    name: &'static str,
    pub most: u64,
    in_bytes: bool,
}

pub(crate) const CATALOG_SIZE: Limit = Limit::bytes("catalog size", 512 << 20);
pub(crate) const MANIFEST_SIZE: Limit = Limit::bytes("manifest size", 1 << 30);
pub(crate) const RECORD_SIZE: Limit = Limit::bytes("signature or envelope size", 1 << 20);
pub(crate) const UNPACKED_SIZE: Limit = Limit::bytes("unpacked size", 1 << 40);
pub(crate) const ENTITY_EXPANSION: Limit = Limit::bytes("entity expansion", 64 << 20);
pub(crate) const ENTITY_DEPTH: Limit = Limit::count("entity nesting depth", 16);
pub(crate) const OBJECT_COUNT: Limit = Limit::count("object count", 4_000_000);
pub(crate) const NODE_COUNT: Limit = Limit::count("element and attribute count", 40_000_000);
pub(crate) const XML_DEPTH: Limit = Limit::count("XML depth", 256);

impl Limit {
    pub const fn bytes(name: &'static str, most: u64) -> Self {
        Self {
            name,
            most,
            in_bytes: true,
        }
    }

    pub const fn count(name: &'static str, most: u64) -> Self {
        Self {
            name,
            most,
            in_bytes: false,
        }
    }

    pub fn is_exceeded_by(self, amount: usize) -> bool {
        amount as u64 > self.most
    }

    pub fn message(self) -> String {
        let most = if self.in_bytes {
            human_size(self.most)
        } else {
            self.most.to_string()
        };
        format!("this exceeds the limit on {}, which is {most}", self.name)
    }

    pub fn check(self, amount: u64, file: impl Display) -> Result<(), Finding> {
        if amount > self.most {
            return Err(Finding::error(Code::LIMIT, file, self.message()));
        }
        Ok(())
    }

    /// A whole file, if it is within this limit.
    pub fn read_file(self, path: &Path) -> Result<Vec<u8>> {
        let file = File::open(path).cannot("read", path)?;
        let size = file.metadata().cannot("read", path)?.len();
        self.check(size, path.display())?;
        let mut bytes = Vec::with_capacity(size as usize);
        file.take(self.most + 1)
            .read_to_end(&mut bytes)
            .cannot("read", path)?;
        self.check(bytes.len() as u64, path.display())?;
        Ok(bytes)
    }
}
