//! A partner's CRIs, whose PRIVATE values a receiver must store and return (MSR, section 2.2.2.2). No I/O.
//!
//! Both functions are linear in the two catalogs, and compare nothing unless the partner's has such CRIs.

use foldhash::{HashMap, HashSet};

use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::base::text::listed;
use crate::formats::xml::{Edits, Element, Markup};
use crate::model::catalog::label::ContentLabel;
use crate::model::catalog::{Catalog, Dialect, Object};
use crate::model::compare::Pairing;
use crate::model::snapshot::Snapshot;

const VERSION: [&str; 3] = ["REV", "VAR", "LABEL"];

/// A warning if paired objects of `ours` lack a PRIVATE value that the partner gave them in `theirs`.
pub(crate) fn unreturned(theirs: &Snapshot, ours: &Snapshot) -> Vec<Finding> {
    if !all_cris(&theirs.catalog).any(|cri| private(cri).is_some()) {
        return Vec::new();
    }
    let own = own_companies(&theirs.catalog, &ours.catalog);
    let lacks_one = |&(their, our): &(Object<'_>, Object<'_>)| {
        let key = |cri| Some((company(cri), private(cri)?));
        let present: HashSet<_> = cris(our).filter_map(key).collect();
        cris(their)
            .filter_map(key)
            .any(|key| !own.contains(&key.0) && !present.contains(&key))
    };
    let lacking: Vec<_> = pairs(theirs, ours)
        .into_iter()
        .filter(lacks_one)
        .map(|(_, our)| our)
        .collect();
    let cause = format!(
        "the partner gave a PRIVATE value to {}, and needs it back to find its own objects; let a scan adopt its release",
        listed(&lacking)
    );
    Vec::from_iter(
        lacking
            .first()
            .map(|first| first.element().warning(Code::PRIVATE_NOT_RETURNED, cause)),
    )
}

/// Our catalog with a partner's CRIs in it.
pub(crate) struct Adopted {
    pub bytes: Vec<u8>,
    /// How many CRIs were not there before.
    pub count: usize,
    /// How many objects the two catalogs share.
    pub shared: usize,
}

/// `None` if the partner's catalog has no CRIs. `our_company` is worked out if it is not given.
pub(crate) fn adopt(
    theirs: &Snapshot,
    ours: &Snapshot,
    our_company: Option<&str>,
) -> Result<Option<Adopted>, Finding> {
    if all_cris(&theirs.catalog).next().is_none() {
        return Ok(None);
    }
    if ours.catalog.dialect() != Dialect::Msr {
        let cause = format!(
            "this catalog is {}, and only MSR has a place for a partner's CRIs",
            ours.catalog.dialect()
        );
        return Err(ours
            .catalog
            .document()
            .root()
            .error(Code::NO_PLACE_FOR_METADATA, cause));
    }
    let own = match our_company {
        Some(name) => HashSet::from_iter([name.to_ascii_uppercase()]),
        None => own_companies(&theirs.catalog, &ours.catalog),
    };
    let (mut edits, pairs) = (Edits::new(ours.catalog.document()), pairs(theirs, ours));
    let count = pairs
        .iter()
        .map(|&(their, our)| adopt_into(our, their, &own, &mut edits))
        .sum();
    Ok(Some(Adopted {
        bytes: edits.apply(),
        count,
        shared: pairs.len(),
    }))
}

/// Each CRI goes into the revision that it speaks of. Our latest revision stays the latest.
fn adopt_into(
    our: Object<'_>,
    their: Object<'_>,
    own: &HashSet<String>,
    edits: &mut Edits<'_>,
) -> usize {
    let is_own = |cri: &Element<'_>| own.contains(&company(*cri));
    // A label would become the version of an object that has none, and one without a company outranks all others.
    let copy = |cri: Element<'_>| {
        copy(
            cri,
            if our.version().is_none() || company(cri).is_empty() {
                &VERSION
            } else {
                &[]
            },
        )
    };
    let offered: HashSet<_> = cris(their)
        .flat_map(|cri| [content(cri, &[]), content(cri, &VERSION)])
        .collect();
    let present: HashSet<_> = cris(our).map(|cri| content(cri, &[])).collect();
    let (places, mut replaced) = (Places::of(our, own), HashSet::default());
    let (mut new_revisions, mut appended, mut count) =
        (Vec::new(), HashMap::<_, Vec<_>>::default(), 0);
    for revision in revisions(their) {
        let (place, mut homeless) = (places.find(revision, own), Vec::new());
        for cri in revision.children_named("CRI").filter(|cri| !is_own(cri)) {
            if present.contains(&content(cri, &[])) || present.contains(&content(cri, &VERSION)) {
                continue;
            }
            count += 1;
            let candidates = place
                .iter()
                .chain(places.undated.iter().filter(|_| place.is_none()));
            let outdated = candidates
                .flat_map(|revision| revision.children_named("CRI"))
                .find(|&old| {
                    company(old) == company(cri)
                        && !offered.contains(&content(old, &[]))
                        && replaced.insert(old.id())
                });
            match (outdated, place) {
                (Some(old), _) => {
                    edits.insert_before(old, [copy(cri)]);
                    edits.remove(old);
                }
                (None, Some(place)) => appended.entry(place.id()).or_default().push(copy(cri)),
                (None, None) => homeless.push(copy(cri)),
            }
        }
        if !homeless.is_empty() {
            let date = revision.value("DATE").filter(|_| !places.has_own);
            let start = date.iter().fold(Markup::new("REVISION"), |start, date| {
                start.attribute("DATE", date)
            });
            new_revisions.push(start.children(homeless));
        }
    }
    for (place, new) in appended {
        edits.append(our.catalog().document().element(place), new);
    }
    if !new_revisions.is_empty() {
        add_revisions(our, new_revisions, &places, edits);
    }
    count
}

/// The revisions of one of our objects, by what a partner's revision may have in common with them.
struct Places<'c> {
    by_label: HashMap<(String, [Option<&'c str>; 3]), Element<'c>>,
    by_date: HashMap<&'c str, Element<'c>>,
    /// Those that only hold what was adopted without a date.
    undated: Vec<Element<'c>>,
    /// Whether any revision is one of our own.
    has_own: bool,
}

impl<'c> Places<'c> {
    fn of(object: Object<'c>, own: &HashSet<String>) -> Self {
        let (by_label, by_date, undated, has_own) = Default::default();
        let mut places = Self {
            by_label,
            by_date,
            undated,
            has_own,
        };
        for revision in revisions(object) {
            let labels: Vec<_> = Self::labels(revision, own).collect();
            let is_own = !labels.is_empty() || revision.child("CRI").is_none();
            places.has_own |= is_own;
            places
                .by_label
                .extend(labels.into_iter().map(|label| (label, revision)));
            match revision.value("DATE") {
                Some(date) => drop(places.by_date.insert(date, revision)),
                None => places.undated.extend((!is_own).then_some(revision)),
            }
        }
        places.has_own |= !has_own_version(object) && object.version().is_some();
        places
    }

    fn labels(
        revision: Element<'c>,
        own: &HashSet<String>,
    ) -> impl Iterator<Item = (String, [Option<&'c str>; 3])> {
        let labels = revision
            .children_named("CRI")
            .map(|cri| (company(cri), VERSION.map(|name| cri.value(name))));
        labels.filter(|(company, _)| own.contains(company))
    }

    fn find(&self, theirs: Element<'c>, own: &HashSet<String>) -> Option<Element<'c>> {
        let by_label = Self::labels(theirs, own).find_map(|label| self.by_label.get(&label));
        by_label
            .or_else(|| self.by_date.get(theirs.value("DATE")?))
            .copied()
    }
}

/// Beside revisions of our own they stand first and have no date, so that they are never the latest.
fn add_revisions(object: Object<'_>, new: Vec<Markup>, places: &Places<'_>, edits: &mut Edits<'_>) {
    let block = object.element();
    let (parent, new, before) = match (
        block.child("METADATA"),
        block.find(&["METADATA", "REVISIONS"]),
    ) {
        (_, Some(list)) => (list, new, list.children().next().filter(|_| places.has_own)),
        (Some(metadata), None) => (
            metadata,
            vec![Markup::new("REVISIONS").children(new)],
            metadata.child("USABLE-FOR-VARIANTS"),
        ),
        (None, None) => {
            let metadata = Markup::new("METADATA").child(Markup::new("REVISIONS").children(new));
            (block, vec![metadata], block.children().next())
        }
    };
    match before {
        Some(sibling) => edits.insert_before(sibling, new),
        None => edits.append(parent, new),
    }
}

/// The companies that speak for us, in upper case. What the partner's catalog says under their names is an echo.
fn own_companies(theirs: &Catalog, ours: &Catalog) -> HashSet<String> {
    let (mut own, mut agrees) = (HashSet::default(), HashMap::<_, bool>::default());
    let (mut leading, mut following) = (HashSet::default(), HashSet::default());
    // A scan writes no CRIs, so any in its objects were adopted.
    for object in ours
        .objects()
        .filter(|&object| ContentLabel::find(object).is_none())
    {
        let all: Vec<_> = Vec::from_iter(revisions(object))
            .into_iter()
            .rev()
            .flat_map(|own| own.children_named("CRI"))
            .collect();
        let Some(first) = all.first().map(|&cri| company(cri)) else {
            continue;
        };
        let version = object
            .version()
            .map(|version| version.to_string())
            .unwrap_or_default();
        let gives_version = |cri: &&Element<'_>| {
            let label = ["REV", "LABEL"]
                .iter()
                .find_map(|name| cri.value(name).filter(|text| !text.is_empty()));
            label
                .and_then(|label| version.strip_prefix(label))
                .is_some_and(|rest| rest.is_empty() || rest.starts_with(' '))
        };
        let source = all.iter().find(gives_version).map(|&cri| company(cri));
        if has_own_version(object) {
            *agrees.entry(first.clone()).or_insert(true) &= source.as_ref() == Some(&first);
        } else {
            own.extend(source);
        }
        following.extend(
            all.iter()
                .map(|&cri| company(cri))
                .filter(|name| *name != first),
        );
        leading.insert(first);
    }
    // Where no version comes from a CRI: what was adopted stands behind our own, and the partner has a name too.
    if own.is_empty() {
        leading.retain(|name| !following.contains(name));
        let has_other = all_cris(theirs).any(|cri| !leading.contains(&company(cri)));
        own.extend(
            leading
                .into_iter()
                .filter(|name| has_other || agrees.get(name) == Some(&true)),
        );
    }
    own
}

fn has_own_version(object: Object<'_>) -> bool {
    VERSION.iter().any(|name| {
        object
            .element()
            .value(name)
            .is_some_and(|text| !text.is_empty())
    })
}

/// Each object of theirs with the one of ours that a comparison would give it.
fn pairs<'c>(theirs: &'c Snapshot, ours: &'c Snapshot) -> Vec<(Object<'c>, Object<'c>)> {
    let pairing = Pairing::new(
        theirs,
        &theirs.catalog.parents(),
        ours,
        &ours.catalog.parents(),
    );
    let pairs = pairing.old_of_new.into_iter().zip(ours.catalog.objects());
    pairs
        .filter_map(|(their, our)| Some((theirs.catalog.object(their? as usize), our)))
        .collect()
}

fn revisions(object: Object<'_>) -> impl Iterator<Item = Element<'_>> {
    let list = object.element().find(&["METADATA", "REVISIONS"]);
    list.into_iter()
        .flat_map(|list| list.children_named("REVISION"))
}

fn cris(object: Object<'_>) -> impl Iterator<Item = Element<'_>> {
    revisions(object).flat_map(|revision| revision.children_named("CRI"))
}

fn all_cris(catalog: &Catalog) -> impl Iterator<Item = Element<'_>> {
    catalog.objects().flat_map(cris)
}

fn company(cri: Element<'_>) -> String {
    cri.value("COMPANY")
        .unwrap_or_default()
        .to_ascii_uppercase()
}

/// With any white space that it has.
fn private(cri: Element<'_>) -> Option<&str> {
    Some(cri.attribute("PRIVATE")?.value()).filter(|text| !text.is_empty())
}

/// The attributes that are copied. Those of a vendor's namespace would lose its declaration.
fn attributes<'c>(cri: Element<'c>, except: &[&str]) -> impl Iterator<Item = (&'c str, &'c str)> {
    let all = cri.attributes().map(|own| (own.name(), own.value()));
    all.filter(move |(name, _)| !except.contains(name) && !name.contains(':') && *name != "xmlns")
}

/// What two CRIs must share to be the same, in whatever order and syntax they are written.
fn content<'c>(cri: Element<'c>, except: &[&str]) -> (String, Vec<(&'c str, &'c str)>, &'c str) {
    let mut values: Vec<_> = attributes(cri, except)
        .filter(|&(name, _)| name != "COMPANY")
        .collect();
    values.sort_unstable();
    (company(cri), values, cri.text().trim())
}

fn copy(cri: Element<'_>, except: &[&str]) -> Markup {
    let start = Markup::new("CRI").text(cri.text().trim());
    attributes(cri, except).fold(start, |markup, (name, value)| markup.attribute(name, value))
}
