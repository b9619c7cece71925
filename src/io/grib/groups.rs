//! Complex packing, which is NCEP's: templates 5.2 and 5.3, without values that stand for missing ones.
//!
//! The values come in groups, each with a least value and a width of its own. In 5.3 they are the first or the second
//! differences of the field. `grib-reader` decodes this too, but takes twice as long as ecCodes.

use super::octets::{Octets, Parsed};

/// In bits, of any one number.
const WIDEST: u64 = 32;

struct Bits {
    /// With eight more, so that any number lies within one load.
    octets: Vec<u8>,
    /// Both in bits.
    place: u64,
    length: u64,
}

impl Bits {
    fn new(octets: &[u8]) -> Self {
        Self { octets: [octets, &[0; 8]].concat(), place: 0, length: 8 * octets.len() as u64 }
    }

    /// The next so many numbers of some width.
    fn take(&mut self, count: u64, width: u64) -> Parsed<impl Iterator<Item = u64>> {
        let first = self.place;
        self.place = first.saturating_add(count.saturating_mul(width));
        if width > WIDEST || self.place > self.length {
            return Err("its groups do not fit its data".into());
        }
        let octets = &self.octets;
        Ok((0..count).map(move |k| {
            let place = first + k * width;
            let word = octets[(place / 8) as usize..]
                .first_chunk()
                .map_or(0, |own| u64::from_be_bytes(*own));
            // In two shifts, since one of 64 bits would overflow.
            word << (place % 8) >> 1 >> (63 - width)
        }))
    }

    /// The same, and then on to the next whole octet.
    fn list(&mut self, count: u64, width: u64) -> Parsed<Vec<u64>> {
        let numbers = self.take(count, width)?.collect();
        self.place = self.place.next_multiple_of(8);
        Ok(numbers)
    }
}

/// So many values from section 5 and the `payload` of section 7, before they are divided by their power of ten.
pub fn unpack(section: Octets, payload: &[u8], count: usize) -> Parsed<Vec<f64>> {
    let mut bits = Bits::new(payload);
    let order = if section.unsigned(10, 2)? == 3 { section.count(48, 1)? } else { 0 };
    let (firsts, least_difference) = match order {
        0 => (Vec::new(), 0),
        1 | 2 => {
            let width = 8 * section.unsigned(49, 1)?;
            let mut firsts = bits.list(order as u64 + 1, width)?;
            let (least, sign) = (firsts.pop().unwrap_or(0), (1 << width) / 2);
            (firsts, if least & sign == 0 { least as i64 } else { -((least - sign) as i64) })
        }
        _ => return Err(format!("it has differences of order {order}")),
    };

    let mut numbers = in_groups(section, &mut bits, least_difference, count)?;
    numbers.iter_mut().zip(firsts).for_each(|(own, first)| *own = first as i64);
    // The sums wrap only in a damaged message.
    if let Some((firsts, others)) = numbers.split_at_mut_checked(order).filter(|_| order > 0) {
        let (mut last, mut slope) = (firsts[order - 1], firsts[order - 1] - firsts[0]);
        for own in others {
            slope = if order == 2 { slope.wrapping_add(*own) } else { *own };
            last = last.wrapping_add(slope);
            *own = last;
        }
    }
    let (reference, unit) = (section.ieee(12)?, 2f64.powi(section.signed(16, 2)? as i32));
    Ok(numbers.into_iter().map(|own| reference + unit * own as f64).collect())
}

/// So many numbers, each with its group's least value and an `offset` added.
fn in_groups(section: Octets, bits: &mut Bits, offset: i64, count: usize) -> Parsed<Vec<i64>> {
    let groups = section.unsigned(32, 4)?;
    let misfit = || format!("its groups do not fit its {count} points");
    if groups > count as u64 {
        return Err(misfit());
    }
    let leasts = bits.list(groups, section.unsigned(20, 1)?)?;
    let widths = bits.list(groups, section.unsigned(37, 1)?)?;
    let mut lengths = bits.list(groups, section.unsigned(47, 1)?)?;
    let (narrowest, shortest, step) =
        (section.unsigned(36, 1)?, section.unsigned(38, 4)?, section.unsigned(42, 1)?);
    lengths.iter_mut().for_each(|own| *own = shortest + step * *own);
    if let Some(last) = lengths.last_mut() {
        *last = section.unsigned(43, 4)?;
    }
    if lengths.iter().fold(0, |sum: u64, &own| sum.saturating_add(own)) != count as u64 {
        return Err(misfit());
    }
    let mut numbers = Vec::with_capacity(count);
    for ((least, width), length) in leasts.into_iter().zip(widths).zip(lengths) {
        numbers
            .extend(bits.take(length, narrowest + width)?.map(|own| (least + own) as i64 + offset));
    }
    Ok(numbers)
}
