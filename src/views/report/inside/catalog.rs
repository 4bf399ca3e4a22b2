//! The changes of the catalog itself that the rows of the tree do not tell.

use super::outline::{ContentDetail, ContentOutline};
use crate::diff::{Change, Diff};
use crate::model::catalog::label::{ContentLabel, is_content_label, is_scanned_folder};
use crate::model::compare::Reason;
use crate::model::content::{CatalogDiff, ChangeType, ContentChange, Impact};

const MOST_BRIEF_LINES: usize = 12;
/// These say who may use an object and for what, and so come first.
const WEIGHTY_FIELDS: [&str; 4] = ["STATE", "OWNER", "ROLE", "VARIANT"];

pub(crate) fn catalog_outline(
    diff: &Diff,
    catalog: &CatalogDiff,
    detail: ContentDetail,
) -> ContentOutline {
    let changes: Vec<_> = match detail {
        ContentDetail::Full => catalog
            .content
            .changes
            .iter()
            .filter(|it| !is_of_hashes(it) && it.impact != Impact::Cosmetic)
            .collect(),
        _ => unsaid_changes(diff, catalog)
            .map(|(_, change)| change)
            .collect(),
    };
    let rank = |change: &ContentChange| {
        let field = change.field.as_deref().unwrap_or("");
        u8::from(
            !WEIGHTY_FIELDS
                .iter()
                .any(|word| field.contains(word) || change.kind.contains(word)),
        )
    };
    let mut outline = ContentOutline::default();
    if let Some(reason) = &catalog.content.reason {
        outline.note(format!("not compared: {reason}"));
    }
    outline.add_changes(&changes, detail, MOST_BRIEF_LINES, rank);
    outline.add_unlisted(&catalog.content);
    outline
}

/// Each with the place of its object in the entries.
pub(crate) fn unsaid_changes<'c>(
    diff: &Diff,
    catalog: &'c CatalogDiff,
) -> impl Iterator<Item = (Option<usize>, &'c ContentChange)> {
    let all = catalog
        .objects
        .iter()
        .copied()
        .zip(&catalog.content.changes);
    all.filter(|(object, change)| {
        !is_of_hashes(change)
            && change.impact != Impact::Cosmetic
            && !object.is_some_and(|at| is_said(diff.object(at), change))
    })
}

/// Whether it only replaces the label that a scan made from a hash.
pub(crate) fn is_of_hashes(change: &ContentChange) -> bool {
    [&change.old, &change.new]
        .iter()
        .all(|it| it.as_deref().is_some_and(is_content_label))
}

/// Whether the object's status, reasons or title block tell the same.
fn is_said(object: Change<'_>, change: &ContentChange) -> bool {
    let has = |reason| object.entry.reasons.has(reason);
    let is_field = |words: &[&str]| {
        let last = change
            .field
            .as_deref()
            .and_then(|field| field.rsplit('/').next());
        last.and_then(|step| step.split('[').next())
            .is_some_and(|kind| words.contains(&kind))
    };
    let is_in = |whole: Option<String>, part: &Option<String>| {
        part.as_ref()
            .is_none_or(|part| whole.is_some_and(|whole| whole.contains(part)))
    };
    let is_version =
        || is_in(object.old_version(), &change.old) && is_in(object.new_version(), &change.new);
    let is_in_title_block = || {
        let fields = object.changed_fields();
        fields
            .iter()
            .any(|field| (&field.old, &field.new) == (&change.old, &change.new))
    };
    match change.change {
        _ if object.old().is_none() || object.new_object().is_none() => true,
        ChangeType::Reordered => false,
        // A scan names an object after its path, which the row has.
        ChangeType::Renamed
            if change.path.len() == 1 && ContentLabel::find(object.latest()).is_some() =>
        {
            true
        }
        _ if is_field(&["REV", "VAR", "LABEL", "REVISION-LABEL"])
            && has(Reason::Version)
            && is_version() =>
        {
            true
        }
        _ if is_field(&["AREF", "AREFS"]) => {
            has(Reason::Members) || is_scanned_folder(object.latest())
        }
        _ if is_field(&["FILE", "FILES"]) => has(Reason::Files) || has(Reason::Paths),
        _ if matches!(change.field.as_deref(), Some("CLASS" | "CATEGORY"))
            && change.path.len() == 1 =>
        {
            has(Reason::Class)
        }
        _ => is_in_title_block(),
    }
}
