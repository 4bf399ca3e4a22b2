//! Merges the catalog: object by object as the comparison pairs them, and then field by field.

use foldhash::HashSet;

use super::fences::lost_fences;
use super::sides::{MergeSides, Settling};
use super::terms::{narrow, selectors};
use super::versions::{VersionRule, name_second_parent, version_rule};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::formats::xml::{Edits, Syntax};
use crate::model::catalog::{Catalog, Object, Versioning, unmarked};
use crate::model::check::check_catalog;
use crate::model::compare::{Delta, compare};
use crate::model::content::MergeSide::{Ours, Theirs};
use crate::model::content::{
    CatalogGuide, MergeCause, MergeConflict, MergedBytes, ObjectPlaces, merge_file,
};
use crate::model::snapshot::Snapshot;

/// Finds the files that a catalog lists. It has the path of ours.
pub(crate) type Linker<'a> = &'a dyn Fn(Catalog) -> Result<Snapshot>;

pub(crate) struct CatalogMerge {
    pub bytes: Vec<u8>,
    pub conflicts: Vec<MergeConflict>,
    /// What we did not have before, each as its class and name.
    pub new_objects: Vec<String>,
    pub warnings: Vec<Finding>,
}

fn read(
    like: &Catalog,
    bytes: Vec<u8>,
    versioning: &Versioning,
) -> Result<(Catalog, Vec<Finding>)> {
    Ok(Catalog::parse(
        like.document().source().file(),
        bytes,
        versioning,
    )?)
}

/// Without the marks of an exchange. The objects keep their indexes.
fn read_unmarked(
    like: &Catalog,
    bytes: Vec<u8>,
    versioning: &Versioning,
) -> Result<(Catalog, Vec<Finding>)> {
    let (catalog, findings) = read(like, bytes, versioning)?;
    match unmarked(catalog.document()) {
        Some(bytes) => read(like, bytes, versioning),
        None => Ok((catalog, findings)),
    }
}

fn bytes_of(catalog: &Catalog) -> Vec<u8> {
    catalog.document().source().bytes().to_vec()
}

/// The declarations of entities and of attributes' defaults. Ours may declare more than a cut shows.
fn declarations(catalog: &Catalog) -> Vec<&str> {
    let doctype = catalog
        .document()
        .doctype()
        .map_or("", |span| &catalog.document().source().text()[span]);
    doctype.split_once('[').map_or(Vec::new(), |(_, subset)| {
        subset.split_whitespace().collect()
    })
}

pub(crate) fn merge_catalog(
    sides: &MergeSides<'_>,
    settling: &Settling,
    versioning: &Versioning,
    link: Linker<'_>,
) -> Result<CatalogMerge> {
    let (ours, path) = (&sides.ours.catalog, &sides.ours.catalog_path);
    let narrowed = narrow(sides);
    let (base, _) = read_unmarked(
        &sides.base.catalog,
        bytes_of(&sides.base.catalog),
        versioning,
    )?;
    let (theirs, findings) = read_unmarked(&sides.theirs.catalog, narrowed.bytes, versioning)?;
    let mut conflicts = narrowed.conflicts;
    if conflicts.is_empty() {
        Error::on_errors(findings)?;
    }
    let rules: Vec<_> = sides
        .base
        .catalog
        .objects()
        .map(|it| version_rule(sides, it))
        .collect();
    let start = |object: Object<'_>| object.element().span().start;
    let their_index = |object: Object<'_>| {
        let index = sides.partner(Theirs, object)?.index();
        let index = index - narrowed.dropped.partition_point(|&gone| gone < index);
        (index < theirs.len()).then_some(index)
    };
    let places = sides
        .base
        .catalog
        .objects()
        .zip(&rules)
        .map(|(object, rule)| {
            let their_start = their_index(object).map(|it| start(theirs.object(it)));
            ObjectPlaces {
                starts: [
                    Some(start(base.object(object.index()))),
                    sides.partner(Ours, object).map(start),
                    their_start,
                ],
                keeps_our_version: *rule != VersionRule::Follow,
            }
        });
    let guide = CatalogGuide {
        objects: places.collect(),
    };
    let mut merge = CatalogMerge {
        bytes: bytes_of(ours),
        conflicts: Vec::new(),
        new_objects: Vec::new(),
        warnings: Vec::new(),
    };
    let partners = |it: Object<'_>| [sides.partner(Ours, it).map(Object::index), their_index(it)];
    let mut outcome = match lost_fences([&sides.base.catalog, ours, &theirs], partners) {
        Some(conflict) => Err(Box::new(conflict)),
        None => merge_text(
            [&base, ours, &theirs],
            &guide,
            settling.winner(path) == Theirs,
            &mut conflicts,
        ),
    };
    if let Ok(bytes) = &outcome {
        outcome = check(sides, &theirs, bytes.clone(), versioning, link)
            .map(|(merged, delta)| finish(sides, &rules, &merged, &delta, versioning, &mut merge));
    }
    merge.conflicts = conflicts
        .into_iter()
        .map(|it| settling.judge(path, it))
        .collect();
    match outcome {
        Ok(bytes) => merge.bytes = bytes,
        Err(conflict) => {
            // Their catalog may be a cut, so it never takes the place of ours.
            let mut conflict = settling.judge(path, *conflict);
            conflict.settled.take_if(|side| *side == Theirs);
            merge.conflicts.push(conflict);
        }
    }
    Ok(merge)
}

/// The error is a conflict after which our whole catalog stays.
type Attempt<T> = Result<T, Box<MergeConflict>>;

fn refusal<T>(cause: MergeCause, message: impl Into<String>) -> Attempt<T> {
    Err(Box::new(MergeConflict::new(cause, message)))
}

fn merge_text(
    catalogs @ [base, ours, theirs]: [&Catalog; 3],
    guide: &CatalogGuide,
    they_win: bool,
    conflicts: &mut Vec<MergeConflict>,
) -> Attempt<Vec<u8>> {
    let bytes = catalogs.map(bytes_of);
    if bytes[2] == bytes[0] || bytes[2] == bytes[1] {
        return Ok(bytes_of(ours));
    }
    if declarations(theirs) != declarations(base) && !declarations(theirs).is_empty() {
        return refusal(
            MergeCause::WidensCut,
            "they changed the declarations in the DOCTYPE",
        );
    }
    let versions = |catalog: &Catalog| {
        catalog
            .objects()
            .map(|it| it.version().map(|it| it.to_string()))
            .collect::<Vec<_>>()
    };
    let keeps_a_version =
        guide.objects.iter().any(|it| it.keeps_our_version) && versions(theirs) != versions(base);
    let is_sgml = catalogs
        .iter()
        .any(|it| it.document().syntax() == Syntax::Sgml);
    if bytes[1] == bytes[0] && (is_sgml || !keeps_a_version) {
        return Ok(bytes_of(theirs));
    }
    if is_sgml || theirs.dialect() != ours.dialect() {
        return refusal(
            MergeCause::CannotMerge,
            "both sides changed the catalog, and only XML catalogs of one dialect are merged",
        );
    }
    let mut merged = merge_file(bytes, if they_win { Theirs } else { Ours }, Some(guide));
    let failure = merged
        .conflicts
        .pop_if(|it| it.cause == MergeCause::CannotMerge);
    conflicts.append(&mut merged.conflicts);
    match (failure, merged.bytes) {
        (Some(conflict), _) => Err(Box::new(conflict)),
        (None, MergedBytes::Mixed(bytes)) => Ok(bytes),
        (None, MergedBytes::Whole(_)) => Ok(bytes_of(ours)),
    }
}

fn errors(catalog: &Catalog, mut found: Vec<Finding>) -> impl Iterator<Item = (Code, String)> {
    check_catalog(catalog, &mut found);
    found
        .into_iter()
        .filter(Finding::is_error)
        .map(|it| (it.code, it.message))
}

/// Reads the result, and holds it against ours.
fn check(
    sides: &MergeSides<'_>,
    theirs: &Catalog,
    bytes: Vec<u8>,
    versioning: &Versioning,
    link: Linker<'_>,
) -> Attempt<(Snapshot, Delta)> {
    let ours = &sides.ours.catalog;
    let fault = |cause: String| {
        Box::new(MergeConflict::new(
            MergeCause::Fault,
            format!("in the result, {cause}"),
        ))
    };
    let (merged, findings) =
        read(ours, bytes, versioning).map_err(|error| fault(error.to_string()))?;
    if let Some(finding) = findings.iter().find(|it| it.is_error()) {
        return Err(fault(finding.message.clone()));
    }
    let found: Vec<_> = errors(&merged, findings).collect();
    if !found.is_empty() {
        // A message may name a line, which the merge has moved.
        let plain = |(code, message): (Code, String)| {
            (code, message.replace(|c: char| c.is_ascii_digit(), ""))
        };
        let known: HashSet<_> = [ours, theirs]
            .into_iter()
            .flat_map(|it| errors(it, Vec::new()))
            .map(plain)
            .collect();
        if let Some((_, message)) = found
            .into_iter()
            .find(|it| !known.contains(&plain(it.clone())))
        {
            return Err(fault(message));
        }
    }
    let merged = link(merged).map_err(|error| fault(error.to_string()))?;
    let delta = compare(Some(sides.ours), &merged, &[]);
    // Nothing should get this far. But whatever does must not reach a partner.
    for entry in &delta.entries {
        if let (Some(old), Some(new)) = (entry.old, entry.new) {
            let [old, new] = [
                ours.object(old as usize),
                merged.catalog.object(new as usize),
            ];
            if selectors(old.element(), Some(old)) != selectors(new.element(), Some(new)) {
                return refusal(
                    MergeCause::WidensCut,
                    format!("in the result, {new} would have another OWNER or variant"),
                );
            }
        }
    }
    Ok((merged, delta))
}

/// Lists the new objects, and marks those that both sides changed. `delta` leads from ours to `merged`.
fn finish(
    sides: &MergeSides<'_>,
    rules: &[VersionRule],
    merged: &Snapshot,
    delta: &Delta,
    versioning: &Versioning,
    merge: &mut CatalogMerge,
) -> Vec<u8> {
    let mut edits = Edits::new(merged.catalog.document());
    for (object, entry) in merged.catalog.objects().zip(&delta.entries) {
        let Some(ours) = entry.old.map(|it| sides.ours.catalog.object(it as usize)) else {
            merge.new_objects.push(object.to_string());
            continue;
        };
        let base = sides
            .origin(Ours, ours)
            .filter(|it| rules[it.index()] == VersionRule::Merged);
        if let Some(base) = base
            && let Some(theirs) = sides.partner(Theirs, base)
        {
            name_second_parent(
                object,
                [base, theirs],
                versioning.company.as_deref(),
                &mut edits,
            );
            let cause = format!(
                "both sides changed {ours}, and it keeps our version; give it a new one before it is sent"
            );
            merge.warnings.extend(
                ours.version()
                    .map(|_| ours.element().warning(Code::NEEDS_VERSION, cause)),
            );
        }
    }
    edits.apply()
}
