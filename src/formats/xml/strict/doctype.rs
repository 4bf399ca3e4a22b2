//! The productions of XML 1.0 for a DOCTYPE and its internal subset.

use super::super::entity::EntityText;
use super::grammar::{Grammar, Parsed, Production};

pub(super) fn doctype(it: &mut Grammar<'_>) -> Parsed {
    it.expect("<!DOCTYPE")?;
    it.space()?;
    it.qualified_name()?;
    if it.skip_space() && !it.rest.starts_with(['[', '>']) {
        external_id(it)?;
        it.skip_space();
    }
    if it.eat("[") {
        it.skip_space();
        while !it.eat("]") {
            declaration(it)?;
            it.skip_space();
        }
        it.skip_space();
    }
    it.expect(">")
}

fn declaration(it: &mut Grammar<'_>) -> Parsed {
    if it.rest.starts_with("<!--") {
        return it.comment();
    } else if it.rest.starts_with("<?") {
        return it.instruction();
    } else if it.eat("%") {
        it.name()?;
        return it.expect(";");
    }
    let rules: [(_, Production); 4] = [
        ("<!ENTITY", entity),
        ("<!ATTLIST", attribute_list),
        ("<!ELEMENT", element),
        ("<!NOTATION", notation),
    ];
    let Some((_, rule)) = rules.iter().find(|(keyword, _)| it.eat(keyword)) else {
        return it.flaw("ELEMENT, ATTLIST, ENTITY or NOTATION must be declared here");
    };
    it.space()?;
    rule(it)?;
    it.skip_space();
    it.expect(">")
}

fn external_id(it: &mut Grammar<'_>) -> Parsed {
    if !public_id(it)? {
        it.expect("SYSTEM")?;
    }
    it.space()?;
    it.quoted().map(drop)
}

/// Whether there is one.
fn public_id(it: &mut Grammar<'_>) -> Parsed<bool> {
    if !it.eat("PUBLIC") {
        return Ok(false);
    }
    it.space()?;
    let mut id = it.quoted()?;
    id.run(|c| c.is_ascii_alphanumeric() || " \r\n-'()+,./:=?;!*#@$_%".contains(c));
    match id.rest {
        "" => Ok(true),
        _ => id.flaw("a public identifier cannot hold this character"),
    }
}

fn notation(it: &mut Grammar<'_>) -> Parsed {
    it.name()?;
    it.space()?;
    if !public_id(it)? {
        return external_id(it);
    }
    if it.skip_space() && !it.rest.starts_with('>') {
        it.quoted()?;
    }
    Ok(())
}

fn entity(it: &mut Grammar<'_>) -> Parsed {
    let is_parameter = it.eat("%");
    if is_parameter {
        it.space()?;
    }
    let name = it.name()?;
    it.space()?;
    if !it.rest.starts_with(['"', '\'']) {
        external_id(it)?;
        if it.skip_space() && !is_parameter && it.eat("NDATA") {
            it.space()?;
            it.name()?;
        }
        return Ok(());
    }
    let mut value = it.quoted()?;
    let is_used_as_text = !is_parameter && !matches!(name, "amp" | "lt");
    let replacement = EntityText::of(value.rest);
    if value.rest.contains('%') {
        value.flaw("write % as &#37; in an entity's value")
    } else if is_used_as_text && replacement.text.contains("]]>") {
        value.flaw("write ]]> as ]]&gt; in an entity's value")
    } else if is_used_as_text && replacement.has_stray_markup {
        value.flaw("write & as &amp; and < as &lt; in an entity's value, not by their numbers")
    } else {
        value.references()
    }
}

fn attribute_list(it: &mut Grammar<'_>) -> Parsed {
    const TYPES: [&str; 8] = [
        "CDATA", "IDREFS", "IDREF", "ID", "ENTITY", "ENTITIES", "NMTOKENS", "NMTOKEN",
    ];
    it.qualified_name()?;
    while it.skip_space() && !it.rest.starts_with('>') {
        it.qualified_name()?;
        it.space()?;
        if !TYPES.iter().any(|name| it.eat(name)) {
            if it.eat("NOTATION") {
                it.space()?;
            }
            choices(it)?;
        }
        it.space()?;
        if !it.eat("#REQUIRED") && !it.eat("#IMPLIED") {
            if it.eat("#FIXED") {
                it.space()?;
            }
            it.quoted()?.references()?;
        }
    }
    Ok(())
}

fn choices(it: &mut Grammar<'_>) -> Parsed {
    if !it.eat("(") {
        return it.flaw("an attribute's type must stand here, such as CDATA or (a|b)");
    }
    loop {
        it.skip_space();
        it.token()?;
        it.skip_space();
        if !it.eat("|") {
            return it.expect(")");
        }
    }
}

fn element(it: &mut Grammar<'_>) -> Parsed {
    it.qualified_name()?;
    it.space()?;
    if it.eat("EMPTY") || it.eat("ANY") {
        return Ok(());
    }
    it.expect("(")?;
    it.skip_space();
    if !it.eat("#PCDATA") {
        return content_model(it);
    }
    it.skip_space();
    if it.eat(")*") || it.eat(")") {
        return Ok(());
    }
    while it.eat("|") {
        it.skip_space();
        it.qualified_name()?;
        it.skip_space();
    }
    it.expect(")*")
}

/// From behind the first `(`. Groups may nest to any depth, so this does not recurse.
fn content_model(it: &mut Grammar<'_>) -> Parsed {
    let skip_repeat = |it: &mut Grammar<'_>| ["?", "*", "+"].iter().any(|mark| it.eat(mark));
    // For each open group, what joins its parts.
    let mut joiners = vec![None];
    loop {
        it.skip_space();
        if it.eat("(") {
            joiners.push(None);
            continue;
        }
        it.qualified_name()?;
        skip_repeat(it);
        it.skip_space();
        while !joiners.is_empty() && it.eat(")") {
            joiners.pop();
            skip_repeat(it);
            it.skip_space();
        }
        let Some(joiner) = joiners.last_mut() else {
            return Ok(());
        };
        let next = if it.rest.starts_with('|') { "|" } else { "," };
        it.expect(joiner.get_or_insert(next))?;
    }
}
