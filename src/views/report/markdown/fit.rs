//! Lays the items of release notes out in sections, and chooses what fits.

use std::fmt::Write;

use crate::base::text::counted;
use crate::views::report::details::Weight;

/// A list that is longer than this is folded.
const MOST_OPEN_ITEMS: usize = 30;
/// Room for every heading and fold, and for the closing lines.
const FRAME_BYTES: usize = 2000;

/// In the order in which they are written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Section {
    Changed,
    New,
    Reused,
    Moved,
    Removed,
    TitleBlock,
    Unlisted,
    Modes,
    Catalog,
    /// The changes of two single files, which need no heading.
    TwoFiles,
}

impl Section {
    fn title(self) -> Option<&'static str> {
        Some(match self {
            Self::Changed => "Changed",
            Self::New => "New",
            Self::Reused => "Back from an earlier release",
            Self::Moved => "Moved",
            Self::Removed => "Removed",
            Self::TitleBlock => "Only the title block differs",
            Self::Unlisted => "Not listed in the catalog",
            Self::Modes => "Only the executable bit differs",
            Self::Catalog => "The catalog",
            Self::TwoFiles => return None,
        })
    }
}

/// One item of a list, as whole lines of Markdown.
pub(super) struct Item {
    pub section: Section,
    pub weight: Weight,
    pub head: String,
    /// What changed inside it.
    pub body: String,
}

impl Item {
    fn is_minor(&self) -> bool {
        self.weight > Weight::Engineering
    }
}

pub(super) struct Notes {
    pub text: String,
    /// Whether anything had no room.
    pub is_cut: bool,
}

/// `hidden_objects` were left out before.
pub(super) fn lay_out(mut items: Vec<Item>, hidden_objects: usize, most_bytes: usize) -> Notes {
    items.sort_by_key(|item| item.weight);
    let minor = items.split_off(items.partition_point(|item| !item.is_minor()));
    let mut room = Room {
        left_bytes: most_bytes.saturating_sub(FRAME_BYTES),
        lost_items: Vec::new(),
        lost_bodies: 0,
    };
    let mut items = room.choose(items);
    let major_count = items.len();
    items.append(&mut room.choose(minor));

    // Among many others, the engineering files get sections of their own.
    let is_split = major_count > 0 && items.len() - major_count > MOST_OPEN_ITEMS;
    let place = |item: &Item| (is_split && item.is_minor(), item.section);
    items.sort_by_key(place);
    let mut text = String::new();
    for list in items.chunk_by(|one, other| place(one) == place(other)) {
        let (is_other, section) = place(&list[0]);
        let _ = match section.title() {
            Some(title) if is_other => writeln!(text, "\n## Others: {}\n", title.to_lowercase()),
            Some(title) => writeln!(text, "\n## {title}\n"),
            None => writeln!(text),
        };
        write_list(&mut text, list);
    }

    let is_object = |section: &&Section| **section <= Section::TitleBlock;
    let lost_objects = room.lost_items.iter().filter(is_object).count();
    let lost_others = room.lost_items.len() - lost_objects;
    if let count @ 1.. = hidden_objects + lost_objects {
        let _ = writeln!(
            text,
            "\n… and {} that differ.",
            counted(count, "more object")
        );
    }
    if lost_others > 0 {
        let _ = writeln!(text, "\n… and {}.", counted(lost_others, "more change"));
    }
    if room.lost_bodies > 0 {
        let count = counted(room.lost_bodies, "item");
        let _ = writeln!(text, "\nThere is no room for what changed inside {count}.");
    }
    Notes {
        text,
        is_cut: room.lost_items.len() + room.lost_bodies > 0,
    }
}

/// A long list shows its first engineering files, and folds the rest.
fn write_list(text: &mut String, list: &[Item]) {
    let open_count = match list.len() {
        ..=MOST_OPEN_ITEMS => list.len(),
        _ => list
            .partition_point(|item| !item.is_minor())
            .min(MOST_OPEN_ITEMS),
    };
    let (open, folded) = list.split_at(open_count);
    let write = |text: &mut String, items: &[Item]| {
        text.extend(items.iter().flat_map(|item| [&*item.head, &*item.body]));
    };
    write(text, open);
    if folded.is_empty() {
        return;
    }
    let (gap, noun) = if open.is_empty() {
        ("", "item")
    } else {
        ("\n", "more item")
    };
    let summary = counted(folded.len(), noun);
    let _ = writeln!(text, "{gap}<details><summary>{summary}</summary>\n");
    write(text, folded);
    text.push_str("\n</details>\n");
}

struct Room {
    left_bytes: usize,
    /// The section of each item that had no room.
    lost_items: Vec<Section>,
    lost_bodies: usize,
}

impl Room {
    /// The items that fit, in their order. Heads get half of the room before the bodies get any, so
    /// that neither many files nor a few with many changes take it all.
    fn choose(&mut self, items: Vec<Item>) -> Vec<Item> {
        let mut head_bytes = 0;
        let is_early = |item: &&Item| {
            head_bytes += item.head.len();
            head_bytes <= self.left_bytes / 2
        };
        let early_count = items.iter().take_while(is_early).count();
        self.left_bytes -= items[..early_count]
            .iter()
            .map(|item| item.head.len())
            .sum::<usize>();
        let mut chosen = Vec::new();
        for (at, mut item) in items.into_iter().enumerate() {
            if at >= early_count && !self.take(&item.head) {
                self.lost_items.push(item.section);
                continue;
            }
            if !self.take(&item.body) {
                item.body.clear();
                self.lost_bodies += 1;
            }
            chosen.push(item);
        }
        chosen
    }

    fn take(&mut self, text: &str) -> bool {
        let fits = text.len() <= self.left_bytes;
        if fits {
            self.left_bytes -= text.len();
        }
        fits
    }
}
