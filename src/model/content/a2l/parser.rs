//! Gives the values of an A2L their names. Where a name is not sure, a value has only its position.

use foldhash::HashMap;

use super::grammar::{
    Spelling, TrailingFields, is_common_tag, is_keyword, shape_of, spelling_of, takes_a_name,
    takes_more_names, xcp_shape_of,
};
use crate::model::content::change::COMMENT;
use crate::model::content::tree::{ReadFault, Role, TreeBuilder, range_in};
use crate::model::content::words::WordToken::{self, Comment, Quoted, Word};
use crate::model::content::words::{Words, joined, one_line, range_of};

/// The kind of a value that has no keyword.
pub(in crate::model::content) const ENTRY: &str = "entry";
const A2ML_SIGNS: &[u8] = b"{}[]();,=*";

#[derive(Clone, Copy)]
struct A2lBlock<'t> {
    index: u32,
    /// Where its `/begin` is.
    start: usize,
    keyword: &'t str,
    rest: TrailingFields,
    is_in_xcp: bool,
}

struct Parser<'w, 'b, 't> {
    text: &'w str,
    words: Words<'w>,
    tree: &'b mut TreeBuilder<'t>,
    /// The keyword whose values are being gathered. Without one they are a row.
    keyword: Option<&'w str>,
    values: Vec<WordToken<'w>>,
    /// For each word that the A2ML declares, whether it is only ever a tag, and never in an enum.
    declared: HashMap<&'w str, bool>,
}

pub(super) fn read(text: &str, tree: &mut TreeBuilder<'_>) -> Result<(), ReadFault> {
    let mut parser = Parser {
        text,
        words: Words::new(text, b""),
        tree,
        keyword: None,
        values: Vec::new(),
        declared: HashMap::default(),
    };
    let mut outer = Vec::new();
    let mut block = A2lBlock {
        index: 0,
        start: 0,
        keyword: "",
        rest: TrailingFields::Keywords,
        is_in_xcp: false,
    };
    while let Some(token) = parser.next()? {
        match token {
            Word("/begin") => {
                outer.push(block);
                block = parser.begin(block.is_in_xcp)?;
            }
            Word("/end") => {
                parser.end(block.keyword)?;
                if block.index > 0 {
                    parser
                        .tree
                        .place(block.index, block.start..parser.words.end());
                }
                block =
                    (outer.pop()).ok_or_else(|| parser.words.fault("an /end without a /begin"))?;
            }
            _ => parser.add(token, block.rest)?,
        }
    }
    if !outer.is_empty() {
        let cause = format!("the file ends inside {}", block.keyword);
        return Err(parser.words.fault(cause));
    }
    parser.flush()
}

impl<'w> Parser<'w, '_, '_> {
    /// Comments become nodes on the way.
    fn next(&mut self) -> Result<Option<WordToken<'w>>, ReadFault> {
        loop {
            match self.words.next()? {
                Some(token @ Comment(text)) => {
                    let index = self.tree.leaf(COMMENT, Role::Aside, &one_line(text))?;
                    self.tree.place(index, range_of(self.text, &[token]));
                }
                token => return Ok(token),
            }
        }
    }

    fn word(&mut self) -> Result<&'w str, ReadFault> {
        match self.next()? {
            Some(Word(word)) => Ok(word),
            _ => Err(self.words.fault("a keyword must follow /begin and /end")),
        }
    }

    fn begin(&mut self, mut is_in_xcp: bool) -> Result<A2lBlock<'w>, ReadFault> {
        let start = self.words.at;
        self.flush()?;
        let keyword = self.word()?;
        let is_frame = matches!(keyword, "PROJECT" | "MODULE");
        let index = self
            .tree
            .open(keyword, if is_frame { Role::Frame } else { Role::Ordered })?;
        if keyword == "A2ML" {
            self.declarations()?;
        } else if keyword == "IF_DATA"
            && let [Some(Word(interface))] = self.words.peek()
        {
            self.tree.set_label(interface)?;
            is_in_xcp = interface.starts_with("XCP");
        }
        let shape = if is_in_xcp {
            xcp_shape_of(keyword)
        } else {
            shape_of(keyword)
        };
        for parameter in sure_parameters(shape.parameters, shape.rest, &self.words) {
            let Some(token) = self.next()? else { break };
            if parameter == "Name" {
                self.tree.set_name(token.plain())?;
                self.tree.place_name(index, range_of(self.text, &[token]));
            } else {
                let field = self
                    .tree
                    .leaf(parameter, Role::Ordered, &joined(&[token]))?;
                self.tree.place(field, range_of(self.text, &[token]));
            }
        }
        let rest = shape.rest;
        Ok(A2lBlock {
            index,
            start,
            keyword,
            rest,
            is_in_xcp,
        })
    }

    fn end(&mut self, open: &str) -> Result<(), ReadFault> {
        self.flush()?;
        let keyword = self.word()?;
        if keyword != open && !open.is_empty() {
            let cause = format!("/end {keyword} stands where {open} should end");
            return Err(self.words.fault(cause));
        }
        self.tree.close();
        Ok(())
    }

    /// Takes a token after the fixed parameters.
    fn add(&mut self, token: WordToken<'w>, rest: TrailingFields) -> Result<(), ReadFault> {
        if is_name(token) && self.starts_field(token.raw(), rest) {
            self.flush()?;
            self.keyword = Some(token.raw());
            return Ok(());
        }
        if is_name(token) && rest == TrailingFields::Unknown {
            self.flush()?;
        }
        self.values.push(token);
        let width = match rest {
            TrailingFields::Rows(width) => width,
            _ => 1,
        };
        if self.keyword.is_none() && self.values.len() == width {
            self.flush()?;
        }
        Ok(())
    }

    fn starts_field(&self, name: &str, rest: TrailingFields) -> bool {
        match (rest, self.keyword) {
            (TrailingFields::List, _) => false,
            // The numbers after a word of an enum are not its values.
            (TrailingFields::Unknown, _) => {
                (is_common_tag(name) || self.declared.get(name) == Some(&true))
                    && matches!(self.words.peek(), [Some(next)] if !is_name(next))
            }
            (_, Some(keyword)) if self.values.is_empty() && takes_a_name(keyword) => false,
            // It is a keyword of a newer version, if the one before has no use for it.
            (_, Some(keyword)) if is_keyword(keyword) && !takes_more_names(keyword) => true,
            _ => is_keyword(name),
        }
    }

    /// Makes a node of the keyword and the values that were gathered.
    fn flush(&mut self) -> Result<(), ReadFault> {
        if self.keyword.is_none() && self.values.is_empty() {
            return Ok(());
        }
        let keyword = self.keyword.take();
        let index = self.tree.open(keyword.unwrap_or(ENTRY), Role::Ordered)?;
        let ends = [
            keyword.or(self.values.first().map(|it| it.raw())),
            self.values.last().map(|it| it.raw()).or(keyword),
        ];
        if let [Some(first), Some(last)] = ends {
            self.tree.place(index, range_in(self.text, first, last));
        }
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
        // For each open brace, whether it is that of an enum.
        let mut braces = Vec::new();
        while matches!(self.words.peek(), [Some(next)] if next != Word("/end")) {
            match self.next()? {
                Some(Word("{")) => {
                    braces.push(self.values.contains(&Word("enum")));
                    let heading = joined(&std::mem::take(&mut self.values));
                    self.tree.open("type", Role::Ordered)?;
                    self.tree.set_label(&heading)?;
                    self.tree.set_value(&heading)?;
                }
                Some(Word("}")) if braces.pop().is_some() => {
                    self.member()?;
                    self.tree.close();
                }
                Some(Word(";" | ",")) => self.member()?,
                Some(token @ Quoted(_)) => {
                    *self.declared.entry(token.plain()).or_insert(true) &=
                        braces.last() != Some(&true);
                    self.values.push(token);
                }
                token => self.values.extend(token),
            }
        }
        self.words.signs = b"";
        if !braces.is_empty() {
            return Err(self.words.fault("a { of the A2ML is not closed"));
        }
        self.member()
    }

    fn member(&mut self) -> Result<(), ReadFault> {
        self.keyword = (!self.values.is_empty()).then_some("declaration");
        self.flush()
    }
}

/// The fixed parameters that the next tokens surely are. If one is missing or too many, so that
/// the others would shift, these are only the first few.
fn sure_parameters(
    all: &'static str,
    rest: TrailingFields,
    words: &Words<'_>,
) -> Vec<&'static str> {
    let mut parameters: Vec<_> = all.split_ascii_whitespace().collect();
    if parameters.is_empty() {
        return parameters;
    }
    let mut words = words.clone();
    let ahead = std::iter::from_fn(|| words.next_code());
    let inside = ahead.take_while(|token| !matches!(token, Word("/begin" | "/end")));
    let tokens: Vec<_> = inside.take(parameters.len() + 1).collect();
    let fitting = |parameters: &[&str]| {
        let pairs = parameters.iter().zip(&tokens);
        pairs
            .take_while(|&(parameter, &token)| fits(parameter, token))
            .count()
    };
    let mut count = fitting(&parameters);
    if matches!(parameters.get(count), Some(&("LongIdentifier" | "Comment"))) {
        parameters.remove(count);
        if fitting(&parameters) < parameters.len() {
            parameters.truncate(count);
            return parameters;
        }
        count = parameters.len();
    }
    let doubtful = match (parameters.get(count), tokens.get(count)) {
        (Some(missing), _) => spelling_of(missing),
        (None, Some(&next @ Word(_))) if rest == TrailingFields::Keywords && !is_name(next) => {
            Spelling::Number
        }
        _ => return parameters,
    };
    // Any of the neighbours that are spelled alike may be the one.
    while count > 0
        && parameters[count - 1] != "Name"
        && spelling_of(parameters[count - 1]) == doubtful
    {
        count -= 1;
    }
    parameters.truncate(count);
    parameters
}

fn fits(parameter: &str, token: WordToken<'_>) -> bool {
    let is_number = |word: &str| word.starts_with("0x") || word.parse::<f64>().is_ok();
    match (spelling_of(parameter), token) {
        _ if matches!(parameter, "Name" | "Version") => true,
        (Spelling::Text, Quoted(_)) => true,
        (Spelling::Name, Word(word)) => is_name(token) || !is_number(word),
        (Spelling::Number, Word(word)) => !is_name(token) || is_number(word),
        _ => false,
    }
}

/// Whether a token is neither a number nor a string.
fn is_name(token: WordToken<'_>) -> bool {
    matches!(token, Word(word) if word.starts_with(|c: char| c.is_alphabetic() || c == '_' || c == '/'))
}
