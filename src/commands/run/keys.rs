//! From the keys of a job to its task. Each key is the long flag of the same name.

use super::job::Task;
use super::options::RunOptions;
use super::table::JobTable;
use crate::base::keys::Declared;
use crate::base::keys::heading::GENERAL;
use crate::commands::receive::ReceiveOptions;
use crate::commands::send::{Mandate, SendOptions};
use crate::container::SetPackOptions;
use crate::model::exchange::brake::MaxRemoved;
use crate::model::exchange::name::BadPartner;
use crate::options::Options;

/// Nobody watches a job, so it has a brake unless it says otherwise.
const MAX_REMOVED: MaxRemoved = MaxRemoved::Percent(50);

/// Sets the keys of the table in `options`. The job's `arguments` are the only other keys that it may have.
fn fill<T: Declared + AsMut<Options>>(
    table: &mut JobTable<'_>,
    mut options: T,
    arguments: &[&str],
) -> Box<T> {
    let mut keys = T::keys();
    keys.extend(Options::only(&[GENERAL]));
    let names = keys.iter().map(|key| key.flag.name);
    table.refuse_unknown(&names.chain(arguments.iter().copied()).collect::<Vec<_>>());
    for key in &keys {
        table.set(key, &mut options);
    }
    Box::new(options)
}

pub(super) fn send(table: &mut JobTable<'_>, name: &str, run: &RunOptions) -> Option<Task> {
    // How the source is read and cut is for the job alone to say.
    let all = run.sources.clone();
    let sources = Options {
        allow: all.allow,
        deny: all.deny,
        ignore: all.ignore,
        cache_dir: all.cache_dir,
        store: all.store,
        identities: all.identities,
        instance_credentials: all.instance_credentials,
        monitor: all.monitor,
        ..Options::default()
    };
    let options = SendOptions::default()
        .sources(sources)
        .full(run.full)
        .dry_run(run.dry_run)
        .max_removed(MAX_REMOVED);
    let mut options = fill(table, options, &["outbox", "source", "to"]);
    options.mandate = Mandate::Job;
    if run.purpose.is_some() {
        options.purpose = run.purpose.clone();
    }
    let partner = match table.entries.contains_key("to") {
        true => table.one("to"),
        false => name
            .parse()
            .map_err(|cause: BadPartner| table.refuse(table.span.clone(), cause.to_string()))
            .ok(),
    };
    let (source, outbox) = (table.require("source"), table.require("outbox"));
    Some(Task::Send {
        source: source?,
        partner: partner?,
        outbox: outbox?,
        options,
    })
}

pub(super) fn receive(table: &mut JobTable<'_>, run: &RunOptions) -> Option<Task> {
    let options = ReceiveOptions::default()
        .sources(run.sources.clone())
        .dry_run(run.dry_run)
        .max_removed(MAX_REMOVED);
    let options = fill(table, options, &["box", "target"]);
    let (inbox, target) = (table.require("box"), table.require("target"));
    Some(Task::Receive {
        inbox: inbox?,
        target: target?,
        options,
    })
}
