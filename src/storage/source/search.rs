//! Finds the catalog among the files of a folder or a ZIP.

use std::io::Read;
use std::path::Path;

use rayon::prelude::*;

use super::tree::Tree;
use crate::base::code::Code;
use crate::base::durable::folder_of;
use crate::base::error::Result;
use crate::base::finding::{Finding, Remedy};
use crate::base::limits::CATALOG_SIZE;
use crate::base::path::{RelPath, fold, is_litter};
use crate::base::text::listed;
use crate::formats::xml::Document;
use crate::model::catalog::is_foreign;
use crate::model::manifest::Manifest;
use crate::options::Options;

const USUAL_NAMES: [&str; 2] = ["index.xml", "catalog.xml"];

/// `paths` are the files at the top, and whatever deeper ones could be meant.
pub(super) fn find_catalog(
    tree: &Tree,
    paths: &[&RelPath],
    manifest: Option<&Manifest>,
    options: &Options,
) -> Result<Option<RelPath>> {
    let named = |name: &str| {
        let exact = paths.iter().find(|path| path.as_str() == name);
        exact
            .or_else(|| paths.iter().find(|path| fold(path.as_str()) == fold(name)))
            .map(|&path| path.clone())
    };
    if let Some(name) = &options.catalog {
        let path = RelPath::resolve("", name).map_err(|cause| {
            Finding::error(
                Code::USAGE,
                name,
                format!("{cause}; give the catalog's path inside the source"),
            )
        })?;
        // The name may be given with the wrapping folder that was looked through.
        let is_unwrapped = matches!(tree, Tree::Zip(zip) if zip.is_unwrapped());
        let inner = path.as_str().split_once('/').filter(|_| is_unwrapped);
        return Ok(named(path.as_str()).or_else(|| named(inner?.1)));
    }
    if let Some(recorded) = manifest.and_then(|manifest| named(manifest.catalog.path.as_str())) {
        return Ok(Some(recorded));
    }
    let usual: Vec<_> = USUAL_NAMES.into_iter().filter_map(named).collect();
    if let Some(path) = usual.iter().find(|path| !is_other_document(tree, path)) {
        return Ok(Some(path.clone()));
    }
    let top = paths
        .par_iter()
        .filter(|path| path.folder().is_empty() && !is_litter(path.as_str()));
    let found: Vec<_> = top
        .filter_map(|&path| Some((path, likeness(tree, path)?)))
        .collect();
    let best = found.iter().map(|&(_, likeness)| likeness).max();
    let candidates = Vec::from_iter(found.iter().filter(|it| Some(it.1) == best).map(|it| it.0));
    if candidates.len() > 1 && best != Some(CatalogLikeness::Unreadable) {
        let cause = format!("it has several catalogs ({})", listed(&candidates));
        return Err(
            Finding::error(Code::AMBIGUOUS_CATALOG, tree.path().display(), cause)
                .with_remedy(Remedy::Catalog)
                .into(),
        );
    }
    // With nothing better, reading the one that has the usual name says what it is.
    Ok(candidates.first().copied().or(usual.first()).cloned())
}

/// How surely a file is meant as a catalog.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum CatalogLikeness {
    /// Its name would fit. Taking it for the catalog brings the error to light.
    Unreadable,
    /// It has the markup of one behind something else, such as the marker of a merge conflict.
    BrokenStart,
    Plain,
}

fn likeness(tree: &Tree, path: &RelPath) -> Option<CatalogLikeness> {
    let (head, name) = (head(tree, path), fold(path.file_name()));
    let is_markup = || {
        [".xml", ".sgm", ".sgml"]
            .iter()
            .any(|end| name.ends_with(end))
    };
    let likeness = if starts_like_a_catalog(&head) {
        CatalogLikeness::Plain
    } else if is_markup() && head.contains("<CATALOG") && head.contains("<ABLOCK") {
        CatalogLikeness::BrokenStart
    } else if is_markup()
        && head.is_empty()
        && matches!(tree, Tree::Folder(_))
        && tree.open(path).is_err()
    {
        CatalogLikeness::Unreadable
    } else {
        return None;
    };
    (!is_other_document(tree, path)).then_some(likeness)
}

/// Whether a file is meant as a catalog, sound or broken, rather than as a file like any other.
pub(super) fn is_catalog(tree: &Tree, path: &RelPath) -> bool {
    if USUAL_NAMES.contains(&&*fold(path.file_name())) {
        return head(tree, path).contains("<ABLOCK") || !is_other_document(tree, path);
    }
    likeness(tree, path).is_some()
}

/// As [`is_catalog`], for a file on disk.
pub(super) fn is_catalog_file(file: &Path) -> bool {
    let name = file
        .file_name()
        .and_then(|name| name.to_str()?.parse().ok());
    name.is_some_and(|name| is_catalog(&Tree::folder(folder_of(file)), &name))
}

/// False for a file that does not parse: a broken catalog is an error, and an old copy beside it is no substitute.
fn is_other_document(tree: &Tree, path: &RelPath) -> bool {
    let head = head(tree, path);
    if starts_like_a_catalog(&head) && head.contains("ABLOCK") {
        return false;
    }
    let document = tree
        .read(path, CATALOG_SIZE)
        .ok()
        .and_then(|bytes| Document::parse("", bytes).ok());
    document.is_some_and(|document| {
        !document.root().name().eq_ignore_ascii_case("CATALOG") || is_foreign(&document)
    })
}

/// The ASCII characters at the start of a file in any encoding, in upper case.
fn head(tree: &Tree, path: &RelPath) -> String {
    const HEAD_BYTES: usize = 64 << 10;
    let mut head = Vec::with_capacity(HEAD_BYTES);
    if let Ok(reader) = tree.open(path) {
        let _ = reader.take(HEAD_BYTES as u64).read_to_end(&mut head);
    }
    if !head.is_ascii() || head.contains(&0) {
        head.retain(|byte| byte.is_ascii() && *byte != 0);
    }
    head.make_ascii_uppercase();
    String::from_utf8(head).unwrap_or_default()
}

fn starts_like_a_catalog(head: &str) -> bool {
    let mut rest = head.trim_start();
    while let Some(end) = [("<!--", "-->"), ("<?", ">")]
        .iter()
        .find_map(|(start, end)| rest.starts_with(start).then_some(end))
    {
        rest = rest
            .split_once(end)
            .map_or("", |(_, after)| after.trim_start());
    }
    let tag = rest
        .strip_prefix("<!DOCTYPE")
        .map(str::trim_start)
        .or_else(|| rest.strip_prefix('<'));
    let name = tag.and_then(|tag| {
        tag.split(|c: char| c.is_whitespace() || "/>[".contains(c))
            .next()
    });
    name.is_some_and(|name| name.rsplit(':').next() == Some("CATALOG"))
}
