//! What helps against a finding.

/// What would help against a [`Finding`](crate::Finding). Messages name no flags or options, so that each
/// program can say this in its own words.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Remedy {
    /// Show all rows of the preview.
    AllRows,
    /// If it is meant, allow the finding's code.
    AllowGuard,
    /// Add the owner to the allowed ones.
    AllowOwner,
    /// Allow the owner, or pack the whole release, which names nothing that is gone.
    AllowOwnerOrFull,
    /// Name an archive as the output.
    ArchiveOutput,
    /// Name the catalog.
    Catalog,
    /// Name the catalog, or make one with a scan.
    CatalogOrScan,
    /// Set the export's character set to UTF-8.
    CharacterSet,
    /// Choose whose revision labels count.
    Company,
    /// Ask for no dialect.
    Dialect,
    /// Apply the container in a dry run.
    DryApply,
    /// Name the private key that decrypts the container.
    Identity,
    /// Ignore this kind of change, or run once without the gate.
    IgnoreChange,
    /// Let the machine's metadata service supply the S3 credentials.
    InstanceCredentials,
    /// Look in the log for the releases that the store has.
    ListReleases,
    /// Put the log of the copy elsewhere.
    Log,
    /// Write to another file.
    OtherOutput,
    /// Send this product under another partner's name.
    OtherPartner,
    /// Say whose shipments to take.
    Partner,
    /// Name the box for receipts.
    Receipts,
    /// Choose where versions come from.
    Revisions,
    /// Name a folder above the catalog as the root.
    Root,
    /// Run the partner's job, or if it is meant, allow the finding's code.
    RunJob,
    /// Give the empty field a value.
    SetField,
    /// Name another store.
    Store,
    /// Include the unlisted files.
    Unlisted,
    /// Name the code page of the archive's names.
    ZipEncoding,
}
