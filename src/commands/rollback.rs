//! Takes a target back to the release before, and holds it there.

use std::path::{Path, PathBuf};

use jiff::Timestamp;

use super::receive::OutletState;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::base::keys::{options, switch};
use crate::base::text::{counted, listed};
use crate::model::manifest::{MANIFEST_NAME, Manifest};
use crate::options::Options;
use crate::receiver::{Applied, Hold, Obstacles, Position, Previous, Target};

options! {
    /// How a target is rolled back.
    #[derive(Debug, Clone, Default)]
    pub struct RollbackOptions {
        /// How the target is read.
        pub sources: Options,
        /// Move files that were edited, or are in the way, to `.catsync/conflicts/`.
        pub force: bool = switch("force"),
        /// Only end the hold of an earlier rollback, so that the sender brings the target up to date again.
        pub resume: bool = switch("resume"),
    }
    reaches [Options: sources]
}

/// What [`rollback`] did.
#[derive(Debug)]
#[non_exhaustive]
pub struct RolledBack {
    /// What changed in the target. `None` if it had been rolled back before, or the hold was ended.
    pub applied: Option<Applied>,
    /// The published link and the archive of the last `receive`, if they were brought up to date.
    pub outputs: Vec<PathBuf>,
    /// What is worth a look, though it did not stop the run.
    pub warnings: Vec<Finding>,
}

/// Restores the release that `target` had before the last shipment, as safely as [`apply`](crate::apply()).
///
/// It holds: the next receipt says so, and the sender heals nothing until it has a different release.
/// After an interruption, the same call finishes the job.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let scratch = tempfile::tempdir()?;
/// # let work = scratch.path();
/// # use catsync::SetOptions;
/// # let send = catsync::SendOptions::default().store(work.join("store"));
/// # let (acme, outbox) = ("acme".parse()?, work.join("box").into());
/// # catsync::send("testdata/v1", &acme, &outbox, &send)?;
/// # let site = work.join("site");
/// # let _ = catsync::receive(&outbox, &site, &Default::default())?;
/// # catsync::send("testdata/v2", &acme, &outbox, &send)?;
/// # let _ = catsync::receive(&outbox, &site, &Default::default())?;
/// catsync::rollback(&site, &Default::default())?;
/// assert!(catsync::diff(&site, "testdata/v1", &Default::default())?.is_empty());
/// assert!(catsync::receive(&outbox, &site, &Default::default())?.is_rolled_back);
/// # Ok(())
/// # }
/// ```
///
/// # Errors
///
/// If no step is on record, or files have been edited since; nothing is changed then. Also if the
/// target is rolled back, and its link or archive cannot follow.
pub fn rollback(target: impl AsRef<Path>, options: &RollbackOptions) -> Result<RolledBack> {
    let (root, sources) = (target.as_ref(), &options.sources.for_target());
    let refuse = |cause| Error::from(Finding::error(Code::USAGE, root.display(), cause));
    let mut target = Target::lock(root)?;
    let record = target.record()?;
    let position = Position::read(target.root(), record.as_ref())?;
    let (Some(mut record), Some(mut position)) = (record, position) else {
        return Err(refuse(
            "no shipment has been received here, so there is no step to take back",
        ));
    };
    if options.resume {
        position
            .hold
            .take()
            .ok_or_else(|| refuse("this target has not been rolled back"))?;
        return position.write(target.root()).map(|()| RolledBack {
            applied: None,
            outputs: Vec::new(),
            warnings: Vec::new(),
        });
    }
    let mut applied = None;
    if position.hold.is_none() {
        let previous = Previous::find(target.root(), &record)?.ok_or_else(|| refuse("no release before this one is kept in .catsync/previous, where each shipment that replaces a release puts it; ask the sender to send the earlier one again"))?;
        position.hold = Some(Hold {
            restored: previous.release(),
            refused: record.release,
            since: Timestamp::now().as_second(),
        });
        position.write(target.root())?;
        applied = Some(target.roll_back(previous, Obstacles::forced_if(options.force), sources)?);
        record = target.record()?.ok_or_else(|| Error::FileChanged {
            path: root.join(MANIFEST_NAME),
        })?;
    }
    if applied.is_none() {
        require_whole(&target, &record, root, sources)?;
    }
    let (outlets, mut warnings) = OutletState::remembered(&position, root)?;
    let outputs = outlets.update(target.root(), &record, sources)?;
    warnings.extend(target.clean_up());
    warnings.extend(outlets.clean_up());
    let warnings = sources.judge(warnings)?;
    Ok(RolledBack {
        applied,
        outputs,
        warnings,
    })
}

/// The link and the archive cannot follow a damaged target, and may still show the refused release.
fn require_whole(target: &Target, record: &Manifest, name: &Path, options: &Options) -> Result<()> {
    let damaged = target.damaged_files(record, options)?;
    if damaged.is_empty() {
        return Ok(());
    }
    let cause = format!(
        "it is rolled back, but has {} missing or edited ({}), so no link or archive was updated; \
         put the files back and run this again, or ask the sender for another release",
        counted(damaged.len(), "file"),
        listed(&damaged)
    );
    Err(Finding::error(Code::DAMAGED_TARGET, name.display(), cause).into())
}
