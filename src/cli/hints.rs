//! The flags that help, which the library's messages do not name.

use crate::base::error::{Conflict, ConflictCause, ConflictKind};
use crate::base::finding::Remedy;

pub(super) fn words(remedy: Remedy) -> &'static str {
    match remedy {
        Remedy::AllRows => "--limit 0 shows all",
        Remedy::AllowGuard => "if this is meant, --allow with this code lets it through",
        Remedy::AllowOwnerOrFull => "`send --full`, or `pack` without --reference, leaves it out",
        Remedy::OtherPartner => {
            "if this is another product, give it a name of its own with --to, and send the first one again"
        }
        Remedy::IgnoreChange => {
            "if this is meant, --ignore takes a kind or a field out of the gate"
        }
        Remedy::AllowOwner => "see --allow-owner",
        Remedy::ArchiveOutput => "to get an archive, name it with -o",
        Remedy::Catalog => "name the catalog with --catalog",
        Remedy::CatalogOrScan => {
            "name one with --catalog, make one with `catsync scan`, or give pack and send --scan"
        }
        Remedy::CharacterSet => "--set RepresentationCharacterSet=UTF-8 can",
        Remedy::Company => "choose one with --company",
        Remedy::Dialect => "leave --dialect out",
        Remedy::DryApply => "`catsync apply --dry-run` does that",
        Remedy::Identity => "name your private key with --identity",
        Remedy::InstanceCredentials => {
            "or pass --instance-credentials to ask the machine's metadata service"
        }
        Remedy::ListReleases => "`catsync log` lists them",
        Remedy::Log => "put it elsewhere with --log",
        Remedy::OtherOutput => "write it to another file with -o",
        Remedy::Partner => "--as says whose shipments to take",
        Remedy::Receipts => "see --receipts",
        Remedy::Revisions => "--revisions chooses",
        Remedy::Root => "that is the catalog's folder unless --root names a higher one",
        Remedy::RunJob => {
            "use `catsync run`, which takes --purpose and --full; if this is meant, --allow with this code lets it through"
        }
        Remedy::SetField => "--set FIELD=VALUE fills it",
        Remedy::Store => "--store names another place",
        Remedy::Unlisted => "--unlisted include packs them",
        Remedy::ZipEncoding => "if the archive's names look garbled, try --zip-encoding",
    }
}

/// What to do about a target that is not the container's base.
pub(super) fn for_conflicts(conflicts: &[Conflict], is_by_hand: bool) -> String {
    const MERGE: &str = "`catsync merge BASE TARGET CONTAINER` keeps the changes of both; BASE is what the container was packed against";
    const FORCE: &str = "--force goes ahead, and keeps what it replaces under .catsync/conflicts/";
    let is_partial = |it: &Conflict| matches!(it.cause, Some(ConflictCause::PartOfRelease(_)));
    if conflicts.iter().any(is_partial) {
        return format!(
            "forcing it would drop those files from the catalog, with their owners. {MERGE}"
        );
    }
    // A target that `receive` keeps is healed by its sender, and has no changes of its own.
    let has_moved_on = |it: &Conflict| {
        matches!(
            it.kind,
            ConflictKind::OtherRelease | ConflictKind::Edited | ConflictKind::Unverified
        )
    };
    if is_by_hand && conflicts.iter().any(has_moved_on) {
        return format!(
            "if the target has moved on, {MERGE}. If not, restore the base, or ask the sender for a full container"
        );
    }
    let firm = conflicts
        .iter()
        .filter(|conflict| !conflict.forceable)
        .count();
    let which = match firm {
        0 => return FORCE.into(),
        _ if firm == conflicts.len() => "this".into(),
        _ => format!("{firm} of these"),
    };
    let is_vague = conflicts
        .iter()
        .any(|conflict| conflict.kind == ConflictKind::Unverified);
    let find = if is_vague {
        " (`catsync diff` against a good copy names the files)"
    } else {
        ""
    };
    format!(
        "--force cannot make up for {which}; restore the base{find}, or ask the sender for a full container"
    )
}
