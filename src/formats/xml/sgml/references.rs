//! Entity and character references by SGML's rules, under which the `;` may be left out.

use super::super::builder::XmlFault;
use super::super::cursor::MarkupCursor;
use super::super::entity::{Entities, Entity};

/// The ISO names of U+00A0 to U+00FF, in order.
const LATIN_1: &str = "\
    nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg plusmn sup2 \
    sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest Agrave Aacute Acirc \
    Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml ETH Ntilde Ograve \
    Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute Ucirc Uuml Yacute THORN szlig agrave aacute \
    acirc atilde auml aring aelig ccedil egrave eacute ecirc euml igrave iacute icirc iuml eth ntilde \
    ograve oacute ocirc otilde ouml divide oslash ugrave uacute ucirc uuml yacute thorn yuml";

/// Call it after the document's own declarations, which override these.
pub(super) fn declare_latin_1(entities: &mut Entities) {
    for (name, c) in LATIN_1.split(' ').zip('\u{a0}'..) {
        entities.declare(name, Entity::Internal(c.into()));
    }
}

/// Reads what an `&` starts. One that starts no reference stands for itself.
pub(super) fn read(cursor: &mut MarkupCursor<'_>, entities: &Entities) -> Result<String, XmlFault> {
    let start = cursor.at;
    cursor.eat("&");
    let rest = cursor.rest();
    let is_number =
        rest.starts_with('#') && rest[1..].starts_with(|c: char| c.is_ascii_alphanumeric());
    if !is_number && !rest.starts_with(|c: char| c.is_ascii_alphabetic()) {
        return Ok("&".into());
    }
    cursor.eat("#");
    if is_number && cursor.rest().starts_with(|c: char| c.is_ascii_digit()) {
        cursor.run(|c| c.is_ascii_digit());
    } else {
        cursor.run(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '.' | '_'));
    }
    let name = cursor.since(start + 1);
    // A line end closes a reference as `;` does, and is no part of the text.
    let _ = cursor.eat(";") || cursor.eat_line_end();
    entities.resolve(name, start)
}

/// A quoted value that stands at `at`, with references replaced, and tabs and line ends as spaces.
pub(super) fn attribute_value<'s>(
    raw: &'s str,
    entities: &Entities,
    at: usize,
) -> Result<std::borrow::Cow<'s, str>, XmlFault> {
    let is_special = |c| matches!(c, '&' | '\t' | '\n' | '\r');
    if !raw.contains(is_special) {
        return Ok(raw.into());
    }
    let (mut cursor, mut value) = (MarkupCursor::new(raw), String::new());
    loop {
        value.push_str(cursor.run(|c| !is_special(c)));
        if cursor.eat_line_end() || cursor.eat("\t") {
            value.push(' ');
        } else if cursor.rest().is_empty() {
            return Ok(value.into());
        } else {
            value += &read(&mut cursor, entities).map_err(|fault| XmlFault { at, ..fault })?;
        }
    }
}
