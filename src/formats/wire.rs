//! Numbers and byte strings in catsync's binary records. A number is unsigned LEB128, and a byte
//! string is its length and then its bytes.

#[derive(Debug, Default)]
pub(crate) struct WireWriter(pub Vec<u8>);

impl WireWriter {
    pub fn number(&mut self, mut value: u64) -> &mut Self {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
        self
    }

    pub fn count(&mut self, value: usize) -> &mut Self {
        self.number(value as u64)
    }

    /// `value` as a step up or down from `base`, which is short if they are close.
    pub fn near(&mut self, base: u64, value: u64) -> &mut Self {
        let step = value.wrapping_sub(base) as i64;
        self.number((step << 1 ^ step >> 63) as u64)
    }

    pub fn bytes(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.count(bytes.as_ref().len())
            .0
            .extend_from_slice(bytes.as_ref());
        self
    }
}

/// Each method gives none if the record ends early or is malformed.
pub(crate) struct WireReader<'a>(pub &'a [u8]);

impl<'a> WireReader<'a> {
    pub fn number(&mut self) -> Option<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = *self.0.split_off_first()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Some(value);
            }
        }
        None
    }

    pub fn count(&mut self) -> Option<usize> {
        self.number()?.try_into().ok()
    }

    pub fn near(&mut self, base: u64) -> Option<u64> {
        let step = self.number()?;
        Some(base.wrapping_add(step >> 1 ^ (step & 1).wrapping_neg()))
    }

    /// A count and then that many items.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Option<T>) -> Option<Vec<T>> {
        (0..self.count()?).map(|_| item(self)).collect()
    }

    pub fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = self.count()?;
        self.0.split_off(..length)
    }
}
