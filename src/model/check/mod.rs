//! The standard's Check, as far as the catalog alone can tell. Its time is linear in the catalog's size.

mod graph;
mod markup;
mod objects;
mod selectors;

pub(crate) use objects::is_marked;
pub(crate) use selectors::selector_faults;

use super::catalog::Catalog;
use crate::base::finding::Finding;

/// Adds each fault of the markup, the objects and the references.
pub(crate) fn check_catalog(catalog: &Catalog, found: &mut Vec<Finding>) {
    markup::check(catalog, found);
    objects::check(catalog, found);
    graph::check(catalog, found);
}
