//! Reads A2L. Each `/begin … /end` is a node, and each parameter a field. Line breaks mean nothing.

mod grammar;

use self::grammar::{TrailingFields, is_keyword, shape_of};
use super::change::{COMMENT, ContentFormat};
use super::reader::ContentReader;
use super::rules::Rules;
use super::tree::{ReadFault, Role, TreeBuilder};
use super::words::{WordToken, Words, joined, one_line};

pub(super) const READER: ContentReader = ContentReader {
    format: ContentFormat::A2l,
    title: "A2L",
    recognises,
    read,
    rules: |_| &Rules::NONE,
};

/// The kind of a value that has no keyword.
const ENTRY: &str = "entry";
const A2ML_SIGNS: &[u8] = b"{}[]();,=*";

fn recognises(text: &str) -> bool {
    let first = Words::new(text, b"").next_code();
    matches!(
        first,
        Some(WordToken::Word(
            "ASAP2_VERSION" | "A2ML_VERSION" | "/begin" | "/include"
        ))
    )
}

struct A2lBlock<'t> {
    keyword: &'t str,
    /// The fixed parameters that are still to come.
    parameters: std::str::SplitAsciiWhitespace<'static>,
    rest: TrailingFields,
}

struct Parser<'w, 'b, 't> {
    words: Words<'w>,
    tree: &'b mut TreeBuilder<'t>,
    /// The keyword whose values are being gathered. Without one they are a row.
    keyword: Option<&'w str>,
    values: Vec<WordToken<'w>>,
}

fn read(text: &str, tree: &mut TreeBuilder<'_>) -> Result<(), ReadFault> {
    let mut parser = Parser {
        words: Words::new(text, b""),
        tree,
        keyword: None,
        values: Vec::new(),
    };
    let mut outer = Vec::new();
    let mut block = A2lBlock {
        keyword: "",
        parameters: "".split_ascii_whitespace(),
        rest: TrailingFields::Keywords,
    };
    while let Some(token) = parser.next()? {
        match token {
            WordToken::Word("/begin") => outer.push(std::mem::replace(&mut block, parser.begin()?)),
            WordToken::Word("/end") => {
                parser.end(block.keyword)?;
                block = outer
                    .pop()
                    .ok_or_else(|| parser.words.fault("an /end without a /begin"))?;
            }
            _ => parser.add(token, &mut block)?,
        }
    }
    match outer.is_empty() {
        true => parser.flush(),
        false => Err(parser
            .words
            .fault(format!("the file ends inside {}", block.keyword))),
    }
}

impl<'w> Parser<'w, '_, '_> {
    /// Comments become nodes on the way.
    fn next(&mut self) -> Result<Option<WordToken<'w>>, ReadFault> {
        loop {
            match self.words.next()? {
                Some(WordToken::Comment(text)) => {
                    _ = self.tree.leaf(COMMENT, Role::Aside, &one_line(text))?
                }
                token => return Ok(token),
            }
        }
    }

    fn word(&mut self) -> Result<&'w str, ReadFault> {
        match self.next()? {
            Some(WordToken::Word(word)) => Ok(word),
            _ => Err(self.words.fault("a keyword must follow /begin and /end")),
        }
    }

    fn begin(&mut self) -> Result<A2lBlock<'w>, ReadFault> {
        self.flush()?;
        let keyword = self.word()?;
        let is_frame = matches!(keyword, "PROJECT" | "MODULE");
        self.tree
            .open(keyword, if is_frame { Role::Frame } else { Role::Ordered })?;
        match keyword {
            "A2ML" => self.declarations()?,
            "IF_DATA" => {
                if let Some(WordToken::Word(interface)) = self.words.clone().next_code() {
                    self.tree.set_label(interface)?;
                }
            }
            _ => {}
        }
        let shape = shape_of(keyword);
        Ok(A2lBlock {
            keyword,
            parameters: shape.parameters.split_ascii_whitespace(),
            rest: shape.rest,
        })
    }

    fn end(&mut self, open: &str) -> Result<(), ReadFault> {
        self.flush()?;
        let keyword = self.word()?;
        if keyword != open && !open.is_empty() {
            return Err(self
                .words
                .fault(format!("/end {keyword} stands where {open} should end")));
        }
        self.tree.close();
        Ok(())
    }

    fn add(&mut self, token: WordToken<'w>, block: &mut A2lBlock<'_>) -> Result<(), ReadFault> {
        match block.parameters.next() {
            Some("Name") => return self.tree.set_name(token.plain()),
            Some(parameter) => {
                return self
                    .tree
                    .leaf(parameter, Role::Ordered, &joined(&[token]))
                    .map(drop);
            }
            None => {}
        }
        let starts_field = match (token, block.rest) {
            (WordToken::Word(word), TrailingFields::Keywords | TrailingFields::Rows(_)) => {
                is_keyword(word)
            }
            (WordToken::Word(word), TrailingFields::Unknown) => {
                is_name(token)
                    && !word.contains(char::is_lowercase)
                    && self
                        .words
                        .clone()
                        .next_code()
                        .is_some_and(|next| !is_name(next))
            }
            _ => false,
        };
        if starts_field || (block.rest == TrailingFields::Unknown && is_name(token)) {
            self.flush()?;
        }
        if starts_field {
            self.keyword = Some(token.raw());
            return Ok(());
        }
        self.values.push(token);
        let width = if let TrailingFields::Rows(width) = block.rest {
            width
        } else {
            1
        };
        match self.keyword.is_none() && self.values.len() == width {
            true => self.flush(),
            false => Ok(()),
        }
    }

    /// Makes a node of the keyword and the values that were gathered.
    fn flush(&mut self) -> Result<(), ReadFault> {
        if self.keyword.is_none() && self.values.is_empty() {
            return Ok(());
        }
        let keyword = self.keyword.take();
        self.tree.open(keyword.unwrap_or(ENTRY), Role::Ordered)?;
        if let (None | Some("SYSTEM_CONSTANT"), [first, _, ..]) = (keyword, &self.values[..]) {
            self.tree.set_label(&joined(&[*first]))?;
        }
        self.tree.set_value(&joined(&self.values))?;
        self.tree.close();
        self.values.clear();
        Ok(())
    }

    /// Reads A2ML up to its `/end`: a node for each pair of braces, and a field for each member.
    fn declarations(&mut self) -> Result<(), ReadFault> {
        self.words.signs = A2ML_SIGNS;
        let mut depth = 0;
        while self
            .words
            .clone()
            .next_code()
            .is_some_and(|next| next != WordToken::Word("/end"))
        {
            match self.next()? {
                Some(WordToken::Word("{")) => {
                    let heading = joined(&std::mem::take(&mut self.values));
                    self.tree.open("type", Role::Ordered)?;
                    self.tree.set_label(&heading)?;
                    self.tree.set_value(&heading)?;
                    depth += 1;
                }
                Some(WordToken::Word("}")) if depth > 0 => {
                    self.member()?;
                    self.tree.close();
                    depth -= 1;
                }
                Some(WordToken::Word(";" | ",")) => self.member()?,
                token => self.values.extend(token),
            }
        }
        self.words.signs = b"";
        match depth {
            0 => self.member(),
            _ => Err(self.words.fault("a { of the A2ML is not closed")),
        }
    }

    fn member(&mut self) -> Result<(), ReadFault> {
        self.keyword = (!self.values.is_empty()).then_some("declaration");
        self.flush()
    }
}

/// Whether a token is neither a number nor a string.
fn is_name(token: WordToken<'_>) -> bool {
    matches!(token, WordToken::Word(word) if word.starts_with(|c: char| c.is_alphabetic() || c == '_' || c == '/'))
}
