//! The numbers in a section. Its octets count from 1, as in the WMO's Manual on Codes.

/// What is wrong with a message.
pub type Parsed<T> = Result<T, String>;

#[derive(Clone, Copy)]
pub struct Octets<'a>(pub &'a [u8]);

impl<'a> Octets<'a> {
    pub fn slice(self, first: usize, count: usize) -> Parsed<&'a [u8]> {
        let own = first.checked_sub(1).and_then(|start| self.0.get(start..)?.get(..count));
        own.ok_or_else(|| "one of its sections ends too soon".into())
    }

    pub fn unsigned(self, first: usize, count: usize) -> Parsed<u64> {
        Ok(self.slice(first, count)?.iter().fold(0, |sum, &octet| sum << 8 | u64::from(octet)))
    }

    pub fn octet(self, place: usize) -> Parsed<u8> {
        Ok(self.slice(place, 1)?[0])
    }

    pub fn count(self, first: usize, count: usize) -> Parsed<usize> {
        Ok(self.unsigned(first, count)? as usize)
    }

    /// The first bit is the sign, and the others are the size.
    pub fn signed(self, first: usize, count: usize) -> Parsed<f64> {
        let (bits, sign) = (self.unsigned(first, count)?, 1 << (8 * count - 1));
        Ok(if bits & sign == 0 { bits as f64 } else { 0.0 - (bits - sign) as f64 })
    }

    /// A number is missing if all its bits are set.
    pub fn is_missing(self, first: usize, count: usize) -> Parsed<bool> {
        Ok(self.slice(first, count)?.iter().all(|&octet| octet == u8::MAX))
    }

    /// A power of ten to divide by, and then four octets. 0 if those are missing.
    pub fn scaled(self, first: usize) -> Parsed<f64> {
        let digits = if self.is_missing(first, 1)? { 0.0 } else { self.signed(first, 1)? };
        let value = if self.is_missing(first + 1, 4)? { 0.0 } else { self.signed(first + 1, 4)? };
        Ok(if digits < 0.0 { value * 10f64.powf(-digits) } else { value / 10f64.powf(digits) })
    }

    pub fn ieee(self, first: usize) -> Parsed<f64> {
        Ok(f32::from_bits(self.unsigned(first, 4)? as u32).into())
    }

    /// A sign, a power of 16 with a bias of 64, and a fraction of 24 bits.
    pub fn ibm(self, first: usize) -> Parsed<f64> {
        let (head, fraction) = (self.octet(first)?, self.unsigned(first + 1, 3)? as f64);
        let size = fraction * 16f64.powi(i32::from(head & 0x7f) - 64 - 6);
        Ok(if head & 0x80 == 0 { size } else { -size })
    }
}
