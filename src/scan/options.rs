//! What a scan can be told.

use std::path::PathBuf;

use crate::base::keys::{flag, option_value, options};
use crate::model::catalog::Dialect;
use crate::options::Options;

option_value!(Dialect { "msr" => Msr, "odx" => Odx });

options! {
    /// How a folder is scanned.
    #[derive(Debug, Clone, Default)]
    pub struct ScanOptions {
        /// How the folder is read. Its `catalog` also names a new catalog.
        pub sources: Options,
        /// The dialect of a new catalog. By default MSR.
        pub dialect: Option<Dialect> = flag("dialect", "DIALECT"),
        /// Leave out what this gitignore-style pattern matches, as a line of `.catsyncignore` does.
        pub excludes: Vec<String> = flag("exclude", "PATTERN"),
        /// Attach title blocks and parts lists from this file or folder: a CSV or .xlsx list, VEC, IEC 82045-2
        /// XML or EN 15016-4 tables. An `index.vec` at the top of the scanned folder is always read.
        pub metadata: Vec<PathBuf> = flag("metadata", "PATH"),
        /// Copy a partner's CRIs, with their PRIVATE values, from this release, such as `store:from/acme`.
        pub adopt: Option<PathBuf> = flag("adopt", "SOURCE"),
    }
    keys [Options::only(&["catalog", "company", "store", "identity"])]
    reaches [Options: sources]
}
