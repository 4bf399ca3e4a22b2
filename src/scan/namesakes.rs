//! Tells a file that has moved from another file of the same name, where a mistake would give it to the wrong partner.
//!
//! If `alpha/offer.txt` goes and an unrelated `bravo/offer.txt` comes, the second must not get the
//! object of the first: that object's OWNER would send it to alpha.

use foldhash::HashMap;

use super::spelling::{is_folder, is_scanned, short_name};
use super::survey::Survey;
use crate::base::error::Result;
use crate::base::path::RelPath;
use crate::model::catalog::label::{self, ContentLabel};
use crate::model::catalog::{Catalog, Object};
use crate::options::Options;

/// A file that went, one of the same name that came in another folder, and an object that lists the first.
pub(super) struct Namesake<'a> {
    pub object: Object<'a>,
    pub from: &'a RelPath,
    pub to: &'a RelPath,
}

/// Those of the `pairs` whose object must not pass to the new file.
pub(super) fn unrelated<'a>(
    catalog: &'a Catalog,
    mut pairs: Vec<Namesake<'a>>,
    survey: &Survey,
    options: &Options,
) -> Result<Vec<Namesake<'a>>> {
    if pairs.is_empty() {
        return Ok(pairs);
    }
    let ties = ObjectTies::of(catalog);
    pairs.retain(|pair| {
        let index = pair.object.index();
        ties.is_restricted[index]
            || has_path_in_name(pair)
            || (ties.is_in_own_group[index] && known_label(pair.object).is_some())
    });
    let paths = Vec::from_iter(pairs.iter().map(|pair| pair.to));
    let hashes = survey.folder.hash(&paths, options)?;
    let labels = hashes.iter().map(|hashed| label::of(hashed.blob.hash));
    let labels: HashMap<_, _> = paths.into_iter().zip(labels).collect();
    pairs.retain(|pair| known_label(pair.object) != Some(&labels[pair.to]));
    Ok(pairs)
}

/// The label that stands for the bytes of the object's only file.
fn known_label(object: Object<'_>) -> Option<&str> {
    let label = ContentLabel::find(object)?;
    (object.file_range().len() == 1).then(|| label.text())
}

fn has_path_in_name(pair: &Namesake<'_>) -> bool {
    let (name, path) = (pair.object.name(), pair.from.as_str());
    !pair.from.folder().is_empty() && (name.contains(path) || name.starts_with(&short_name(path)))
}

/// For each object, what would go with it to another folder.
struct ObjectTies {
    /// An OWNER, a variant or a VIEW: its own, or that of a group which it stays in.
    is_restricted: Vec<bool>,
    /// It stays in a group, which a cut can name.
    is_in_own_group: Vec<bool>,
}

impl ObjectTies {
    fn of(catalog: &Catalog) -> Self {
        let has_view = |element| catalog.document().element(element).value("VIEW").is_some();
        let members = catalog.objects().flat_map(Object::members);
        let mut is_restricted = vec![false; catalog.len()];
        for member in members.chain(catalog.roots()) {
            is_restricted[member.target as usize] |= has_view(member.element);
        }
        for object in catalog.objects() {
            let variants = object.element().find(&["METADATA", "USABLE-FOR-VARIANTS"]);
            is_restricted[object.index()] |= variants.is_some() || object.owners().next().is_some();
        }
        let passes_down = catalog.with_members(|object| is_restricted[object.index()]);
        let mut is_in_own_group = vec![false; catalog.len()];
        for group in catalog.objects() {
            for index in group.members().iter().map(|member| member.target as usize) {
                if !changes_group(group, catalog.object(index)) {
                    is_in_own_group[index] = true;
                    is_restricted[index] |= passes_down[group.index()];
                }
            }
        }
        Self {
            is_restricted,
            is_in_own_group,
        }
    }
}

/// Whether a scan takes the object out of this group when its file moves.
fn changes_group(group: Object<'_>, object: Object<'_>) -> bool {
    is_folder(group) && is_scanned(object) && object.file_range().len() == 1
}
