//! Reads A2L. Each `/begin … /end` is a node, and each parameter a field. Line breaks mean nothing.

mod conversion;
pub(super) mod definitions;
mod grammar;
mod layout;
mod parameters;
mod parser;
mod rules;
mod storage;
mod stored;

pub(super) use parameters::{ModuleDescription, Parameter};
pub(super) use parser::ENTRY;
pub(super) use stored::{StoredList, StoredParameter};

use super::change::ContentFormat;
use super::reader::ContentReader;
use super::words::{WordToken, Words};

pub(super) const READER: ContentReader = ContentReader {
    format: ContentFormat::A2l,
    title: "A2L",
    recognises,
    read: parser::read,
    rules: |_| &rules::RULES,
};

fn recognises(text: &str) -> bool {
    matches!(
        Words::new(text, b"").peek(),
        [Some(WordToken::Word(
            "ASAP2_VERSION" | "A2ML_VERSION" | "/begin" | "/include"
        ))]
    )
}
