//! How a container is made.

use std::path::PathBuf;
use std::time::SystemTime;

use super::compact::CompactFormat;
use crate::base::error::Result;
use crate::base::keys::heading::TRUST;
use crate::base::keys::{Key, OptionValue, flag, options, switch};
use crate::model::exchange::brake::MaxRemoved;
use crate::options::Options;
use crate::storage::trust::Protection;

options! {
    /// How a container is made.
    #[derive(Debug, Clone, Default)]
    pub struct PackOptions {
        /// How the two releases are read and compared.
        pub sources: Options,
        /// Sends only the bytes that the receiver lacks, in a form that only catsync can apply.
        pub compact: bool,
        /// The format of a compact container. With none, [`pack`](crate::pack()) writes the newest, and
        /// [`send`](crate::send()) the newest that the partner's last receipt lists, or else format 1.
        pub compact_format: Option<CompactFormat>,
        /// How hard to compress, from 0 to 9.
        ///
        /// With a level, members of a source ZIP are compressed again rather than copied.
        pub level: Option<u8> = flag("level", "N").checked(check_level),
        /// Show what would be shipped, and write nothing.
        pub dry_run: bool = switch("dry-run").short('n'),
        /// Stop if more files than this would be removed or emptied, such as 20 or 50%.
        pub max_removed: Option<MaxRemoved> = flag("max-removed", "N|N%"),
        /// Sign with the private key in this file, from `ssh-keygen -t ed25519`.
        pub sign: Option<PathBuf> = flag("sign", "KEY").under(TRUST),
        /// Encrypt to the SSH or age public key in this file.
        pub encrypt_to: Vec<PathBuf> = flag("encrypt-to", "KEY.pub").under(TRUST),
        /// Refuse a release that has an object with any other OWNER.
        pub allow_owners: Vec<String> = flag("allow-owner", "NAME").under(TRUST),
        /// The date of the container's members. By default the first of January 1980, so that the
        /// same sources give the same bytes. [`send`](crate::send()) takes the shipment's time.
        pub date: Option<SystemTime>,
    }
    keys [[compact()], Options::only(Options::COMPARED), Options::only(&["ignore"])]
    reaches [Options: sources]
    trait SetPackOptions;
}

fn check_level(text: &str) -> Result<(), String> {
    match text.parse() {
        Ok(0..=9u8) => Ok(()),
        _ => Err("write a number from 0 to 9".into()),
    }
}

fn compact() -> Key<PackOptions> {
    let help = "Send only the bytes that the receiver lacks; it needs catsync to apply them. \
                N is the format: give 1 for a receiver whose catsync does not read the newest";
    let flag = flag("compact", "N").or_alone();
    flag.doing(help, |options: &mut PackOptions, typed| {
        if let Ok(is_on) = bool::read(typed) {
            options.compact = is_on;
            return Ok(());
        }
        let format = typed.text()?.parse();
        let format = format.map_err(|cause| format!("write true, false or a format; {cause}"))?;
        (options.compact, options.compact_format) = (true, Some(format));
        Ok(())
    })
}

impl PackOptions {
    pub(crate) fn for_run(&self) -> Self {
        Self {
            sources: self.sources.for_run(),
            ..self.clone()
        }
    }

    pub(crate) fn protection(&self) -> Result<Protection> {
        Protection::load(self.sign.as_deref(), &self.encrypt_to, &self.sources)
    }
}
