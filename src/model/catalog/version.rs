//! Where an object's version comes from: its attributes, or the latest of its revisions.

use std::collections::BTreeSet;
use std::fmt;

use super::dialect::Dialect;
use super::elements::{attribute_text, child_text};
use crate::base::code::Code;
use crate::base::finding::{Finding, Remedy};
use crate::base::text::listed;
use crate::formats::date::Dated;
use crate::formats::xml::{Document, Element, Text};

/// Which of its two places gives an MSR object's version.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Revisions {
    /// The REV, VAR and LABEL attributes of the ABLOCK.
    Ablock,
    /// The CRI of the latest REVISION in its METADATA.
    Metadata,
}

/// How versions are read.
#[derive(Debug, Clone, Default)]
pub(crate) struct Versioning {
    pub company: Option<String>,
    /// By default the attributes, for an object that has any.
    pub revisions: Option<Revisions>,
    /// For work that compares no versions: one that cannot be decided is absent, and no error.
    pub lenient: bool,
}

impl Versioning {
    pub const LENIENT: Self = Self {
        company: None,
        revisions: None,
        lenient: true,
    };
}

/// A version, which is only ever compared for equality.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Version<'c> {
    /// The REV, or the label where that stands alone.
    revision: &'c str,
    variant: &'c str,
    label: &'c str,
}

impl fmt::Display for Version<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.revision)?;
        if !self.variant.is_empty() {
            write!(
                f,
                "{}var {}",
                if self.revision.is_empty() { "" } else { " " },
                self.variant
            )?;
        }
        if !self.label.is_empty() {
            write!(f, " ({})", self.label)?;
        }
        Ok(())
    }
}

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct VersionParts([Text; 3]);

impl VersionParts {
    fn of_attributes(element: Element<'_>) -> Self {
        match ["REV", "VAR", "LABEL"].map(|name| attribute_text(element, name).unwrap_or_default())
        {
            [revision, variant, label] if revision.is_empty() && variant.is_empty() => {
                Self::of_label(label)
            }
            parts => Self(parts),
        }
    }

    fn of_label(label: Text) -> Self {
        Self([label, Text::default(), Text::default()])
    }

    fn is_empty(self) -> bool {
        self.0.iter().all(|part| part.is_empty())
    }

    pub fn read(self, document: &Document) -> Option<Version<'_>> {
        let [revision, variant, label] = self.0.map(|part| document.str(part));
        (!self.is_empty()).then_some(Version {
            revision,
            variant,
            label,
        })
    }
}

pub(super) struct VersionReader<'d, 'v> {
    dialect: Dialect,
    versioning: &'v Versioning,
    companies: BTreeSet<&'d str>,
    /// The companies among which a choice is needed, and the first label that made it so.
    rivals: BTreeSet<&'d str>,
    first_other_company: Option<Element<'d>>,
}

impl<'d, 'v> VersionReader<'d, 'v> {
    pub fn new(dialect: Dialect, versioning: &'v Versioning) -> Self {
        Self {
            dialect,
            versioning,
            companies: BTreeSet::new(),
            rivals: BTreeSet::new(),
            first_other_company: None,
        }
    }

    /// Only an object that is `live` can give a finding.
    pub fn read(
        &mut self,
        block: Element<'d>,
        live: bool,
        findings: &mut Vec<Finding>,
    ) -> VersionParts {
        let (path, item): (&[&str], _) = match self.dialect {
            Dialect::Msr => {
                let own = VersionParts::of_attributes(block);
                match self.versioning.revisions {
                    Some(Revisions::Ablock) => return own,
                    None if !own.is_empty() => return own,
                    _ => (&["METADATA", "REVISIONS"], "REVISION"),
                }
            }
            Dialect::Odx | Dialect::Asam => (&["ADMIN-DATA", "DOC-REVISIONS"], "DOC-REVISION"),
        };
        let Some(list) = block.find(path) else {
            return VersionParts::default();
        };
        match latest(list.children_named(item).collect()) {
            Ok(revision) => revision.map_or_else(VersionParts::default, |revision| {
                self.choose(revision, live)
            }),
            Err(finding) => {
                findings.extend((live && !self.versioning.lenient).then_some(finding));
                VersionParts::default()
            }
        }
    }

    /// An older revision never stands in for a label that the latest lacks: it would hide a change.
    fn choose(&mut self, revision: Element<'d>, live: bool) -> VersionParts {
        let label = |element| {
            VersionParts::of_label(child_text(element, "REVISION-LABEL").unwrap_or_default())
        };
        let labels: Vec<_> = match self.dialect {
            Dialect::Msr => (revision.children_named("CRI"))
                .map(|cri| {
                    (
                        cri,
                        cri.value("COMPANY").unwrap_or(""),
                        VersionParts::of_attributes(cri),
                    )
                })
                .collect(),
            Dialect::Odx | Dialect::Asam => {
                let infos = revision
                    .children_named("COMPANY-REVISION-INFOS")
                    .flat_map(Element::children);
                let own = [(revision, "", label(revision))];
                own.into_iter()
                    .chain(infos.map(|info| (info, company_of(info), label(info))))
                    .collect()
            }
        };
        let labels = || labels.iter().filter(|(.., parts)| !parts.is_empty());
        let named = || labels().filter(|(_, company, _)| !company.is_empty());
        self.companies
            .extend(named().map(|&(_, company, _)| company));
        let of =
            |wanted: &str| labels().find(|(_, company, _)| company.eq_ignore_ascii_case(wanted));
        let chosen = match &self.versioning.company {
            Some(company) => of(company).or_else(|| of("")),
            None => of("").or_else(|| {
                for &(element, company, _) in named().filter(|_| live) {
                    if !self
                        .rivals
                        .iter()
                        .take(2)
                        .any(|rival| rival.eq_ignore_ascii_case(company))
                    {
                        self.rivals.insert(company);
                    }
                    self.first_other_company = self
                        .first_other_company
                        .or((self.rivals.len() > 1).then_some(element));
                }
                named().next()
            }),
        };
        chosen.map_or_else(VersionParts::default, |&(.., parts)| parts)
    }

    /// The companies that were met.
    pub fn finish(self, findings: &mut Vec<Finding>) -> Vec<String> {
        if let Some(element) = self.first_other_company
            && !self.versioning.lenient
        {
            let cause = format!(
                "several companies give versions here ({})",
                listed(&self.rivals)
            );
            findings.push(
                element
                    .error(Code::AMBIGUOUS_COMPANY, cause)
                    .with_remedy(Remedy::Company),
            );
        }
        self.companies.into_iter().map(str::to_owned).collect()
    }
}

/// The company of a COMPANY-REVISION-INFO: the short name that it points to, else the pointer.
pub(crate) fn company_of(info: Element<'_>) -> &str {
    let Some(pointer) = info
        .children()
        .find(|child| matches!(child.name(), "COMPANY-DATA-REF" | "COMPANY-REF"))
    else {
        return "";
    };
    let Some(id) = pointer.value("ID-REF") else {
        return pointer.text().trim();
    };
    // The companies stand before the objects; a bound keeps this from going quadratic where they do not.
    let lists = info
        .document()
        .root()
        .children()
        .take(16)
        .filter(|child| matches!(child.name(), "COMPANY-DATAS" | "COMPANIES"));
    let company = lists
        .flat_map(Element::children)
        .take(256)
        .find(|company| company.value("ID") == Some(id));
    let name = company
        .and_then(|company| company.child("SHORT-NAME"))
        .unwrap_or(pointer)
        .text()
        .trim();
    if name.is_empty() { id } else { name }
}

/// The latest REVISION in the METADATA of an MSR object, if that can be told.
pub(crate) fn latest_revision(block: Element<'_>) -> Option<Element<'_>> {
    let list = block.find(&["METADATA", "REVISIONS"])?;
    latest(list.children_named("REVISION").collect()).ok()?
}

/// The revision with the latest date. The last one wins a tie, and wins if it has no date.
fn latest(revisions: Vec<Element<'_>>) -> Result<Option<Element<'_>>, Finding> {
    fn date_of(revision: Element<'_>) -> Option<&str> {
        let text = revision
            .value("DATE")
            .or_else(|| Some(revision.child("DATE")?.text().trim()));
        text.filter(|text| !text.is_empty())
    }
    let last = revisions.last().copied();
    if revisions.len() < 2 || last.and_then(date_of).is_none() {
        return Ok(last);
    }
    let undecided = |revision: Element<'_>, cause: &str| {
        let text = date_of(revision).unwrap_or("");
        let cause = format!(
            "the date {text} {cause}, and it decides which revision is the latest; write it as YYYY-MM-DD"
        );
        revision.error(Code::AMBIGUOUS_DATE, cause)
    };
    let mut dated = Vec::new();
    for revision in revisions {
        if let Some(text) = date_of(revision) {
            dated.push((
                revision,
                Dated::parse(text).ok_or_else(|| undecided(revision, "cannot be read"))?,
            ));
        }
    }
    let day_first = dated.iter().max_by_key(|(_, date)| date.day_first);
    let month_first = dated.iter().max_by_key(|(_, date)| date.month_first);
    match (day_first, month_first) {
        (Some(one), Some(other)) if one.0.id() != other.0.id() => {
            let ambiguous = if one.1.is_ambiguous() { one } else { other };
            Err(undecided(
                ambiguous.0,
                "can be read with the day or the month first",
            ))
        }
        _ => Ok(day_first.map(|&(revision, _)| revision)),
    }
}
