//! The standard's Indent, on the catalog of any source.

use std::path::{Path, PathBuf};

use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::{Finding, Remedy};
use crate::base::inputs::{Output, is_same_place};
use crate::base::keys::{options, switch};
use crate::model::catalog::indent as layout;
use crate::opener::Source;
use crate::options::Options;
use crate::storage::source::Tree;

options! {
    /// How a catalog is indented.
    #[derive(Debug, Clone, Default)]
    pub struct IndentOptions {
        /// How the source is read.
        pub sources: Options,
        /// Turn an SGML catalog into XML.
        pub xml: bool = switch("xml"),
        /// Where the result is written.
        pub output: IndentOutput,
    }
    keys [Options::only(Options::READ)]
    reaches [Options: sources]
}

/// Where an indented catalog is written.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IndentOutput {
    /// It is only returned.
    #[default]
    Nowhere,
    /// It replaces the catalog, if that changes.
    InPlace,
    /// It goes to this file.
    File(PathBuf),
}

/// What [`indent`] made.
#[derive(Debug)]
#[non_exhaustive]
pub struct Indented {
    /// The catalog's name, as messages give it.
    pub catalog: String,
    /// The indented catalog, in the encoding that it had.
    pub bytes: Vec<u8>,
    /// Whether that differs from what was read.
    pub is_changed: bool,
    /// What is worth a look, though it did not stop the run.
    pub warnings: Vec<Finding>,
}

/// Lays a catalog out with one element to a line. Only white space between tags changes.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// std::fs::write(work.join("catalog.xml"), "<CATALOG NAME='kit'><ABLOCK NAME='a'/></CATALOG>")?;
/// let indented = catsync::indent(work, &Default::default())?;
/// assert_eq!(indented.bytes, b"<CATALOG NAME='kit'>\n  <ABLOCK NAME='a'/>\n</CATALOG>\n");
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If the catalog does not parse, or the output would replace an archive or a listed file.
pub fn indent(source: impl AsRef<Path>, options: &IndentOptions) -> Result<Indented> {
    let sources = &options.sources.for_run();
    let package = Source::open(source.as_ref(), sources)?.package(sources)?;
    let (catalog, _) = package.catalog(sources)?;
    package.guard_listed(&catalog, sources);
    let document = catalog.document();
    let warnings = sources.judge(document.warnings().to_vec())?;
    let bytes = if options.xml {
        layout::indent_as_xml(document)?
    } else {
        layout::indent(document)
    };
    let (name, is_changed) = (package.catalog_name(), bytes != document.source().bytes());
    let own = package.catalog_path.under(package.tree.path());
    match &options.output {
        IndentOutput::InPlace if matches!(package.tree, Tree::Zip(_)) => {
            let cause = "a catalog inside an archive cannot be replaced";
            return Err(Finding::error(Code::USAGE, name, cause)
                .with_remedy(Remedy::OtherOutput)
                .into());
        }
        IndentOutput::InPlace if is_changed => Output::in_place(&own)?.write(&bytes)?,
        IndentOutput::File(path) if is_same_place(path, &own) => {
            Output::in_place(&own)?.write(&bytes)?
        }
        IndentOutput::File(path) => sources.inputs.output(path)?.write(&bytes)?,
        IndentOutput::InPlace | IndentOutput::Nowhere => {}
    }
    Ok(Indented {
        catalog: name,
        bytes,
        is_changed,
        warnings,
    })
}
