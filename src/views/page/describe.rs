//! What a catalog says about an ABLOCK or about itself, in one shape for all three dialects.

use std::borrow::Cow;

use serde::Serialize;

use crate::formats::xml::Element;
use crate::model::catalog::company_of;

/// A value with its name, language or other label, which may be empty.
#[derive(Serialize)]
pub(super) struct Labelled<'a> {
    pub label: &'a str,
    pub value: Cow<'a, str>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Description<'a> {
    attributes: Vec<Labelled<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    long_names: Vec<Labelled<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    owner: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    text: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    revisions: Vec<Revision<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    variants: Vec<Labelled<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    field_sets: Vec<FieldSet<'a>>,
}

/// One revision as one company knows it.
#[derive(Serialize)]
struct Revision<'a> {
    company: &'a str,
    date: &'a str,
    version: String,
    state: &'a str,
    remarks: Vec<String>,
}

#[derive(Serialize)]
struct FieldSet<'a> {
    class: &'a str,
    /// With their white space.
    fields: Vec<Labelled<'a>>,
}

impl<'a> Description<'a> {
    pub fn of(element: Element<'a>) -> Self {
        let attributes = element
            .attributes()
            .map(|it| labelled(it.name(), it.value()));
        // The other dialects write as elements much that MSR writes as attributes.
        let leaves = element.children().filter(|child| {
            child.children().next().is_none()
                && !child.text().trim().is_empty()
                && !matches!(
                    child.name(),
                    "AREF" | "AREF-MOVED" | "FILE" | "LONG-NAME" | "DESC"
                )
        });
        let leaves = leaves.map(|leaf| labelled(leaf.name(), leaf.text().trim()));
        let variants = below(element, &["METADATA", "USABLE-FOR-VARIANTS"]).map(|variant| {
            let values: Vec<_> = variant.children().map(|it| it.text().trim()).collect();
            labelled(property(variant, "NAME"), values.join(", "))
        });
        let msr = below(element, &["METADATA", "REVISIONS"]).flat_map(msr_revisions);
        let asam = below(element, &["ADMIN-DATA", "DOC-REVISIONS"]).flat_map(asam_revisions);
        Self {
            attributes: attributes.chain(leaves).collect(),
            long_names: long_names(element).collect(),
            owner: (element.find(&["METADATA", "OWNER"])).map(|it| it.text().trim()),
            text: element.child("DESC").map(prose),
            revisions: msr.chain(asam).collect(),
            variants: variants.collect(),
            field_sets: field_sets(element),
        }
    }
}

/// Each long name with its language.
pub(super) fn long_names(element: Element<'_>) -> impl Iterator<Item = Labelled<'_>> {
    let holders = [
        element.find(&["METADATA", "LONG-NAME"]),
        element.child("LONG-NAME"),
    ];
    let names = holders.into_iter().flatten();
    let names = names.flat_map(|holder| [holder].into_iter().chain(holder.children()));
    names
        .map(|name| labelled(property(name, "L"), name.text().trim()))
        .filter(|name| !name.value.is_empty())
}

fn labelled<'a>(label: &'a str, value: impl Into<Cow<'a, str>>) -> Labelled<'a> {
    let value = value.into();
    Labelled { label, value }
}

/// The children of the element at the end of a path.
fn below<'a>(element: Element<'a>, path: &[&str]) -> impl Iterator<Item = Element<'a>> + use<'a> {
    element.find(path).into_iter().flat_map(Element::children)
}

/// An attribute, or else a child's text, or else nothing.
fn property<'a>(element: Element<'a>, name: &str) -> &'a str {
    let of_child = || Some(element.child(name)?.text().trim());
    element.value(name).or_else(of_child).unwrap_or("")
}

/// An element and all below it, in document order.
fn subtree(top: Element<'_>) -> impl Iterator<Item = Element<'_>> {
    let mut pending = vec![top];
    std::iter::from_fn(move || {
        let element = pending.pop()?;
        let first = pending.len();
        pending.extend(element.children());
        pending[first..].reverse();
        Some(element)
    })
}

/// The texts of a subtree, one to a line.
fn prose(top: Element<'_>) -> String {
    let texts = subtree(top).map(|element| element.text().trim());
    Vec::from_iter(texts.filter(|text| !text.is_empty())).join("\n")
}

fn msr_revisions(revision: Element<'_>) -> Vec<Revision<'_>> {
    let version = |cri, suffix: &str| {
        let parts = [("REV", ""), ("VAR", "var "), ("LABEL", "")].map(|(name, prefix)| {
            let value = property(cri, &format!("{name}{suffix}"));
            (!value.is_empty()).then(|| format!("{prefix}{value}"))
        });
        Vec::from_iter(parts.into_iter().flatten()).join(" ")
    };
    let row = |cri| {
        let earlier = [("follows", "-P1"), ("merges", "-P2")].map(|(verb, suffix)| {
            let version = version(cri, suffix);
            (!version.is_empty()).then(|| format!("{verb} {version}"))
        });
        Revision {
            company: property(cri, "COMPANY"),
            date: property(revision, "DATE"),
            version: version(cri, ""),
            state: property(cri, "STATE"),
            remarks: earlier.into_iter().flatten().collect(),
        }
    };
    let mut rows: Vec<_> = revision.children_named("CRI").map(row).collect();
    if rows.is_empty() {
        rows.push(row(revision));
    }
    rows
}

fn asam_revisions(revision: Element<'_>) -> Vec<Revision<'_>> {
    let row = |company, holder| Revision {
        company,
        date: property(revision, "DATE"),
        version: property(holder, "REVISION-LABEL").to_owned(),
        state: property(holder, "STATE"),
        remarks: below(holder, &["MODIFICATIONS"]).map(prose).collect(),
    };
    let infos = below(revision, &["COMPANY-REVISION-INFOS"]);
    let by_company = infos.map(|info| row(company_of(info), info));
    [row("", revision)].into_iter().chain(by_company).collect()
}

fn field_sets(element: Element<'_>) -> Vec<FieldSet<'_>> {
    let lists = [
        element.child("FIELDS"),
        element.child("SDGS"),
        element.find(&["ADMIN-DATA", "SDGS"]),
    ];
    let label = |element, names: [&str; 3]| {
        let mut values = names.into_iter().map(|name| property(element, name));
        values.find(|value| !value.is_empty()).unwrap_or("")
    };
    let all = lists.into_iter().flatten().flat_map(subtree);
    let sets = all.filter(|it| matches!(it.name(), "FIELD-SET" | "SDG"));
    sets.map(|set| FieldSet {
        class: label(set, ["CLASS", "GID", "SI"]),
        fields: (set
            .children()
            .filter(|it| matches!(it.name(), "FIELD" | "SD")))
        .map(|field| labelled(label(field, ["NAME", "GID", "SI"]), field.text()))
        .collect(),
    })
    .collect()
}
