//! Decides by which rules a text is read.
//!
//! Only an MSR catalog without an XML declaration can be SGML. It is read as SGML if it shows a
//! sign of that, and else only after it has failed as XML, with a warning.

use super::builder::Fault;
use super::{Decoded, Tree, parse, sgml};
use crate::finding::{Code, Finding, Severity, code};

const READ_AS_SGML: Code = Code("read-as-sgml");

pub(super) fn read(source: &Decoded, warnings: &mut Vec<Finding>) -> Result<Tree, Finding> {
    choose(source, warnings).map_err(|fault| fault.locate(source))
}

fn choose(source: &Decoded, warnings: &mut Vec<Finding>) -> Result<Tree, Fault> {
    let as_xml = parse::read(source);
    let is_past_limit = matches!(&as_xml, Err(fault) if fault.code == code::LIMIT);
    if source.has_xml_declaration() || is_past_limit {
        return as_xml;
    }
    let head = sgml::Head::of(source.text());
    if !head.is_catalog {
        return as_xml;
    }
    let xml_fault = match as_xml {
        Ok(tree) if has_other_dialect(&tree) => return Ok(tree),
        Ok(tree) if !head.has_sign && !has_name_in_other_case(&tree) => return Ok(tree),
        other => other.err(),
    };
    match (sgml::read(source.text()), xml_fault) {
        (Ok(tree), Some(fault)) if has_other_dialect(&tree) => Err(fault),
        (Ok(tree), Some(fault)) if !head.has_sign => {
            let message = format!(
                "this is not well-formed XML ({}), so it is read as SGML; if SGML is meant, begin the file with \
                 <!DOCTYPE CATALOG PUBLIC \"{}\">",
                fault.message,
                sgml::PUBLIC_ID
            );
            let warning = Fault::new(READ_AS_SGML, fault.at, message).locate(source);
            warnings.push(warning.with_severity(Severity::Warning));
            Ok(tree)
        }
        // The rules that got further are more likely the ones that were meant.
        (Err(as_sgml), Some(fault)) if !head.has_sign && fault.at >= as_sgml.at => Err(fault),
        (as_sgml, _) => as_sgml,
    }
}

/// ODX and ASAM catalogs exist only as XML.
fn has_other_dialect(tree: &Tree) -> bool {
    let mut names = tree.names.iter();
    names.any(|name| matches!(&*name.plain, "ABLOCKS" | "F-DTD-VERSION"))
}

fn has_name_in_other_case(tree: &Tree) -> bool {
    tree.names.iter().any(|name| {
        let upper = name.qualified.to_ascii_uppercase();
        upper != *name.qualified && sgml::is_standard_name(&upper)
    })
}
