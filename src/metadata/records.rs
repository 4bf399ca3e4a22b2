//! What every reader returns and every writer takes: records, each with the place that it came from.

use std::collections::{BTreeMap, HashSet};
use std::ops::Range;
use std::sync::Arc;

use super::field::Field;
use super::record::{Fields, PartId, Record};
use crate::base::code::Code;
use crate::base::finding::{Finding, Severity};
use crate::base::text::counted;
use crate::formats::xml::{Decoded, Element};

/// A place in a file, kept so that a later stage can point at it.
#[derive(Clone, Debug, Default)]
pub(crate) struct FilePlace {
    file: Arc<str>,
    line: u32,
    column: u32,
    span: Range<usize>,
}

impl FilePlace {
    pub(crate) fn at(source: &Decoded, span: Range<usize>) -> FilePlace {
        let position = source.position(span.start);
        FilePlace {
            file: source.file().into(),
            line: position.line,
            column: position.column,
            span,
        }
    }

    pub(crate) fn of(element: Element<'_>) -> FilePlace {
        FilePlace::at(element.document().source(), element.start_tag())
    }

    pub(crate) fn line(&self) -> u32 {
        self.line
    }

    pub(crate) fn finding(
        &self,
        severity: Severity,
        code: Code,
        message: impl Into<String>,
    ) -> Finding {
        let finding = Finding::error(code, &self.file, message).with_severity(severity);
        Finding {
            line: Some(self.line),
            column: Some(self.column),
            span: Some(self.span.clone()),
            ..finding
        }
    }

    pub(crate) fn error(&self, code: Code, message: impl Into<String>) -> Finding {
        self.finding(Severity::Error, code, message)
    }

    pub(crate) fn warning(&self, code: Code, message: impl Into<String>) -> Finding {
        self.finding(Severity::Warning, code, message)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct RecordEntry {
    pub record: Record,
    pub origin: FilePlace,
}

impl RecordEntry {
    /// What to call it in a message.
    pub(crate) fn name(&self) -> String {
        match (self.record.number(), self.record.file_name()) {
            (Some(number), Some(file)) if !file.ends_with(number) => format!("{number} ({file})"),
            (_, Some(name)) | (Some(name), _) => name.to_owned(),
            (None, None) => "a record without a number".to_owned(),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Records {
    /// One for each file of each document.
    pub documents: Vec<RecordEntry>,
    /// Parts, some of which are parts lists.
    pub parts: Vec<RecordEntry>,
    /// The parts whose items are all given, even where that is none.
    pub whole_lists: HashSet<PartId>,
}

impl Records {
    pub(crate) fn entries(&self) -> impl Iterator<Item = &RecordEntry> {
        self.documents.iter().chain(&self.parts)
    }
}

impl From<Vec<RecordEntry>> for Records {
    fn from(documents: Vec<RecordEntry>) -> Records {
        Records {
            documents,
            ..Records::default()
        }
    }
}

/// The values that a writer had no place for, gathered into one warning.
#[derive(Default)]
pub(crate) struct UnwrittenValues {
    counts: BTreeMap<Field, usize>,
    first: Option<FilePlace>,
}

impl UnwrittenValues {
    pub(crate) fn add(&mut self, rest: &Fields, origin: &FilePlace) {
        for (key, _) in rest.iter() {
            *self.counts.entry(key.field).or_default() += 1;
            self.first.get_or_insert_with(|| origin.clone());
        }
    }

    pub(crate) fn warning(self, format: &str) -> Option<Finding> {
        let values = counted(self.counts.values().sum(), "value");
        let fields: Vec<_> = self.counts.keys().map(|field| field.id()).collect();
        let message = format!(
            "{format} has no place for {values} of {}",
            fields.join(", ")
        );
        Some(self.first?.warning(Code::NOT_CARRIED, message))
    }
}

/// One object can give several records and lines, and each would repeat what is wrong with it.
pub(crate) fn without_repeats(mut findings: Vec<Finding>) -> Vec<Finding> {
    let mut seen = HashSet::new();
    findings.retain(|finding| seen.insert((finding.line, finding.column, finding.message.clone())));
    findings
}
