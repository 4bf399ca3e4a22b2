//! The character set that table 1 declares for all six tables.

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};

use crate::metadata::field::fold;

pub(super) const DEFAULT: &str = "ISO/IEC 8859-1";

#[derive(Clone, Copy, Debug)]
pub(super) struct Charset {
    pub encoding: &'static Encoding,
    /// The web's decoders widen some sets to a Windows code page. What is written must stay within the set itself.
    highest: char,
}

impl Charset {
    /// The set of a name such as `ISO/IEC 8859-15`, `Latin-1` or `UTF-8`, if it is UTF-8 or has one byte a character.
    pub(super) fn named(name: &str) -> Option<Charset> {
        let name = name.split(':').next().unwrap_or_default();
        let folded = fold(name).replace("iec", "");
        let label = match folded.trim_start_matches("iso").strip_prefix("8859") {
            Some(part) => format!("iso-8859-{part}"),
            None => folded
                .replace("windows", "windows-")
                .replace("usascii", "ascii"),
        };
        let encoding = Encoding::for_label_no_replacement(label.as_bytes())?;
        let is_widened = encoding.name().starts_with("windows")
            && !label.starts_with("windows")
            && !label.starts_with("cp");
        let highest = match (is_widened, label.as_str()) {
            (false, _) => char::MAX,
            (true, "ascii") => '\x7f',
            (true, _) if encoding == WINDOWS_1252 => '\u{ff}',
            (true, _) => return None,
        };
        (encoding == UTF_8 || encoding.is_single_byte()).then_some(Charset { encoding, highest })
    }

    /// The first character of a text that a cell cannot hold. Tabs and line ends would end the cell.
    pub(super) fn first_unfit(self, text: &str) -> Option<char> {
        text.chars().find(|&c| {
            c.is_control()
                || c > self.highest
                || !c.is_ascii() && self.encoding.encode(c.encode_utf8(&mut [0; 4])).2
        })
    }
}

/// Where a text that was read as Windows-1252 shows that it has another encoding.
pub(super) fn first_misread(text: &str) -> Option<usize> {
    // Windows-1252 has punctuation at 0x81 to 0x9F, or nothing. In Shift-JIS these begin the kana
    // and the common kanji, so a few of those in a row have one at every second place.
    let is_lead = |c: char| c > '\u{ff}' && c != '€';
    text.char_indices().find_map(|(at, c)| {
        let is_undefined = !c.is_ascii() && c.is_control();
        let is_run = is_lead(c) && {
            let run = Vec::from_iter(text[at..].chars().take(6));
            let is_pair = |pair: &[char]| is_lead(pair[0]) && pair[1] >= '@';
            run.len() == 6 && run.chunks(2).all(is_pair) && run.iter().any(|other| *other != c)
        };
        (is_undefined || is_run).then_some(at)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_set_holds_its_own_characters_only() {
        let unfit = |name| Charset::named(name).unwrap().first_unfit("Größe € Ω");
        assert_eq!(unfit(DEFAULT), Some('€'));
        assert_eq!(unfit("latin-1"), Some('€'));
        assert_eq!(unfit("US-ASCII"), Some('ö'));
        assert_eq!(unfit("ISO/IEC 8859-15:1999"), Some('Ω'));
        assert_eq!(unfit("Windows-1252"), Some('Ω'));
        assert_eq!(unfit("utf-8"), None);
        assert!(Charset::named("UTF-16").is_none() && Charset::named("EBCDIC").is_none());
    }
}
