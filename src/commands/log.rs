//! Lists what was sent and imported.

use super::status::StoreQuery;
use crate::base::code::Code;
use crate::base::error::Result;
use crate::base::finding::Finding;
use crate::base::keys::{flag, nested, options};
use crate::model::exchange::entry::Direction;
use crate::options::Options;
use crate::views::exchange::log::Log;

options! {
    /// What [`log`] lists.
    #[derive(Debug, Clone, Default)]
    pub struct LogOptions {
        /// Show each state that the objects of this name, or with a file at this path, have had, and not the releases.
        pub object: Option<String> = flag("object", "NAME"),
        /// The store and the partners.
        pub query: StoreQuery = nested(),
    }
    reaches [StoreQuery: query, Options: query.sources]
}

/// Lists what was sent and imported, or the history of one object.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// # let send = catsync::SendOptions::default().store(work.join("store"));
/// # let (acme, outbox) = ("acme".parse()?, work.join("box").into());
/// # catsync::send("testdata/v1", &acme, &outbox, &send)?;
/// use catsync::SetOptions;
/// let options = catsync::LogOptions::default().store(work.join("store"));
/// assert_eq!(catsync::log(&options)?.entries[0].file(), Some("acme-000001.zip"));
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If there is no store, or it does not have the partner or the object.
pub fn log(options: &LogOptions) -> Result<Log> {
    let (mut entries, mut objects, mut warnings) = (Vec::new(), Vec::new(), Vec::new());
    let (store, partners) = options.query.open(&mut warnings)?;
    for partner in &partners {
        for direction in [Direction::Sent, Direction::Imported] {
            match &options.object {
                Some(name) => {
                    objects.extend(store.object_history(name, partner, direction, &mut warnings)?)
                }
                None => entries.extend(store.entries(partner, direction)?),
            }
        }
    }
    let is_gap = |warning: &Finding| warning.code == Code::STORE_DAMAGED;
    if let Some(name) = options
        .object
        .as_ref()
        .filter(|_| objects.is_empty() && !warnings.iter().any(is_gap))
    {
        let cause = "no release that was sent or imported has an object of this name, or a file at this path";
        return Err(Finding::error(Code::NOT_STORED, name, cause).into());
    }
    Ok(Log {
        entries,
        objects,
        warnings: options.query.sources.judge(warnings)?,
    })
}
