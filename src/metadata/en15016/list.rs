//! A plain list of documents: table 5 with a few more columns, under the headings that people use.

use Field as F;

use super::columns::{Column, ListTable};
use super::headings::find;
use crate::metadata::field::Field;
use crate::metadata::record::Fields;
use crate::metadata::status::is_rejection;

/// Whether another heading names the same column better, as "Document number" does beside a running "No.".
pub(super) fn is_outranked<'h>(heading: &str, mut all: impl Iterator<Item = &'h str>) -> bool {
    let rank = |heading: &str| find(heading).map_or(0, |(_, rank)| rank);
    let cell = |heading: &str| ListTable::List.column(heading).map(|column| column.cell);
    rank(heading) > 0
        && all.any(|other| rank(other) < rank(heading) && cell(other) == cell(heading))
}

/// Whether a cell only says that there is no value. As a revision, a dash is the first issue.
pub(super) fn is_filler(column: &Column, text: &str) -> bool {
    !matches!(
        column.field(),
        Some(F::DocumentRevisionId | F::DocumentVersionId)
    ) && (text.chars().all(|c| matches!(c, '-' | '–' | '—')) || text.eq_ignore_ascii_case("n/a"))
}

/// Turns what a line says into the terms of the model.
pub(super) fn interpret(fields: &mut Fields) {
    if !fields.has(F::DocumentVersionId)
        && let Some(revision) = fields.take(F::DocumentRevisionId)
    {
        fields.set(F::DocumentVersionId, &revision);
    }
    // A list has one column for whoever decided, whichever way.
    if fields.first(F::Status).is_some_and(is_rejection) {
        fields.reject_approvals();
    }
}
