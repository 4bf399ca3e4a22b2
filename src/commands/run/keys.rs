//! The keys of a job. Each is the long flag of the same name.

use super::job::Task;
use super::options::RunOptions;
use super::table::JobTable;
use crate::base::code::{allowed_code, known_code};
use crate::base::duration::duration;
use crate::commands::receive::ReceiveOptions;
use crate::commands::send::SendOptions;
use crate::container::PackOptions;
use crate::model::catalog::Revisions;
use crate::model::catalog::cut::Cut;
use crate::model::exchange::brake::MaxRemoved;
use crate::model::exchange::name::BadPartner;
use crate::options::{Options, Unlisted};

pub(crate) const SEND_KEYS: &[&str] = &[
    "allow",
    "allow-owner",
    "catalog",
    "company",
    "compact",
    "deny",
    "dry-run",
    "encrypt-to",
    "full",
    "group",
    "history",
    "identity",
    "instance-credentials",
    "level",
    "max-removed",
    "no-cache",
    "outbox",
    "owner",
    "purpose",
    "receipts",
    "revisions",
    "root",
    "sign",
    "source",
    "store",
    "strict",
    "to",
    "transit",
    "unlisted",
    "variant",
    "view",
    "zip-encoding",
];

pub(crate) const RECEIVE_KEYS: &[&str] = &[
    "allow",
    "as",
    "box",
    "delete",
    "deny",
    "dry-run",
    "force",
    "identity",
    "instance-credentials",
    "max-removed",
    "no-cache",
    "output",
    "publish",
    "receipts",
    "target",
    "trust",
];

/// Nobody watches a job, so it has a brake unless it says otherwise.
const MAX_REMOVED: MaxRemoved = MaxRemoved::Percent(50);

fn choice<T: Copy>(choices: [(&str, T); 2]) -> impl Fn(&str) -> Result<T, String> {
    move |text| {
        let found = choices.iter().find(|(name, _)| *name == text);
        found
            .map(|(_, value)| *value)
            .ok_or_else(|| format!("write {} or {}", choices[0].0, choices[1].0))
    }
}

/// The keys that both kinds of job have.
fn sources(table: &mut JobTable<'_>, base: &Options) -> Options {
    let mut options = base.clone();
    options.allow.extend(table.all_with("allow", allowed_code));
    options.deny.extend(table.all_with("deny", known_code));
    options.identities.extend(table.paths("identity"));
    options.instance_credentials |= table.flag("instance-credentials");
    options.cache_dir.take_if(|_| table.flag("no-cache"));
    options
}

pub(super) fn send(table: &mut JobTable<'_>, name: &str, run: &RunOptions) -> Option<Task> {
    table.refuse_unknown(SEND_KEYS);
    let base = sources(table, &run.sources);
    let sources = Options {
        catalog: table.one("catalog"),
        company: table.one("company"),
        cut: Cut {
            owners: table.all("owner"),
            variants: table.all("variant"),
            views: table.all("view"),
            groups: table.all("group"),
        },
        history: table.paths("history"),
        revisions: table.with(
            "revisions",
            choice([
                ("ablock", Revisions::Ablock),
                ("metadata", Revisions::Metadata),
            ]),
        ),
        roots: table.paths("root"),
        store: table.path("store").or(base.store),
        strict: table.flag("strict"),
        unlisted: table.with(
            "unlisted",
            choice([("include", Unlisted::Include), ("skip", Unlisted::Skip)]),
        ),
        zip_encoding: table.one("zip-encoding"),
        ..base
    };
    let compact = table.with("compact", |text| match text.parse() {
        Ok(is_compact) => Ok((is_compact, None)),
        Err(_) => text
            .parse()
            .map(|format| (true, Some(format)))
            .map_err(|cause| format!("write true, false or a format; {cause}")),
    });
    let (compact, compact_format) = compact.unwrap_or_default();
    let pack = PackOptions {
        sources,
        allow_owners: table.all("allow-owner"),
        compact,
        compact_format,
        dry_run: table.flag("dry-run") || run.dry_run,
        encrypt_to: table.paths("encrypt-to"),
        level: table.with("level", |text| {
            text.parse()
                .ok()
                .filter(|level| *level <= 9)
                .ok_or("write a number from 0 to 9")
        }),
        max_removed: table.one("max-removed").or(Some(MAX_REMOVED)),
        sign: table.path("sign"),
        date: None,
    };
    let options = SendOptions {
        pack,
        full: table.flag("full"),
        purpose: table.one("purpose"),
        receipts: table.address("receipts"),
        transit: table.with("transit", duration).unwrap_or_default(),
    };
    let partner = match table.entries.contains_key("to") {
        true => table.one("to"),
        false => name
            .parse()
            .map_err(|cause: BadPartner| table.refuse(table.span.clone(), cause.to_string()))
            .ok(),
    };
    let (source, outbox) = (
        table.require("source", JobTable::path),
        table.require("outbox", JobTable::address),
    );
    Some(Task::Send {
        source: source?,
        partner: partner?,
        outbox: outbox?,
        options: Box::new(options),
    })
}

pub(super) fn receive(table: &mut JobTable<'_>, run: &RunOptions) -> Option<Task> {
    table.refuse_unknown(RECEIVE_KEYS);
    let options = ReceiveOptions {
        sources: sources(table, &run.sources),
        delete: table.flag("delete"),
        dry_run: table.flag("dry-run") || run.dry_run,
        force: table.flag("force"),
        max_removed: table.one("max-removed").or(Some(MAX_REMOVED)),
        output: table.path("output"),
        partner: table.one("as"),
        publish: table.path("publish"),
        receipts: table.address("receipts"),
        trust: table.paths("trust"),
    };
    let (inbox, target) = (
        table.require("box", JobTable::address),
        table.require("target", JobTable::path),
    );
    Some(Task::Receive {
        inbox: inbox?,
        target: target?,
        options: Box::new(options),
    })
}
