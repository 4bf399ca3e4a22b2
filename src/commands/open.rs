//! Opens one release, for a program to read.

use std::path::Path;
use std::sync::Arc;

use crate::base::error::Result;
use crate::opener::loose::AnySource;
use crate::options::Options;
use crate::storage::source::{Part, Release};

/// Reads any source that [`diff`](crate::diff()) takes, and hashes its files. Where there is no catalog, each
/// file is an object named by its path.
///
/// With [`Options::cut`](field@Options::cut) it is the part that the partner would get.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let release = catsync::open("testdata/v2", &Default::default())?;
/// let pump = release.objects().find(|object| object.name() == "pump_control").unwrap();
/// assert_eq!(pump.version().as_deref(), Some("1.1"));
/// for file in pump.files() {
///     let text = std::io::read_to_string(file.reader()?)?;
///     assert_eq!(file.size_bytes(), Some(text.len() as u64));
/// }
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If the catalog cannot be read whole. A missing file is no error until it is read.
pub fn open(source: impl AsRef<Path>, options: &Options) -> Result<Release> {
    let options = &options.for_run();
    let whole = AnySource::open(source.as_ref(), options)?.release(options)?;
    let part = Part::of(Arc::new(whole), options)?;
    let mut release = Arc::into_inner(part.release).expect("nothing else holds the part");
    release.findings = options.judge([release.findings, part.warnings].concat())?;
    Ok(release)
}
