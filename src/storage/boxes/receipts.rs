//! Receipts in a box.

use std::path::Path;

use super::backend::Backend;
use crate::base::code::Code;
use crate::base::error::{Error, Result};
use crate::base::finding::Finding;
use crate::model::exchange::name::Partner;
use crate::model::exchange::receipt::Receipt;

/// Room for the paths of a million damaged files.
const MAX_RECEIPT_BYTES: u64 = 256 << 20;

impl Receipt {
    pub(crate) fn post(&self, receipts: &dyn Backend) -> Result<()> {
        receipts.replace(&self.partner.receipt_file(), &self.to_json())
    }

    /// The partner's receipt, if there is one. One that cannot be used is only a warning, so that
    /// nothing which arrives can stop a send.
    pub(crate) fn fetch(
        receipts: &dyn Backend,
        partner: &Partner,
        warnings: &mut Vec<Finding>,
    ) -> Result<Option<Self>> {
        let wanted = partner.receipt_file();
        let address = receipts.locate(&wanted);
        let fetch = || {
            let mut bytes = Vec::new();
            let found = receipts.read(&wanted, MAX_RECEIPT_BYTES, &mut bytes)?
                || receipts.read(&wanted.to_ascii_uppercase(), MAX_RECEIPT_BYTES, &mut bytes)?;
            found
                .then(|| Self::parse(&bytes, Path::new(&address)))
                .transpose()
        };
        let cause = match fetch() {
            Ok(Some(receipt)) if receipt.partner != *partner => {
                format!("it is from {}", receipt.partner)
            }
            outcome @ (Ok(_) | Err(Error::Cancelled)) => return outcome,
            Err(Error::Invalid { findings }) => findings[0].message.clone(),
            Err(error) => error.with_cause(),
        };
        warnings.push(Finding::warning(
            Code::BAD_RECEIPT,
            address,
            format!("ignored: {cause}"),
        ));
        Ok(None)
    }
}
