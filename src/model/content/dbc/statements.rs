//! Splits a DBC into statements. A forgotten semicolon does not swallow the next one.

use crate::model::content::tree::ReadFault;
use crate::model::content::words::WordToken::{self, Comment, Quoted, Word};
use crate::model::content::words::Words;

const SIGNS: &[u8] = b":;,|@()[]";
/// These start a statement, or name the subject inside another one.
const SUBJECTS: [&str; 4] = ["BO_", "BU_", "EV_", "SG_"];
/// These can only start a statement, or stand in the list after `NS_`.
const KEYWORDS: [&str; 21] = [
    "BA_",
    "BA_DEF_",
    "BA_DEF_DEF_",
    "BA_DEF_DEF_REL_",
    "BA_DEF_REL_",
    "BA_DEF_SGTYPE_",
    "BA_REL_",
    "BA_SGTYPE_",
    "BO_TX_BU_",
    "BS_",
    "CAT_",
    "CAT_DEF_",
    "CM_",
    "ENVVAR_DATA_",
    "NS_",
    "SGTYPE_",
    "SG_MUL_VAL_",
    "SIG_GROUP_",
    "SIG_VALTYPE_",
    "VAL_",
    "VAL_TABLE_",
];
/// So many lines tell the format of a file whose first statement is unknown.
const MOST_TELLING_LINES: usize = 100;
/// The unit of a signal is among its first tokens.
const MOST_TOKENS_TO_UNIT: usize = 24;

pub(super) fn recognises(text: &str) -> bool {
    match Words::new(text, SIGNS).peek() {
        [Some(Word("VERSION")), Some(Quoted(_)), Some(Word(next))] if is_keyword(next) => true,
        [Some(Word(first)), ..] if is_keyword(first) => true,
        _ => is_mostly_statements(text),
    }
}

/// Text that only quotes a few statements, as a manual does, is no DBC.
fn is_mostly_statements(text: &str) -> bool {
    let lines = text.split(['\n', '\r']).map(str::trim_ascii);
    let (mut all, mut statements) = (0, 0);
    for line in lines
        .filter(|line| !line.is_empty())
        .take(MOST_TELLING_LINES)
    {
        let first = line.split([' ', '\t', ':']).next().unwrap_or(line);
        all += 1;
        statements += usize::from(is_keyword(first));
    }
    statements >= 2 && 2 * statements > all
}

fn is_keyword(word: &str) -> bool {
    word.ends_with('_') && (SUBJECTS.contains(&word) || KEYWORDS.contains(&word))
}

pub(in crate::model::content) struct Statement<'t> {
    /// Where it starts and ends in the text, in bytes.
    pub start: usize,
    pub end: usize,
    /// At least one, and without the semicolon. Each is a slice of the text.
    pub tokens: Vec<WordToken<'t>>,
}

pub(in crate::model::content) struct Statements<'t> {
    words: Words<'t>,
    /// The `//` and `/* */` comments so far.
    pub remarks: Vec<&'t str>,
}

impl<'t> Statements<'t> {
    pub fn new(text: &'t str) -> Self {
        Self {
            words: Words::new(text, SIGNS),
            remarks: Vec::new(),
        }
    }

    pub fn next(&mut self) -> Result<Option<Statement<'t>>, ReadFault> {
        let (mut tokens, mut start, mut end) = (Vec::new(), 0, 0);
        loop {
            let before = self.words.clone();
            match self.words.next()? {
                None => break,
                Some(Comment(text)) => self.remarks.push(text),
                Some(Word(";")) if tokens.is_empty() => {}
                Some(Word(";")) => {
                    end = self.words.end();
                    break;
                }
                Some(token) if tokens.is_empty() => {
                    start = self.words.at;
                    tokens.push(token);
                    end = self.words.end();
                }
                Some(Word(word)) if starts_another(&tokens, word, &self.words) => {
                    self.words = before;
                    break;
                }
                Some(token) => {
                    tokens.push(token);
                    end = self.words.end();
                }
            }
        }
        Ok((!tokens.is_empty()).then_some(Statement { start, end, tokens }))
    }
}

/// Whether `word`, which `words` has just given, ends the statement of these tokens.
fn starts_another(tokens: &[WordToken<'_>], word: &str, words: &Words<'_>) -> bool {
    // It is also a common name for a signal.
    if word == "VERSION" && matches!(words.peek(), [Some(Quoted(_))]) {
        return words.starts_line();
    }
    match tokens[0].raw() {
        "NS_" => is_keyword(word) && !is_listed_symbol(word, words),
        "VERSION" | "BS_" | "BU_" | "BO_" | "SG_" => {
            is_keyword(word) || (words.starts_line() && is_complete_before(tokens, word))
        }
        _ if SUBJECTS.contains(&word) => starts_definition(word, words),
        _ => is_keyword(word),
    }
}

/// For statements that have no semicolon, and a word that may start an unknown one.
fn is_complete_before(tokens: &[WordToken<'_>], word: &str) -> bool {
    let last = tokens[tokens.len() - 1];
    if word == "," || last == Word(",") {
        return false;
    }
    let is_quoted = |token: &WordToken<'_>| matches!(token, Quoted(_));
    match tokens[0].raw() {
        "VERSION" => tokens.len() > 1,
        "BO_" => tokens.len() > 5,
        "SG_" => !is_quoted(&last) && tokens.iter().take(MOST_TOKENS_TO_UNIT).any(is_quoted),
        _ => word.ends_with('_'),
    }
}

/// Whether a keyword after `NS_` is only listed there, and so has no arguments.
fn is_listed_symbol(word: &str, words: &Words<'_>) -> bool {
    if SUBJECTS.contains(&word) {
        return false;
    }
    let mut words = words.clone();
    match words.next() {
        Ok(Some(Word(next))) if SUBJECTS.contains(&next) => starts_definition(next, &words),
        Ok(Some(Word(next))) => next.ends_with('_') || ["FILTER", "VERSION"].contains(&next),
        Ok(Some(Quoted(_))) => false,
        _ => true,
    }
}

/// Whether one of the [`SUBJECTS`] is followed by the colon of its own statement.
fn starts_definition(word: &str, words: &Words<'_>) -> bool {
    let colon = words
        .peek::<3>()
        .iter()
        .position(|&token| token == Some(Word(":")));
    matches!(
        (word, colon),
        ("BU_", Some(0)) | ("EV_" | "SG_", Some(1)) | ("BO_" | "SG_", Some(2))
    )
}
