//! What a status in free text says, word by word and with its negations.

use unicode_normalization::UnicodeNormalization;

/// A word counts if it begins with one of these, as "cancelled" and "refusée" do.
const APPROVING: &str = "approved released accepted genehmigt freigegeben";
const REJECTING: &str = "reject refused declined denied disapproved abgelehnt zurückgewiesen zurueckgewiesen \
    refusé rejeté notapproved notaccepted notreleased nichtgenehmigt nichtfreigegeben";
const WITHDRAWING: &str = "withdrawn deleted obsolete cancel superseded replaced \
    zurückgezogen zurueckgezogen ungültig ungueltig gelöscht storniert";

/// The `t` is what is left of "isn't".
const NEGATIONS: &str = "not t no never neither nor cannot nicht nie kein keine weder non pas";
/// Anywhere in a clause, these make "not approved" a wait, and no rejection.
const NOT_YET: &str = "yet still far noch bisher bislang encore";
/// Before a decision, these say that it is still to come, as in "to be approved".
const FUTURE: &str = "be being pending awaiting wird soll muss";
/// These end what a negation applies to.
const CONTRASTS: &str = "but aber sondern mais";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Meaning {
    Approval,
    Rejection,
    Withdrawal,
    /// A decision is named, and has not been made.
    Undecided,
}

pub(super) fn is_rejection(status: &str) -> bool {
    meanings(status).contains(&Meaning::Rejection)
}

pub(super) fn is_withdrawal(status: &str) -> bool {
    meanings(status).contains(&Meaning::Withdrawal)
}

pub(super) fn is_approval(status: &str) -> bool {
    meanings(status).contains(&Meaning::Approval) && !is_rejection(status)
}

/// Whether it says only what has not happened, as "Not yet approved" and "Not rejected" do.
pub(super) fn is_undecided(status: &str) -> bool {
    let meanings = meanings(status);
    !meanings.is_empty() && meanings.iter().all(|it| *it == Meaning::Undecided)
}

fn meanings(status: &str) -> Vec<Meaning> {
    let is_in = |list: &str, word: &str| list.split(' ').any(|known| known == word);
    let has = |words: &[String], list| words.iter().any(|word| is_in(list, word));
    let mut meanings = Vec::new();
    for part in status
        .replace(" - ", ",")
        .split([',', ';', ':', '.', '/', '–'])
    {
        for clause in words(part).split(|word| is_in(CONTRASTS, word)) {
            for (at, word) in clause.iter().enumerate() {
                let before = &clause[..at];
                let is_negated = has(before, NEGATIONS);
                // "Not fully approved" and "no longer approved" reject nothing.
                let is_denied =
                    has(&before[at.saturating_sub(1)..], NEGATIONS) && !has(clause, NOT_YET);
                match plain_meaning(word) {
                    Some(Meaning::Approval) if is_denied => meanings.push(Meaning::Rejection),
                    Some(_) if is_negated || has(before, FUTURE) => {
                        meanings.push(Meaning::Undecided)
                    }
                    other => meanings.extend(other),
                }
            }
        }
    }
    meanings
}

fn plain_meaning(word: &str) -> Option<Meaning> {
    let lists = [
        (APPROVING, Meaning::Approval),
        (REJECTING, Meaning::Rejection),
        (WITHDRAWING, Meaning::Withdrawal),
    ];
    let has_word = |list: &str| list.split(' ').any(|stem| word.starts_with(stem));
    Some(lists.into_iter().find(|(list, _)| has_word(list))?.1)
}

/// In lower case. A capital behind a small letter begins a word, as in `NotYetApproved`.
fn words(text: &str) -> Vec<String> {
    let (mut spaced, mut previous) = (String::new(), ' ');
    for c in text.nfc() {
        if !c.is_alphabetic() || previous.is_lowercase() && c.is_uppercase() {
            spaced.push(' ');
        }
        if c.is_alphabetic() {
            spaced.extend(c.to_lowercase());
        }
        previous = c;
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}
