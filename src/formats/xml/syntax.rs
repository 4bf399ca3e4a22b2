//! Decides by which rules a text is read.
//!
//! Only an MSR catalog without an XML declaration can be SGML. It is read as SGML if it shows a
//! sign of that, and else only after it has failed as XML, with a warning.

use super::builder::XmlFault;
use super::tree::{Document, DocumentTree};
use super::{Decoded, ElementType, parse, sgml};
use crate::base::code::Code;
use crate::base::finding::{Finding, Severity};

pub(super) fn read(source: &Decoded, warnings: &mut Vec<Finding>) -> Result<DocumentTree, Finding> {
    choose(source, warnings).map_err(|fault| fault.locate(source))
}

fn choose(source: &Decoded, warnings: &mut Vec<Finding>) -> Result<DocumentTree, XmlFault> {
    let as_xml = parse::read(source);
    let exceeds_limit = matches!(&as_xml, Err(fault) if fault.code == Code::LIMIT);
    let head = sgml::PrologHead::of(source.text());
    if exceeds_limit || !head.is_catalog {
        return as_xml;
    }
    if source.has_xml_declaration() {
        let hint = if head.has_sign {
            "; if this is SGML, remove its XML declaration"
        } else {
            ""
        };
        return as_xml.map_err(|fault| XmlFault {
            message: fault.message + hint,
            ..fault
        });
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
            let warning = XmlFault::new(Code::READ_AS_SGML, fault.at, message).locate(source);
            warnings.push(warning.with_severity(Severity::Warning));
            Ok(tree)
        }
        // The rules that got further are more likely the ones that were meant.
        (Err(as_sgml), Some(fault)) if !head.has_sign && fault.at >= as_sgml.at => Err(fault),
        (as_sgml, _) => as_sgml,
    }
}

/// ODX and ASAM catalogs exist only as XML.
fn has_other_dialect(tree: &DocumentTree) -> bool {
    let mut names = tree.names.iter();
    names.any(|name| matches!(&*name.plain, "ABLOCKS" | "F-DTD-VERSION"))
}

/// Whether a standard name is not in upper case. Inside a vendor's element no name is a standard one.
fn has_name_in_other_case(tree: &DocumentTree) -> bool {
    let spelled = |number: u32| &*tree.names[number as usize].qualified;
    let is_same =
        |written: &str, proper: &str| written != proper && written.eq_ignore_ascii_case(proper);
    let mut index = 0;
    while let Some(element) = tree.elements.get(index) {
        let name = spelled(element.name);
        let Some(kind) = ElementType::named(name) else {
            if ElementType::named(&name.to_ascii_uppercase()).is_some() {
                return true;
            }
            index = element.subtree_end as usize;
            continue;
        };
        let mut written = tree.attributes_of(index).iter();
        index += 1;
        if written.any(|attribute| {
            kind.attributes
                .iter()
                .any(|(proper, _)| is_same(spelled(attribute.name), proper))
        }) {
            return true;
        }
    }
    false
}

impl Document {
    /// Reads `bytes` in whatever encoding they have. `file` names them in findings.
    pub fn parse(file: impl ToString, bytes: Vec<u8>) -> Result<Self, Finding> {
        let source = Decoded::new(file.to_string(), bytes)?;
        let mut warnings = Vec::new();
        warnings.extend(source.guess_warning());
        let tree = read(&source, &mut warnings)?;
        Ok(Self {
            source,
            tree,
            warnings,
        })
    }
}
