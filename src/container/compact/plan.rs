//! What goes into the stream, and how it is framed.

use super::base::Base;
use super::copies::{TINY_GAP_BYTES, find_copies};
use super::effort::Scale;
use super::framer::{Framer, Lead, MARGIN_BYTES, Model};
use super::layout::{Relatives, SentFile};
use super::opening::{FileOpener, wrappings};
use super::outgoing::Outgoing;
use super::recipe::Frame;
use super::steps::{CopiedRun, CopySource, SentForm, Steps};
use crate::base::error::Result;
use crate::container::Parts;
use crate::formats::wrapping::View;

/// From this size on, a file with no predecessor is given a relative even if it is not wrapped.
const RELATED_BYTES: u64 = 64 << 10;
/// The old bytes that all short gaps together may have around them, beyond their own size.
const SHARED_MARGIN_BYTES: u64 = 256 << 10;

pub(super) struct CompactPlan<'a> {
    pub files: Vec<Outgoing<'a>>,
    views: Vec<(usize, View)>,
    pub frames: Vec<Frame>,
}

impl<'a> CompactPlan<'a> {
    /// That of format 1.
    pub fn plain(parts: Parts<'_>, sent: &[SentFile<'a>], base: &Base<'_>) -> Self {
        Self::new(
            parts,
            sent.iter().map(Outgoing::new).collect(),
            Vec::new(),
            base,
        )
    }

    /// None if it would be the plain one.
    pub fn with_steps(
        parts: Parts<'_>,
        sent: &[SentFile<'a>],
        base: &mut Base<'_>,
        scale: Scale,
    ) -> Result<Option<Self>> {
        let content = &*parts.new.content;
        let mut files: Vec<_> = sent.iter().map(Outgoing::new).collect();
        let wrappings = wrappings(&files, content, base)?;
        let (mut relatives, mut opener) = (None, FileOpener::new(content, scale));
        for (outgoing, wrapping) in files.iter_mut().zip(wrappings) {
            if outgoing.model.is_none()
                && (wrapping.is_some() || outgoing.size_bytes() >= RELATED_BYTES)
            {
                let relative = relatives
                    .get_or_insert_with(|| Relatives::new(parts))
                    .of(outgoing.file);
                let is_news = |at: &usize| wrapping.is_some() || !outgoing.neighbours.contains(at);
                outgoing.model = relative.filter(|at| is_news(at) && base.has(*at));
            }
            if let Some(wrapping) = wrapping {
                opener.open(outgoing, wrapping, base)?;
            }
        }
        find_copies(&mut files, parts, base)?;
        let is_plain = |(outgoing, sent): (&Outgoing<'_>, &SentFile<'_>)| {
            outgoing.form.is_none()
                && outgoing.copies.is_empty()
                && outgoing.model == sent.predecessor
        };
        Ok((!files.iter().zip(sent).all(is_plain))
            .then(|| Self::new(parts, files, opener.views, base)))
    }

    fn new(
        parts: Parts<'_>,
        files: Vec<Outgoing<'a>>,
        views: Vec<(usize, View)>,
        base: &Base<'_>,
    ) -> Self {
        let model = |source| {
            (
                source,
                base.size_bytes(source).expect("a model is a source"),
            )
        };
        let gaps = || {
            files
                .iter()
                .filter(|file| !file.copies.is_empty())
                .flat_map(Outgoing::gaps)
                .map(|gap| gap.end - gap.start)
        };
        let shared_margin_bytes = SHARED_MARGIN_BYTES
            / gaps()
                .filter(|&size_bytes| size_bytes > TINY_GAP_BYTES)
                .count()
                .max(1) as u64;
        let mut framer = Framer::default();
        framer.add(
            parts.new.snapshot.catalog_bytes().len() as u64,
            &[model(None)],
        );
        // What is left of large images may be all noise, which is quick only in frames of its own.
        if gaps().sum::<u64>() > 1 << 20 {
            framer.close();
        }
        for file in &files {
            // A large model, as a view may be, leaves no room for neighbours.
            let is_small = file.is_small(file.model.map(|source| model(Some(source)).1));
            let neighbours = file
                .neighbours
                .iter()
                .copied()
                .filter(|&at| is_small && Some(at) != file.model);
            let models: Vec<_> = neighbours
                .chain(file.model)
                .map(|source| model(Some(source)))
                .collect();
            match (file.copies.is_empty(), is_small) {
                (true, _) => framer.add(file.size_bytes(), &models),
                (false, true) => add_gaps(
                    &mut framer,
                    file,
                    &models,
                    None,
                    shared_margin_bytes,
                    &model,
                ),
                (false, false) => add_gaps(
                    &mut framer,
                    file,
                    &[],
                    models.last().copied(),
                    shared_margin_bytes,
                    &model,
                ),
            }
        }
        Self {
            files,
            views,
            frames: framer.frames,
        }
    }

    /// `catalog_bytes` come first in the stream.
    pub fn steps(&self, catalog_bytes: u64) -> Steps {
        let (mut steps, mut start) = (
            Steps {
                views: self.views.clone(),
                ..Steps::default()
            },
            catalog_bytes,
        );
        for (file, outgoing) in self.files.iter().enumerate() {
            let size_bytes = outgoing.size_bytes();
            steps.forms.extend(
                outgoing
                    .form
                    .is_some()
                    .then_some(SentForm { file, size_bytes }),
            );
            steps
                .copies
                .extend(outgoing.copies.iter().map(|copy| copy.behind(start)));
            start += size_bytes;
        }
        steps
    }

    /// Whether to make sure that the plain plan is not smaller. For large files with copies that would
    /// take many times longer than all else, so a copy is kept only where it is sure to save bytes.
    pub fn needs_comparison(&self, scale: Scale) -> bool {
        let opened_bytes: u64 = self.opened().map(|outgoing| outgoing.size_bytes()).sum();
        scale.is_small || 4 * opened_bytes > self.frames.iter().map(|frame| frame.size_bytes).sum()
    }

    /// How many times smaller than a quick zstd level on the plain plan this one must be for the
    /// strongest level to have no chance. The text of a HEX file has least.
    pub fn safe_ratio(&self) -> u64 {
        let is_all_hex = !self.views.is_empty()
            && self.views.iter().all(|(_, view)| *view == View::Hex)
            && self.views.len() == self.opened().count();
        if is_all_hex { 2 } else { 4 }
    }

    fn opened(&self) -> impl Iterator<Item = &Outgoing<'a>> {
        self.files.iter().filter(|outgoing| outgoing.form.is_some())
    }
}

/// Frames what the copies leave of a file. The old bytes for a gap are those that follow the source of
/// the copy before it and those before the source of the next, and the same in a large `main` model.
fn add_gaps(
    framer: &mut Framer,
    file: &Outgoing<'_>,
    whole: &[Model],
    main: Option<Model>,
    shared_margin_bytes: u64,
    model: &dyn Fn(Option<usize>) -> Model,
) {
    let lead = |copy: &CopiedRun| match copy.from {
        CopySource::Old { source, shift } => Some(Lead {
            model: model(Some(source)),
            shift,
        }),
        CopySource::Fill(_) => None,
    };
    let main_lead = |copy: &CopiedRun| lead(copy).filter(|lead| Some(lead.model) == main);
    // With no copy from the main model on one side, the guess is that the files start or end together.
    let mut ahead = vec![main.map(|model| Lead {
        model,
        shift: model.1.wrapping_sub(file.size_bytes()),
    })];
    for copy in file.copies.iter().rev() {
        ahead.push(main_lead(copy).or(ahead[ahead.len() - 1]));
    }
    let mut behind = main.map(|model| Lead { model, shift: 0 });
    for ((at, gap), ahead) in file.gaps().enumerate().zip(ahead.into_iter().rev()) {
        let (before, after) = (file.copies[..at].last(), file.copies.get(at));
        behind = before.and_then(main_lead).or(behind);
        let size_bytes = gap.end - gap.start;
        let mut leads = Vec::new();
        for lead in [behind, ahead, before.and_then(lead), after.and_then(lead)]
            .into_iter()
            .flatten()
        {
            if size_bytes > TINY_GAP_BYTES && !leads.contains(&lead) {
                leads.push(lead);
            }
        }
        let margin_bytes = size_bytes + shared_margin_bytes.min(256 * size_bytes);
        framer.add_gap(gap, whole, &leads, margin_bytes.min(MARGIN_BYTES));
    }
}
