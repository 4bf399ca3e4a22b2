//! Finds an object again in a catalog that may have been edited since.

use foldhash::HashMap;

use super::Identity;
use crate::model::catalog::{Catalog, Object};

/// Finds objects by the first of these that only one has: name, ID, a file.
pub(super) struct ObjectFinder<'c>(HashMap<Trait<'c>, Option<Object<'c>>>);

#[derive(PartialEq, Eq, Hash)]
enum Trait<'c> {
    /// With the class in upper case, as the catalog may have been SGML.
    Name(String, &'c str),
    Id(&'c str),
    File(&'c str),
}

impl<'c> ObjectFinder<'c> {
    fn traits(
        class: &str,
        name: &'c str,
        id: &'c str,
        files: impl Iterator<Item = &'c str>,
    ) -> Vec<Trait<'c>> {
        let id = (!id.is_empty()).then_some(Trait::Id(id));
        [Trait::Name(class.to_ascii_uppercase(), name)]
            .into_iter()
            .chain(id)
            .chain(files.map(Trait::File))
            .collect()
    }

    pub fn new(catalog: &'c Catalog) -> Self {
        let mut holders = HashMap::default();
        for object in catalog.objects() {
            for own in Self::traits(
                object.class(),
                object.name(),
                object.id(),
                object.file_texts(),
            ) {
                holders
                    .entry(own)
                    .and_modify(|holder| *holder = None)
                    .or_insert(Some(object));
            }
        }
        Self(holders)
    }

    pub fn find(
        &self,
        Identity {
            class,
            name,
            id,
            files,
        }: &'c Identity,
    ) -> Option<Object<'c>> {
        let traits = Self::traits(class, name, id, files.iter().map(String::as_str));
        traits.iter().find_map(|own| *self.0.get(own)?)
    }
}
