//! Faults in the markup that a cut selects by. A cut would overlook such an OWNER, variant or VIEW, and ship the object.

use super::markup;
use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::formats::xml::{Element, ElementType};
use crate::model::catalog::cut::Cut;
use crate::model::catalog::{Catalog, Dialect};

const VIEW: &str = "VIEW";

/// One `cannot-cut` for each error that `check` finds in or around what `cut` reads.
pub(crate) fn selector_faults(catalog: &Catalog, cut: &Cut) -> Vec<Finding> {
    let mut selectors = Vec::new();
    if !cut.owners.is_empty() {
        selectors.push("OWNER");
    }
    if !cut.variants.is_empty() {
        selectors.extend(["USABLE-FOR-VARIANTS", "USABLE-FOR-VARIANT", "V"]);
    }
    if !cut.views.is_empty() {
        selectors.push(VIEW);
    }
    let mut found = Vec::new();
    if selectors.is_empty() || catalog.dialect() != Dialect::Msr {
        return found;
    }
    for element in catalog.document().elements() {
        let kind = ElementType::named(element.name());
        let is_selector = match kind {
            Some(kind) => selectors.contains(&kind.name),
            None => resembles(element.name(), &selectors),
        };
        if is_selector {
            check_selector(element, kind, &mut found);
        }
        if let Some(kind) = kind {
            check_attributes(element, kind, &selectors, &mut found);
        }
    }
    found.sort_by_key(|finding| (finding.line, finding.column));
    found.dedup();
    for finding in &mut found {
        finding.code = Code::CANNOT_CUT;
        finding.message += "; the cut selects by this, so mend it first";
    }
    found
}

/// Whether a name that the standard lacks is one of `selectors` in another letter case, with a prefix, or mistyped.
fn resembles(name: &str, selectors: &[&str]) -> bool {
    let name = name.rsplit(':').next().unwrap_or(name).to_ascii_uppercase();
    selectors.iter().any(|selector| {
        let most_slips = (selector.len() / 4).min(2);
        name.len().abs_diff(selector.len()) <= most_slips
            && strsim::damerau_levenshtein(&name, selector) <= most_slips
    })
}

/// The cut finds the element only if each one on the way to it is in its place.
fn check_selector(element: Element<'_>, kind: Option<&ElementType>, found: &mut Vec<Finding>) {
    let way = std::iter::successors(Some(element), |element| element.parent());
    found.extend(way.chain(element.children()).filter_map(markup::misplaced));
    if let Some(kind) = kind {
        found.extend(markup::missing_attribute(element, kind));
        found.extend(markup::stray_text(element, kind));
        for attribute in element.attributes() {
            found.extend(markup::attribute_fault(element, kind, attribute));
        }
    }
}

fn check_attributes(
    element: Element<'_>,
    kind: &ElementType,
    selectors: &[&str],
    found: &mut Vec<Finding>,
) {
    for attribute in element.attributes() {
        let name = attribute.name();
        let is_at_stake = match kind.attribute(name) {
            // A token such as `Prüfstand` is no name either, but the cut reads it as it was meant.
            Some(_) if name == VIEW && selectors.contains(&VIEW) => {
                let tokens = attribute.value().trim();
                tokens.is_empty() || tokens.contains([',', ';', '|'])
            }
            Some(_) => false,
            None => resembles(name, selectors),
        };
        if is_at_stake {
            found.extend(markup::attribute_fault(element, kind, attribute));
        }
    }
}
