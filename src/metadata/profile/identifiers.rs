//! IEC 62507-1 within one release: what identifiers are made of, and whether each means one thing.

use std::collections::HashMap;

use crate::base::code::Code;
use crate::base::finding::Finding;
use crate::base::hash::Blob;
use crate::metadata::catalog::Collected;
use crate::metadata::field::{Field, fold};
use crate::metadata::record::Record;
use crate::metadata::records::RecordEntry;
use crate::model::snapshot::Snapshot;

/// The signs that section 6.2.1 allows beside letters and digits, and the two separators of section 8.2.2.
const SIGNS: &str = "#&+-./:;=<> _";
/// The other invariant characters of ISO/IEC 646.
const OTHER_INVARIANTS: &str = "!\"$%'()*,?";
/// What a receiver is advised to take.
const MOST_CHARS: usize = 256;
/// What EDIFACT carries.
const MOST_PORTABLE_CHARS: usize = 35;

/// A number within the domain that issued it. Documents and parts are numbered apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Identifier<'r> {
    is_part: bool,
    domain: &'r str,
    pub number: &'r str,
}

/// One file of one version. A document may have several sheets, languages and formats.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Representation<'r> {
    identifier: Identifier<'r>,
    pub version: Option<&'r str>,
    revision: Option<&'r str>,
    sheet: Option<&'r str>,
    language: Option<&'r str>,
    extension: String,
}

/// A record as far as identification is concerned.
pub(super) struct Issued<'r> {
    pub entry: &'r RecordEntry,
    pub identifier: Identifier<'r>,
    pub content: Option<Blob>,
    object: usize,
}

impl<'r> Issued<'r> {
    /// `codes` gives the ISO 6523 code of an owner's name, so that both ways of naming an owner are one domain.
    pub(super) fn all(
        collected: &'r Collected,
        snapshot: &Snapshot,
        codes: &HashMap<&'r str, &'r str>,
    ) -> Vec<Issued<'r>> {
        let documents = collected
            .records
            .documents
            .iter()
            .zip(&collected.document_objects)
            .map(|pair| (pair, false));
        let parts = collected
            .records
            .parts
            .iter()
            .zip(&collected.part_objects)
            .map(|pair| (pair, true));
        let issued = documents
            .chain(parts)
            .filter_map(|((entry, &object), is_part)| {
                let fields = &entry.record.fields;
                let owner = || {
                    fields
                        .first(Field::OrganizationOwner)
                        .map(|name| codes.get(name).copied().unwrap_or(name))
                };
                let code = || {
                    fields
                        .first(Field::OrganizationIdISO6523Owner)
                        .map(organization)
                };
                let domain = fields
                    .first(Field::DocumentIdDomainId)
                    .or_else(code)
                    .or_else(owner)
                    .unwrap_or_default();
                let content = entry
                    .record
                    .file_name()
                    .and_then(|path| snapshot.file(path)?.blob());
                Some(Issued {
                    entry,
                    identifier: Identifier {
                        is_part,
                        domain,
                        number: entry.record.number()?,
                    },
                    content,
                    object,
                })
            });
        issued.collect()
    }

    pub(super) fn representation(&self) -> Representation<'r> {
        let record = &self.entry.record;
        let extension = record
            .file_name()
            .and_then(|name| name.rsplit_once('.'))
            .map(|(_, extension)| extension.to_lowercase());
        Representation {
            identifier: self.identifier,
            version: record.version(),
            revision: record.fields.first(Field::DocumentRevisionId),
            sheet: record.fields.first(Field::DocumentPartId),
            language: record.fields.first(Field::LanguageCode),
            extension: extension.unwrap_or_default(),
        }
    }
}

/// The first two parts of an ISO 6523 code. Units of one organization share its numbers.
fn organization(code: &str) -> &str {
    code.match_indices('/')
        .nth(1)
        .map_or(code, |(end, _)| &code[..end])
}

pub(super) fn owner_codes<'r>(
    releases: impl IntoIterator<Item = &'r Collected>,
) -> HashMap<&'r str, &'r str> {
    let fields = releases
        .into_iter()
        .flat_map(|release| release.records.entries())
        .map(|entry| &entry.record.fields);
    fields
        .filter_map(|fields| {
            Some((
                fields.first(Field::OrganizationOwner)?,
                organization(fields.first(Field::OrganizationIdISO6523Owner)?),
            ))
        })
        .collect()
}

/// Whether two records have a language in common, and another title in each such language.
pub(super) fn titles_differ(one: &Record, other: &Record) -> bool {
    let mut pairs = one
        .fields
        .all(Field::Title)
        .filter_map(|(key, title)| Some((title, other.fields.get(key)?)))
        .peekable();
    pairs.peek().is_some() && pairs.all(|(one, other)| fold(one) != fold(other))
}

pub(super) fn check(collected: &Collected, snapshot: &Snapshot) -> Vec<Finding> {
    let all = Issued::all(collected, snapshot, &owner_codes([collected]));
    let mut findings: Vec<_> = all
        .iter()
        .flat_map(|issued| spelling(issued.entry))
        .collect();
    let (mut by_look, mut by_sheet, mut by_representation) =
        (HashMap::new(), HashMap::new(), HashMap::new());
    for issued in &all {
        let (
            entry,
            Identifier {
                is_part,
                domain,
                number,
            },
        ) = (issued.entry, issued.identifier);
        let at = |other: &Issued<'_>| {
            format!(
                "{} on line {}",
                other.entry.name(),
                other.entry.origin.line()
            )
        };
        let alike: &Issued<'_> = by_look
            .entry((is_part, domain, look(number)))
            .or_insert(issued);
        if alike.identifier != issued.identifier {
            let message = format!(
                "{} is easily taken for {}, which has the same owner",
                entry.name(),
                at(alike)
            );
            findings.push(entry.origin.error(Code::LOOK_ALIKE, message));
        }

        let representation = issued.representation();
        let sheet = (
            issued.identifier,
            representation.version,
            representation.sheet,
        );
        let namesake: &Issued<'_> = by_sheet.entry(sheet).or_insert(issued);
        let twin: &Issued<'_> = by_representation.entry(representation).or_insert(issued);
        let (other, difference) = if titles_differ(&namesake.entry.record, &entry.record) {
            (namesake, "another title")
        } else if twin.object != issued.object
            && matches!((twin.content, issued.content), (Some(one), Some(other)) if one != other)
        {
            (twin, "other content")
        } else {
            continue;
        };
        let message = format!(
            "{} has the owner, number and version of {}, but {difference}",
            entry.name(),
            at(other)
        );
        findings.push(entry.origin.error(Code::AMBIGUOUS_IDENTIFIER, message));
    }
    findings
}

/// The form in which numbers that a reader could mix up are equal.
fn look(number: &str) -> String {
    let seen = number
        .chars()
        .filter(|c| !matches!(c, ' ' | '_'))
        .map(|c| match c {
            'O' | 'o' => '0',
            'I' | 'i' | 'l' => '1',
            _ => c.to_ascii_uppercase(),
        });
    seen.collect()
}

fn spelling(entry: &RecordEntry) -> Vec<Finding> {
    let (origin, mut findings) = (&entry.origin, Vec::new());
    for field in [
        Field::DocumentId,
        Field::DocumentVersionId,
        Field::DocumentRevisionId,
    ] {
        let Some(text) = entry.record.fields.first(field) else {
            continue;
        };
        let say = |problem: String| match field {
            Field::DocumentId => format!("the number \"{text}\" {problem}"),
            _ => format!("{}: the version \"{text}\" {problem}", entry.name()),
        };
        let unusual = || {
            text.chars()
                .filter(|&c| !c.is_ascii_alphanumeric() && !SIGNS.contains(c))
        };
        if let Some(c) = unusual().find(|&c| !OTHER_INVARIANTS.contains(c)) {
            findings.push(origin.error(
                Code::IDENTIFIER_CHARACTER,
                say(format!(
                    "has \"{c}\", which is no invariant character of ISO/IEC 646"
                )),
            ));
        } else if let Some(c) = unusual().next() {
            findings.push(origin.warning(
                Code::IDENTIFIER_CHARACTER,
                say(format!(
                    "has \"{c}\", which IEC 62507-1 does not list for identifiers"
                )),
            ));
        }
        let length = text.chars().count();
        if length > MOST_CHARS {
            findings.push(origin.error(
                Code::IDENTIFIER_LENGTH,
                say(format!(
                    "has {length} characters, and receivers need take only {MOST_CHARS}"
                )),
            ));
        } else if length > MOST_PORTABLE_CHARS {
            findings.push(origin.warning(
                Code::IDENTIFIER_LENGTH,
                say(format!(
                    "has {length} characters, and EDIFACT takes {MOST_PORTABLE_CHARS}"
                )),
            ));
        }
        if let Some(letter) = digit_like_letter(text) {
            findings.push(origin.warning(
                Code::LOOK_ALIKE,
                say(format!("has the letter {letter} where it reads as a digit")),
            ));
        }
    }
    findings
}

/// An O or an I that stands alone or beside a digit. Within a word nobody mistakes it.
fn digit_like_letter(text: &str) -> Option<char> {
    text.split(|c: char| !c.is_ascii_alphanumeric())
        .map(str::as_bytes)
        .find_map(|run| {
            let is_beside_digit = |at: usize| {
                run[at.saturating_sub(1)..run.len().min(at + 2)]
                    .iter()
                    .any(u8::is_ascii_digit)
            };
            (0..run.len())
                .find(|&at| {
                    matches!(run[at], b'O' | b'I') && (run.len() == 1 || is_beside_digit(at))
                })
                .map(|at| char::from(run[at]))
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_letters_among_digits_are_doubtful() {
        assert_eq!(
            ["4O7", "DOC-17", "PUMP-I", "MOTOR12", "I2"].map(digit_like_letter),
            [Some('O'), None, Some('I'), None, Some('I')]
        );
    }
}
