//! The flags that name keys.

use std::path::PathBuf;

/// How a container is protected.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Trust")]
pub(super) struct ProtectFlags {
    /// Sign with this private key, from `ssh-keygen -t ed25519`
    #[arg(long, value_name = "KEY")]
    pub sign: Option<PathBuf>,

    /// Encrypt to this SSH or age public key; repeatable
    #[arg(long, value_name = "KEY.pub")]
    pub encrypt_to: Vec<PathBuf>,

    /// Refuse a release that has an object with any other OWNER; repeatable
    #[arg(long, value_name = "NAME")]
    pub allow_owner: Vec<String>,
}

/// Whose containers are accepted.
#[derive(Debug, clap::Args)]
pub(super) struct TrustFlag {
    /// Accept only what a key in this file has signed; repeatable
    #[arg(long, value_name = "KEY.pub", help_heading = "Trust")]
    pub trust: Vec<PathBuf>,
}

/// What opens an encrypted container.
#[derive(Debug, clap::Args)]
pub(super) struct IdentityFlag {
    /// Decrypt with this SSH or age private key; repeatable
    #[arg(long, value_name = "KEY", help_heading = "Trust")]
    pub identity: Vec<PathBuf>,
}
