//! The table of documents of EN 15016-4, section 6 and annex A, as one HTML page that prints on A4.

mod ended;
mod outline;

use ended::Ended;
use outline::{PartUse, TableItem, TransmittalOutline};

use super::catalog::Collected;
use super::field::Field;
use super::record::{Fields, RowKind};
use super::shipment::DeliveredRelease;
use super::verdict::REJECTED;
use crate::base::text::counted;
use crate::formats::xml::Markup;
use crate::model::compare::Status;

/// Deeper assemblies are indented no further, so that the number keeps its room.
const MOST_INDENTS: usize = 8;

/// The boxes of the front page, twelve columns to a row: label, field, and whether it takes four columns or two.
#[rustfmt::skip]
const FRONT_PAGE: [(&str, Field, bool); 28] = [
    ("Legal owner", Field::OrganizationOwner, true), ("Owner code", Field::OrganizationIdISO6523Owner, false),
    ("Responsible unit", Field::OrganizationalUnit, false), ("Document type", Field::DocumentClassNameIEC61355, false),
    ("Document kind code", Field::DocumentClassIdIEC61355, false),

    ("Prepared on", Field::CreateDate, false), ("Prepared by", Field::CreatorName, false), ("Title", Field::Title, true),
    ("Number", Field::DocumentId, true),

    ("Checked on", Field::ReviewDate, false), ("Checked by", Field::ReviewedByPerson, false),
    ("Application", Field::Application, true), ("Revision", Field::DocumentVersionId, false),
    ("Revision date", Field::RevisionDate, false),

    ("Approved on", Field::ReleaseDate, false), ("Approved by", Field::ReleasedByPerson, false),
    ("Functional assembly", Field::OccurrenceIdIEC61346, false), ("Replaces", Field::SupersedingDocumentId, false),
    ("Document state", Field::Status, false), ("Language", Field::LanguageCode, false),

    ("Customer", Field::OrganizationCustomer, true), ("Customer's number", Field::DocumentIdCustomer, false),
    ("Customer's revision", Field::DocumentVersionIdCustomer, false),
    ("Approved by the customer on", Field::ApprovalDateCustomer, false),
    ("Customer's approver", Field::ApprovalByPersonCustomer, false),

    ("Delivery date", Field::DistributionDate, true), ("Purpose of the delivery", Field::DistributionPurpose, true),
    ("Required action", Field::DistributionRequiredAction, true),
];

const HEADINGS: [(&str, &str); 9] = [
    ("No.", ""),
    ("Number", "Customer's number"),
    ("Title", "Kind, file"),
    ("Revision", "Customer's"),
    ("Sheets", "Size"),
    ("Belongs to", "Item, quantity"),
    ("Original at", ""),
    ("Remarks", "Reference designation"),
    ("Status", "Document state"),
];

/// Whether the front page has a box for a field.
pub(super) fn shows(field: Field) -> bool {
    FRONT_PAGE.iter().any(|&(_, own, _)| own == field)
}

/// `all` is the whole release, since what is shipped is shown under the assemblies that hold it.
pub(super) fn write(all: &Collected, front: &Fields, shipment: &DeliveredRelease<'_>) -> String {
    let object = |item| match item {
        TableItem::Part(index) => all.part_objects[index],
        TableItem::Document(index) => all.document_objects[index],
    };
    let ended = Ended::of(all, shipment);
    let is_withdrawn =
        |item| matches!(item, TableItem::Document(index) if ended.withdrawn.contains(&index));
    let outline = TransmittalOutline::new(&all.records, |item| {
        shipment.ships(object(item)) || is_withdrawn(item)
    });
    let mut documents = 0;
    let rows = outline.rows.iter().map(|&(item, depth)| {
        let (record, ordinal, belongs) = match item {
            TableItem::Part(index) => (
                &all.records.parts[index].record,
                String::new(),
                outline.uses[index].iter().map(usage).collect(),
            ),
            TableItem::Document(index) => {
                let record = &all.records.documents[index].record;
                let ships = shipment.ships(object(item));
                documents += usize::from(ships);
                (
                    record,
                    if ships {
                        documents.to_string()
                    } else {
                        String::new()
                    },
                    record.rows(RowKind::Subject).iter().map(subject).collect(),
                )
            }
        };
        let word = match is_withdrawn(item) {
            true => "WITHDRAWN".to_owned(),
            false => shipment.status(object(item)).to_string(),
        };
        let status = cell("td", &word, state(&record.fields)).attribute(
            "class",
            if shipment.ships(object(item)) || is_withdrawn(item) {
                "shipped"
            } else {
                "context"
            },
        );
        let row = Markup::new("tr").attribute(
            "class",
            if matches!(item, TableItem::Part(_)) {
                "part"
            } else {
                "document"
            },
        );
        row.child(Markup::new("td").attribute("class", "count").text(&ordinal))
            .children(cells(&record.fields, depth, belongs))
            .child(status)
    });
    let removed = ended.removed.iter().map(|fields| {
        Markup::new("tr")
            .attribute("class", "removed")
            .child(Markup::new("td"))
            .children(cells(fields, 0, Vec::new()))
            .child(
                Markup::new("td")
                    .attribute("class", "shipped")
                    .text("REMOVED"),
            )
    });
    let body = Markup::new("tbody").children(rows).children(removed);

    let value = |field| front.first(field).unwrap_or_default();
    let name = [value(Field::DocumentId), value(Field::Title)].join(" ");
    let revision = front
        .revision_index()
        .map(|revision| format!(", revision {revision}"))
        .unwrap_or_default();
    let running = Markup::new("th")
        .attribute("colspan", "9")
        .text(&format!("{}{revision}", name.trim()));
    let head = Markup::new("thead")
        .child(
            Markup::new("tr")
                .attribute("class", "running")
                .child(running),
        )
        .child(
            Markup::new("tr")
                .children(HEADINGS.map(|(heading, below)| cell("th", heading, [below]))),
        );
    let content = Markup::new("body")
        .child(Markup::new("h1").text("Table of documents"))
        .child(front_page(front))
        .child(Markup::new("p").text(&summary(all, shipment, &ended)))
        .child(Markup::new("table").child(head).child(body));

    let mut page = String::from(concat!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n",
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n",
        "<meta name=\"viewport\" content=\"width=device-width\">\n<style>\n",
        include_str!("style.css"),
        "</style>\n",
    ));
    Markup::new("title")
        .text(&format!("Table of documents: {}", name.trim()))
        .write(&mut page, "", "");
    page.push('\n');
    content.write(&mut page, "", "\n");
    page + "\n</html>\n"
}

fn front_page(front: &Fields) -> Markup {
    Markup::new("dl").children(FRONT_PAGE.map(|(label, field, is_wide)| {
        let frame = if is_wide {
            Markup::new("div").attribute("class", "wide")
        } else {
            Markup::new("div")
        };
        let value = match field {
            Field::DocumentVersionId => front.revision_index(),
            _ if field.is_approving() && front.is_rejected() => None,
            _ => front.first(field),
        };
        frame
            .child(Markup::new("dt").text(label))
            .child(Markup::new("dd").text(value.unwrap_or_default()))
    }))
}

/// A rejection is shown even where the status still says that the document is in review.
fn state(fields: &Fields) -> Option<&str> {
    fields
        .is_rejected()
        .then_some(REJECTED)
        .or(fields.first(Field::Status))
}

/// A cell with small lines below its text.
fn cell<'a>(name: &str, text: &str, below: impl IntoIterator<Item = &'a str>) -> Markup {
    let below = below.into_iter().filter(|line| !line.is_empty());
    Markup::new(name)
        .text(text)
        .children(below.map(|line| Markup::new("small").text(line)))
}

fn cells(fields: &Fields, depth: usize, belongs: Vec<Markup>) -> [Markup; 7] {
    let value = |field| fields.first(field).unwrap_or_default();
    let texts = |field| fields.all(field).map(|(_, text)| text);
    let pair = |main, below| cell("td", value(main), [value(below)]);
    let kind = texts(Field::DocumentClassNameIEC61355)
        .chain(texts(Field::DocumentClassName))
        .take(1);
    let kind = texts(Field::DocumentClassIdIEC61355)
        .take(1)
        .chain(kind)
        .collect::<Vec<_>>()
        .join(" ");
    let sheets = match (
        fields.first(Field::DocumentPartId),
        fields.first(Field::RepresentationNumberOfPages),
    ) {
        (Some(sheet), Some(count)) => format!("{sheet} of {count}"),
        (Some(sheet), None) => format!("sheet {sheet}"),
        (None, count) => count.unwrap_or_default().to_owned(),
    };
    let customer = fields
        .first(Field::DocumentIdCustomer)
        .unwrap_or(value(Field::PartIdCustomer));
    [
        cell("td", value(Field::DocumentId), [customer])
            .attribute("class", "number")
            .attribute("style", &format!("--depth:{}", depth.min(MOST_INDENTS))),
        cell(
            "td",
            value(Field::Title),
            texts(Field::Title)
                .skip(1)
                .chain([&kind, value(Field::RepresentationFileName)]),
        ),
        cell(
            "td",
            fields.revision_index().unwrap_or_default(),
            [value(Field::DocumentVersionIdCustomer)],
        ),
        cell("td", &sheets, [value(Field::DocumentClassIdISO5457)]),
        Markup::new("td").children(belongs),
        pair(Field::OrganizationOwner, Field::OrganizationIdISO6523Owner),
        cell(
            "td",
            value(Field::Remark),
            [value(Field::OccurrenceIdIEC61346)],
        ),
    ]
}

fn usage(usage: &PartUse<'_>) -> Markup {
    let value = |field| usage.item.first(field).unwrap_or_default();
    let detail = format!(
        "item {}, {} {}",
        value(Field::ItemNumber),
        value(Field::Quantity),
        value(Field::Unit)
    );
    cell("div", usage.list, [detail.trim_end_matches([',', ' '])])
}

fn subject(row: &Fields) -> Markup {
    let item = row
        .first(Field::ItemNumber)
        .map(|item| format!("item {item}"));
    cell(
        "div",
        row.first(Field::Subject).unwrap_or_default(),
        item.as_deref(),
    )
}

fn summary(all: &Collected, shipment: &DeliveredRelease<'_>, ended: &Ended) -> String {
    let statuses = || {
        all.document_objects
            .iter()
            .map(|&object| shipment.status(object))
    };
    let shipped = all
        .document_objects
        .iter()
        .filter(|&&object| shipment.ships(object))
        .count();
    let count = |status| (statuses().filter(|&own| own == status).count(), status);
    let counts = [Status::New, Status::Changed, Status::Reused]
        .map(count)
        .into_iter()
        .filter(|&(count, _)| count > 0);
    let counts: Vec<_> = counts
        .map(|(count, status)| format!("{count} {status}"))
        .collect();
    let mut text = format!("This delivery holds {}", counted(shipped, "document file"));
    text += &if counts.is_empty() {
        ".".to_owned()
    } else {
        format!(": {}.", counts.join(", "))
    };
    if let rest @ 1.. = all.document_objects.len() - shipped {
        text += &format!(" The receiver already has the other {rest}.");
    }
    for (verb, count) in [
        ("withdraws", ended.withdrawn.len()),
        ("removes", ended.removed.len()),
    ] {
        if count > 0 {
            text += &format!(" The delivery {verb} {}.", counted(count, "document file"));
        }
    }
    text
}
