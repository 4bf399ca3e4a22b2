//! The metadata of a release, or of what a delivery ships of it, in one of the four formats. No I/O.

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::catalog::Collected;
use super::en15016::{self, TableFile};
use super::field::Field;
use super::record::{FieldKey, Fields};
use super::setting::Settings;
use super::shipment::{DeliveredRelease, Delivery};
use super::{iec82045, transmittal, vec};
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;

/// A format of document metadata.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExportFormat {
    /// A folder with the six tables of EN 15016-4.
    En15016,
    /// The table of documents, as a printable HTML page.
    Transmittal,
    /// The XML of IEC 82045-2, annex B.
    Iec82045,
    /// An index.vec of VEC 2.1.0.
    Vec,
}

pub(crate) enum ExportText {
    File(String),
    Folder(Vec<TableFile>),
}

pub(crate) struct ExportedFiles {
    pub output: ExportText,
    pub documents: usize,
    pub warnings: Vec<Finding>,
}

impl DeliveredRelease<'_> {
    pub(crate) fn export(
        &self,
        format: ExportFormat,
        settings: &Settings,
    ) -> Result<ExportedFiles> {
        let mut findings = unusable(format, settings);
        let mut all = Collected::of(self.snapshot);
        if matches!(format, ExportFormat::En15016 | ExportFormat::Transmittal) {
            all = all.with_structure(&self.snapshot.catalog);
        }
        let documents = all
            .document_objects
            .iter()
            .filter(|&&object| self.ships(object))
            .count();
        let sent = settings
            .distribution_time()
            .or(self.delivery.as_ref().map(|delivery| delivery.time))
            .unwrap_or(self.now);
        let output = match format {
            ExportFormat::Transmittal => ExportText::File(transmittal::write(
                &all,
                &self.front_page(&all, settings, sent),
                self,
            )),
            ExportFormat::En15016 => {
                self.prepare(&mut all, format, settings);
                ExportText::Folder(en15016::write(
                    &all.records,
                    &all.catalog,
                    sent,
                    settings,
                    &mut findings,
                ))
            }
            ExportFormat::Iec82045 => {
                self.prepare(&mut all, format, settings);
                ExportText::File(iec82045::write(&all.records, &mut findings))
            }
            ExportFormat::Vec => {
                self.prepare(&mut all, format, settings);
                ExportText::File(vec::write(&all.records, &mut findings))
            }
        };
        Ok(ExportedFiles {
            output,
            documents,
            warnings: Error::on_errors(findings)?,
        })
    }

    /// Keeps what is shipped, and gives each document what is known of the shipment as a whole.
    fn prepare(&self, all: &mut Collected, format: ExportFormat, settings: &Settings) {
        all.retain(|object| self.ships(object));
        let mut given = settings.fields();
        if format == ExportFormat::En15016 {
            // The tables fill their own empty cells, in rows and in parts too. Only a language needs the model.
            given.take_if(|key, _| key.language.is_none());
        }
        for fields in all
            .records
            .documents
            .iter_mut()
            .map(|entry| &mut entry.record.fields)
        {
            if format == ExportFormat::Iec82045
                && let Some(delivery) = self.delivery.as_ref()
            {
                delivery.add_to(fields);
            }
            let is_rejected = fields.is_rejected();
            given
                .iter()
                .filter(|(key, _)| !(is_rejected && key.field.is_approving()))
                .for_each(|(key, text)| fields.fill(key.clone(), text));
        }
    }

    /// The title block of the table of documents itself.
    fn front_page(&self, all: &Collected, settings: &Settings, sent: Timestamp) -> Fields {
        let mut front = all.catalog.record.fields.clone();
        front.overlay(&settings.fields());
        front.fill(Field::DistributionDate, &day(sent));
        front.fill(Field::DocumentClassNameIEC61355, "Document list");
        front.fill(Field::DocumentClassIdIEC61355, "AB");
        if let Some(delivery) = &self.delivery {
            front.fill(
                Field::DistributionPurpose,
                delivery.purpose.as_deref().unwrap_or_default(),
            );
            front.fill(
                if delivery.is_inbound {
                    Field::OrganizationOwner
                } else {
                    Field::OrganizationCustomer
                },
                &delivery.partner,
            );
        }
        for field in [
            Field::OrganizationOwner,
            Field::OrganizationIdISO6523Owner,
            Field::OrganizationCustomer,
        ] {
            let mut values = all
                .records
                .documents
                .iter()
                .filter_map(|entry| entry.record.fields.first(field));
            let shared = values
                .next()
                .filter(|&first| values.all(|other| other == first));
            front.fill(field, shared.unwrap_or_default());
        }
        front
    }
}

/// A warning for each setting that would have no effect.
fn unusable(format: ExportFormat, settings: &Settings) -> Vec<Finding> {
    let is_usable = |key: &FieldKey| match format {
        ExportFormat::En15016 => en15016::has_column(key.field),
        ExportFormat::Transmittal => transmittal::shows(key.field),
        ExportFormat::Iec82045 | ExportFormat::Vec => true,
    };
    let fields = settings.fields();
    let keys = fields
        .iter()
        .filter(|(key, _)| !is_usable(key))
        .map(|(key, _)| key.field.id());
    let names = keys.chain(
        settings
            .headings_only()
            .filter(|_| format != ExportFormat::En15016),
    );
    names
        .map(|name| {
            Finding::warning(
                Code::NOT_CARRIED,
                "the settings",
                format!("this format has no place for {name}"),
            )
        })
        .collect()
}

fn day(time: Timestamp) -> String {
    TimeZone::UTC.to_datetime(time).date().to_string()
}

impl Delivery {
    /// A `Delivery` of annex B has one status and one date, so sending and acknowledging are one each.
    fn add_to(&self, fields: &mut Fields) {
        const FIELDS: [Field; 9] = [
            Field::DistributionId,
            Field::DistributionStatus,
            Field::DistributionDate,
            Field::DistributionPurpose,
            Field::DistributionSenderOrganization,
            Field::DistributionRecipientOrganization,
            Field::DistributionRecipientName,
            Field::DistributionRequiredAction,
            Field::DistributionReceiptAcknowledgeDate,
        ];
        let (first, partner) = match self.is_inbound {
            true => ("Received", Field::DistributionSenderOrganization),
            false => ("Initiated", Field::DistributionRecipientOrganization),
        };
        for (status, time) in [(first, self.time)]
            .into_iter()
            .chain(self.acknowledged.map(|time| ("Acknowledge", time)))
        {
            let position = fields.next_position(&FIELDS);
            let mut set = |field, text: &str| fields.set(FieldKey::at(field, position), text);
            set(Field::DistributionId, &self.number.to_string());
            set(Field::DistributionStatus, status);
            set(Field::DistributionDate, &day(time));
            set(
                Field::DistributionPurpose,
                self.purpose.as_deref().unwrap_or_default(),
            );
            set(partner, &self.partner);
            if status == "Acknowledge" {
                set(Field::DistributionReceiptAcknowledgeDate, &day(time));
            }
        }
    }
}
