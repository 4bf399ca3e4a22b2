//! From steps to text, for the formats in which a node's bytes hold those of its children.

use std::ops::Range;

use foldhash::{HashMap, HashSet};

use super::splices::{Splices, Unwritable};
use super::steps::MergeStep;
use crate::model::content::change::ContentFormat;
use crate::model::content::tree::{Node, Role};

pub(super) fn write(
    format: ContentFormat,
    steps: &[MergeStep<'_>],
    splices: Splices<'_>,
) -> Result<String, Unwritable> {
    let mut writer = NestedWriter {
        format,
        splices,
        opened: HashMap::default(),
    };
    for &step in steps {
        writer.take(step).ok_or(Unwritable)?;
    }
    if format == ContentFormat::Xml {
        writer.declare_prefixes(steps).ok_or(Unwritable)?;
    }
    for (end, [content, end_tag]) in writer.opened {
        writer
            .splices
            .put(end - "/>".len()..end, &format!(">{content}{end_tag}"));
    }
    Ok(writer.splices.apply())
}

struct NestedWriter<'t> {
    format: ContentFormat,
    splices: Splices<'t>,
    /// By the place at which an element such as `<A/>` ends: the content that it gets, and its end tag.
    opened: HashMap<usize, [String; 2]>,
}

impl NestedWriter<'_> {
    fn take(&mut self, step: MergeStep<'_>) -> Option<()> {
        match step {
            MergeStep::Rename { ours, theirs } => {
                self.splices.copy(ours.name_place()?, theirs.name_place()?)
            }
            MergeStep::Revalue { ours, theirs } if ours.value() == theirs.value() => {}
            MergeStep::Revalue { ours, theirs } if self.is_element(ours) => {
                let text = Tags::of(theirs)?
                    .content
                    .map_or("", |range| &self.splices.theirs[range]);
                match Tags::of(ours)?.content {
                    Some(range) => self.splices.put(range, text),
                    None => self.fill_empty(ours, "", text)?,
                }
            }
            MergeStep::Revalue { ours, theirs } if !ours.is_leaf() || !theirs.is_leaf() => {
                return None;
            }
            MergeStep::Revalue { ours, theirs } | MergeStep::Replace { ours, theirs } => {
                self.splices.copy(ours.place()?, theirs.place()?)
            }
            MergeStep::Remove { ours } => self.splices.remove(ours.place()?),
            MergeStep::Insert {
                parent,
                after,
                theirs,
            } => self.insert(parent, after, theirs)?,
        }
        Some(())
    }

    /// Copies to our outermost element each namespace declaration that their pieces need, and that we lack.
    fn declare_prefixes(&mut self, steps: &[MergeStep<'_>]) -> Option<()> {
        let mut known = HashSet::from_iter(["xml"]);
        for step in steps {
            let (MergeStep::Insert { theirs, .. } | MergeStep::Replace { theirs, .. }) = *step
            else {
                continue;
            };
            for node in theirs.subtree().filter(|node| node.role() != Role::Aside) {
                let name = node.written().unwrap_or_default().trim_start_matches('<');
                let name = name.split([' ', '\t', '\r', '\n', '=', '/', '>']).next()?;
                let Some((prefix, _)) = name.split_once(':').filter(|it| !known.contains(it.0))
                else {
                    continue;
                };
                let attribute = format!("xmlns:{prefix}=");
                if theirs.written()?.contains(&attribute) {
                    continue;
                }
                known.insert(prefix);
                if !self.splices.ours.contains(&attribute) {
                    let declaration =
                        &self.splices.theirs[self.splices.theirs.find(&attribute)?..];
                    let quote = declaration[attribute.len()..].chars().next()?;
                    let (end, _) = declaration.match_indices(quote).nth(1)?;
                    let outermost = step
                        .ours()
                        .at(0)
                        .children()
                        .find(|it| it.role() == Role::Frame)?;
                    self.splices.insert_after(
                        Tags::of(outermost)?.name_end,
                        " ",
                        &declaration[..=end],
                    );
                }
            }
        }
        Some(())
    }

    fn is_element(&self, node: Node<'_>) -> bool {
        self.format == ContentFormat::Xml && matches!(node.role(), Role::Ordered | Role::Frame)
    }

    fn insert(
        &mut self,
        parent: Node<'_>,
        after: Option<Node<'_>>,
        theirs: Node<'_>,
    ) -> Option<()> {
        let (start, text) = (theirs.place()?.start, theirs.written()?);
        if self.format == ContentFormat::Xml && !theirs.is_ordered() {
            let at = after
                .and_then(Node::place)
                .map_or(Tags::of(parent)?.name_end, |place| place.end);
            self.splices.insert_after(at, " ", text);
            return Some(());
        }
        let next = || parent.children().find(|child| child.is_ordered());
        if let Some(after) = after {
            let place = after.place()?;
            let mut lead = self.splices.lead(start, Some(place.start));
            // Nothing can follow such a comment on its line.
            if after.written()?.starts_with("//") && !lead.contains(['\r', '\n']) {
                lead = "\n".into();
            }
            self.splices.insert_after(place.end, &lead, text);
        } else if let Some(next) = next() {
            let at = next.place()?.start;
            self.splices
                .insert_before(at, &self.splices.lead(start, Some(at)), text);
        } else {
            let lead = self.splices.lead(start, None);
            let at = match self.format {
                _ if parent.index == 0 => self.splices.ours.trim_ascii_end().len(),
                ContentFormat::Xml => match Tags::of(parent)?.content {
                    Some(content) => content.start,
                    None => return self.fill_empty(parent, &lead, text),
                },
                ContentFormat::Dcm => {
                    parent.place()?.start + parent.written()?.find(['\r', '\n'])?
                }
                _ => {
                    let head = parent.written()?.rsplit_once("/end")?.0;
                    parent.place()?.start + head.trim_ascii_end().len()
                }
            };
            self.splices.insert_after(at, &lead, text);
        }
        Some(())
    }

    /// Gives content to an element that has no end tag yet.
    fn fill_empty(&mut self, element: Node<'_>, lead: &str, text: &str) -> Option<()> {
        let (place, name_end) = (element.place()?, Tags::of(element)?.name_end);
        let name = &self.splices.ours[place.start + 1..name_end];
        let line = match lead.contains(['\r', '\n']) {
            true => format!("\n{}", self.splices.indent(place.start)),
            false => String::new(),
        };
        let [content, _] = self
            .opened
            .entry(place.end)
            .or_insert_with(|| [String::new(), format!("{line}</{name}>")]);
        content.extend([lead, text]);
        Some(())
    }
}

/// The parts of an XML element.
struct Tags {
    name_end: usize,
    /// None if it has no end tag.
    content: Option<Range<usize>>,
}

impl Tags {
    fn of(element: Node<'_>) -> Option<Self> {
        let (start, text) = (element.place()?.start, element.written()?);
        let mut quote = None;
        let tag_end = text.bytes().position(|byte| {
            match quote {
                None if matches!(byte, b'"' | b'\'') => quote = Some(byte),
                Some(open) if open == byte => quote = None,
                _ => {}
            }
            quote.is_none() && byte == b'>'
        })? + 1;
        let content = text.rfind('<').filter(|_| tag_end < text.len());
        Some(Self {
            name_end: start
                + text.find(|c: char| c.is_ascii_whitespace() || c == '/' || c == '>')?,
            content: content.map(|end| start + tag_end..start + end),
        })
    }
}
