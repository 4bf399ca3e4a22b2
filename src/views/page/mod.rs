//! One self-contained page for browsing a release, or for reviewing a delta.
//!
//! ```text
//! subject ──► outline, summary, review ──► the index, which the page reads at once
//!         ──► detail, describe ──► runs of nodes, read when one of them is chosen
//!         ──► content, changes, names, side_by_side ──► packs, read when one is opened or searched
//! ```
//!
//! Each of these is a compressed block of the [`html`] file, and the scripts under `assets/` draw them.
//! Users' text lies only inside those blocks, so none of it can ever be read as markup.

mod changes;
mod content;
mod curves;
mod describe;
mod detail;
mod html;
mod list;
mod marks;
mod names;
mod outline;
mod places;
mod review;
mod side_by_side;
mod subject;
mod summary;

use rayon::prelude::*;
use serde::Serialize;

use self::content::Embedded;
use self::detail::NodeDetails;
use self::html::DataBlock;
use self::outline::PageOutline;
use self::review::Review;
use self::summary::PageSummary;
use crate::base::error::Result;

pub(crate) use self::html::Page;
pub(crate) use self::marks::ContainerMarks;
pub(crate) use self::subject::PageSubject;

/// So many nodes share a block: enough to compress well, and few enough to decode in a frame.
const NODES_PER_BLOCK: usize = 256;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Index<'a> {
    summary: PageSummary<'a>,
    outline: PageOutline<'a>,
    nodes_per_block: usize,
}

/// A page, and what did not fit on it.
pub(crate) struct Drawn {
    pub page: Page,
    /// The number of files and diffs that the budget kept off the page.
    pub over_budget: usize,
}

/// Files and diffs go on the page up to `budget_bytes`; without a budget none is even read.
pub(crate) fn draw(subject: &PageSubject, budget_bytes: Option<u64>) -> Result<Drawn> {
    let nodes = subject.nodes();
    let files = subject.files(&nodes);
    let review = budget_bytes
        .filter(|_| subject.diff.old.is_some())
        .map(|bytes| Review::new(subject, &nodes, &files, bytes));
    let used_bytes = review.as_ref().map_or(0, |it| it.size_bytes);
    let (embedded, packs) = Embedded::collect(subject, &files, budget_bytes, used_bytes)?;
    let details = NodeDetails::new(subject, &nodes, &embedded);
    let index = || {
        DataBlock::of_json(&Index {
            summary: PageSummary::new(subject, &nodes, &details, &embedded, review),
            outline: PageOutline::new(subject, &nodes),
            nodes_per_block: NODES_PER_BLOCK,
        })
    };
    let run =
        |run: &[_]| DataBlock::of_json(&Vec::from_iter(run.iter().map(|node| details.of(node))));
    let (index, runs) = rayon::join(index, || {
        nodes.par_chunks(NODES_PER_BLOCK).map(run).collect()
    });
    let packs = packs.par_iter().map(|pack| DataBlock::of(pack)).collect();
    Ok(Drawn {
        page: Page { index, runs, packs },
        over_budget: embedded.over_budget,
    })
}
