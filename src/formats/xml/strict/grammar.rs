//! The productions of XML 1.0 outside the DOCTYPE, each tried on one piece of a text.

use std::ops::Range;

use unicode_normalization::char::is_combining_mark;

use super::super::entity::character;

pub(super) struct Flaw {
    pub at: usize,
    pub cause: String,
}

impl Flaw {
    pub fn new(at: usize, cause: impl Into<String>) -> Self {
        Self {
            at,
            cause: cause.into(),
        }
    }
}

pub(super) type Parsed<T = ()> = Result<T, Flaw>;
pub(super) type Production = fn(&mut Grammar<'_>) -> Parsed;

pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\n' | b'\r')
}

pub(super) fn is_char(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..)
}

/// Close to the fourth edition, which expat follows. The fifth allows symbols too.
fn starts_name(c: char) -> bool {
    matches!(c, 'A'..='Z' | 'a'..='z' | '_') || (matches!(c, 'À'..='\u{d7a3}') && c.is_alphabetic())
}

fn continues_name(c: char) -> bool {
    starts_name(c) || matches!(c, '0'..='9' | '-' | '.' | '·') || (!c.is_ascii() && is_mark(c))
}

fn is_mark(c: char) -> bool {
    matches!(c, '\u{300}'..='\u{d7a3}') && (is_combining_mark(c) || c.is_numeric())
}

pub(super) struct Grammar<'t> {
    pub rest: &'t str,
    /// Where `rest` ends in the whole text.
    end: usize,
}

impl<'t> Grammar<'t> {
    pub fn new(text: &'t str, span: Range<usize>) -> Self {
        Self {
            end: span.end,
            rest: &text[span],
        }
    }

    pub fn flaw<T>(&self, cause: impl Into<String>) -> Parsed<T> {
        Err(Flaw::new(self.end - self.rest.len(), cause))
    }

    pub fn eat(&mut self, start: &str) -> bool {
        let rest = self.rest.strip_prefix(start);
        rest.inspect(|rest| self.rest = rest).is_some()
    }

    pub fn expect(&mut self, start: &str) -> Parsed {
        match self.eat(start) {
            true => Ok(()),
            false => self.flaw(format!("{start} must stand here")),
        }
    }

    pub fn run(&mut self, wanted: impl Fn(char) -> bool) -> &'t str {
        let length = self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len());
        let run;
        (run, self.rest) = self.rest.split_at(length);
        run
    }

    /// Whether there was any.
    pub fn skip_space(&mut self) -> bool {
        !self.run(|c| c.is_ascii() && is_space(c as u8)).is_empty()
    }

    pub fn space(&mut self) -> Parsed {
        match self.skip_space() {
            true => Ok(()),
            false => self.flaw("a space must stand here"),
        }
    }

    /// A name without a colon.
    pub fn name(&mut self) -> Parsed<&'t str> {
        if !self.rest.starts_with(starts_name) {
            return self.flaw("a name must begin here, with a letter or _");
        }
        Ok(self.run(continues_name))
    }

    pub fn qualified_name(&mut self) -> Parsed {
        self.name()?;
        if self.eat(":") {
            self.name()?;
        }
        Ok(())
    }

    pub fn token(&mut self) -> Parsed {
        match self.run(|c| continues_name(c) || c == ':') {
            "" => self.flaw("a name must stand here"),
            _ => Ok(()),
        }
    }

    /// What stands between a pair of quotes.
    pub fn quoted(&mut self) -> Parsed<Self> {
        let quote = self.rest.chars().next().filter(|c| matches!(c, '"' | '\''));
        let Some((inside, rest)) = quote.and_then(|quote| self.rest[1..].split_once(quote)) else {
            return self.flaw("a value in quotes must stand here");
        };
        self.rest = rest;
        Ok(Self {
            rest: inside,
            end: self.end - rest.len() - 1,
        })
    }

    fn equals_value(&mut self) -> Parsed<Self> {
        self.skip_space();
        self.expect("=")?;
        self.skip_space();
        self.quoted()
    }

    /// All that is left, in which each `&` must start a reference.
    pub fn references(&mut self) -> Parsed {
        while let Some(at) = self.rest.find('&') {
            self.rest = &self.rest[at..];
            let start = Self { ..*self };
            self.eat("&");
            if self.rest.starts_with('#') {
                let number = self.run(|c| c.is_ascii_alphanumeric() || matches!(c, '#' | '+'));
                if number.contains(['X', '+']) {
                    return start.flaw("write a character's number as &#228; or &#xE4;");
                } else if !character(number).is_some_and(is_char) {
                    return start.flaw(format!("XML cannot hold the character &{number};"));
                }
            } else {
                self.name()?;
            }
            self.expect(";")?;
        }
        Ok(())
    }

    pub fn text(&mut self) -> Parsed {
        let mut closers = self.rest.match_indices('>');
        if let Some((at, _)) = closers.find(|&(at, _)| self.rest[..at].ends_with("]]")) {
            self.rest = &self.rest[at - 2..];
            return self.flaw("write ]]> as ]]&gt; in text");
        }
        self.references()
    }

    pub fn outside_root(&mut self) -> Parsed {
        self.skip_space();
        match self.rest {
            "" => Ok(()),
            _ => self.flaw("only comments and white space may stand outside the root element"),
        }
    }

    pub fn tag(&mut self) -> Parsed {
        if self.eat("</") {
            self.qualified_name()?;
            self.skip_space();
            return self.expect(">");
        }
        self.expect("<")?;
        self.qualified_name()?;
        loop {
            let has_space = self.skip_space();
            if self.eat(">") || self.eat("/>") {
                return Ok(());
            } else if !has_space && self.rest.starts_with(starts_name) {
                return self.flaw("a space must stand between two attributes");
            } else if !has_space {
                return self.flaw("this character cannot stand here in a tag");
            }
            self.qualified_name()?;
            self.equals_value()?.references()?;
        }
    }

    pub fn comment(&mut self) -> Parsed {
        self.expect("<!--")?;
        self.rest = &self.rest[self.rest.find("--").unwrap_or(0)..];
        match self.eat("-->") {
            true => Ok(()),
            false => self.flaw("a comment cannot hold --"),
        }
    }

    pub fn instruction(&mut self) -> Parsed {
        let start = Self { ..*self };
        self.expect("<?")?;
        if self.name()?.eq_ignore_ascii_case("xml") {
            return start.flaw(
                "the XML declaration must be the very first thing in the file, and begin with <?xml version",
            );
        }
        if !self.rest.starts_with("?>") {
            self.space()?;
        }
        self.rest = &self.rest[self.rest.find("?>").unwrap_or(0)..];
        self.expect("?>")
    }

    pub fn xml_declaration(&mut self) -> Parsed {
        self.expect("<?xml")?;
        for name in ["version", "encoding", "standalone"] {
            let mut ahead = Self { ..*self };
            if !(ahead.skip_space() && ahead.eat(name)) {
                if name == "version" {
                    return ahead.flaw("the XML declaration must begin with its version");
                }
                continue;
            }
            let value = ahead.equals_value()?;
            let is_plain = |b: u8| b.is_ascii_alphanumeric() || b"._-".contains(&b);
            let is_sound = match name {
                "standalone" => matches!(value.rest, "yes" | "no"),
                "encoding" => value.rest.starts_with(|c: char| c.is_ascii_alphabetic()),
                _ => true,
            };
            if !is_sound || !value.rest.bytes().all(is_plain) {
                return value.flaw(format!("{name} cannot have this value"));
            }
            *self = ahead;
        }
        self.skip_space();
        match self.eat("?>") {
            true => Ok(()),
            false => self.flaw(
                "the XML declaration holds version, encoding and standalone, in that order and with spaces between",
            ),
        }
    }
}
