//! What a stored number stands for: its sign, whether it is missing, and its unpacked value.

use super::variable::{Attribute, Storage, Variable};
use crate::simd::at_full_width;

const ANYTHING: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

#[derive(Clone, Debug)]
pub struct Encoding {
    /// The range of an integer type, with the sign that `_Unsigned` gives it.
    integers: Option<[f64; 2]>,
    fills: Vec<f64>,
    /// In stored numbers.
    valid: [f64; 2],
    scale: f64,
    offset: f64,
    is_decoded: bool,
}

/// An integer type's bits, and whether it is unsigned.
fn integer(storage: Storage) -> Option<(i32, bool)> {
    match storage {
        Storage::Signed(bits) => Some((bits, false)),
        Storage::Unsigned(bits) => Some((bits, true)),
        _ => None,
    }
}

/// What NetCDF leaves where nothing was written. Bytes have no number to spare for that.
fn default_fill(storage: Storage) -> Option<f64> {
    Some(match storage {
        Storage::Signed(16) => -32767.0,
        Storage::Unsigned(16) => 65535.0,
        Storage::Signed(32) => -2_147_483_647.0,
        Storage::Unsigned(32) => 4_294_967_295.0,
        Storage::Signed(64) => i64::MIN as f64,
        Storage::Unsigned(64) => u64::MAX as f64,
        Storage::Single | Storage::Double => 15.0 * 2f64.powi(119),
        _ => return None,
    })
}

impl Encoding {
    /// For a coordinate. Those often stray from the valid range that they declare.
    pub fn of_coordinate(variable: &Variable) -> Self {
        Self { valid: ANYTHING, ..Self::of(variable) }
    }

    pub fn of(variable: &Variable) -> Self {
        let number = |name, default| variable.number(name).unwrap_or(default);
        let declared = variable.text("_Unsigned").parse::<bool>().ok();
        let kind = integer(variable.storage);
        let integers = kind.map(|(bits, unsigned)| match declared.unwrap_or(unsigned) {
            true => [0.0, 2f64.powi(bits)],
            false => [-2f64.powi(bits - 1), 2f64.powi(bits - 1)],
        });
        let (scale, offset) = (number("scale_factor", 1.0), number("add_offset", 0.0));
        let (fills, is_decoded) = (Vec::new(), variable.is_decoded);
        let mut encoding = Self { integers, fills, valid: ANYTHING, scale, offset, is_decoded };

        let mut fills = variable.numbers("_FillValue");
        // Under another sign, the default lies in the midst of the data.
        if fills.is_empty() && kind.zip(declared).is_none_or(|((_, own), declared)| own == declared)
        {
            fills.extend(default_fill(variable.storage));
        }
        fills.extend(variable.numbers("missing_value"));
        encoding.fills = fills.into_iter().map(|fill| encoding.as_stored(variable, fill)).collect();
        for name in ["valid_range", "valid_min", "valid_max"] {
            let [low, high] = encoding.valid_by(variable, name);
            encoding.valid = [encoding.valid[0].max(low), encoding.valid[1].min(high)];
        }
        encoding
    }

    /// An attribute's number as the data would hold it. It is often declared in another type.
    fn as_stored(&self, variable: &Variable, number: f64) -> f64 {
        match variable.storage {
            Storage::Single => (number as f32).into(),
            _ if variable.attribute("_Unsigned").is_some() => self.signed(number),
            _ => number,
        }
    }

    /// The range of stored numbers that one attribute allows.
    fn valid_by(&self, variable: &Variable, name: &str) -> [f64; 2] {
        let given = variable.numbers(name);
        let bounds = match (name, &given[..]) {
            ("valid_range", &[low, high]) => [low, high],
            ("valid_min", &[low]) => [low, f64::INFINITY],
            ("valid_max", &[high]) => [f64::NEG_INFINITY, high],
            _ => return ANYTHING,
        };
        let [low, high] = if self.is_unpacked(variable, name, &given) {
            // Packing rounds a value on the bound to either side of it.
            let [a, b] = bounds.map(|bound| (bound - self.offset) / self.scale);
            [a.min(b) - 0.5, a.max(b) + 0.5]
        } else {
            bounds.map(|bound| self.as_stored(variable, bound))
        };
        if low <= high { [low, high] } else { ANYTHING }
    }

    /// CF wants bounds in the packed type, but NCEP's files and others give floats in the unpacked
    /// units. Floats count as those, unless they only make sense as packed numbers.
    fn is_unpacked(&self, variable: &Variable, name: &str, bounds: &[f64]) -> bool {
        let floats = matches!(variable.attribute(name), Some(Attribute::Floats(_)));
        let Some([low, high]) = self.integers.filter(|_| floats) else { return false };
        let size = bounds.iter().fold(0.0f64, |size, bound| size.max(bound.abs()));
        let [a, b] = [low, high].map(|end| (end * self.scale + self.offset).abs());
        size < (high - low) / 64.0 || size < 2.0 * a.max(b) || size > high
    }

    /// The same bits, read with the right sign.
    fn signed(&self, stored: f64) -> f64 {
        match self.integers {
            Some([low, high]) if stored < low => stored + (high - low),
            Some([low, high]) if stored >= high && low < 0.0 => stored - (high - low),
            _ => stored,
        }
    }

    /// The stored number behind a value that another reader has unpacked, perhaps in f32. A value that
    /// has been changed since lies between whole numbers, and stays there.
    fn repacked(&self, value: f64) -> f64 {
        let stored = (value - self.offset) / self.scale;
        let rounding = 2.0 * f64::from(f32::EPSILON) * (value.abs() + self.offset.abs());
        let is_whole = ((stored - stored.round()) * self.scale).abs() <= rounding;
        if self.integers.is_some() && is_whole { stored.round() } else { stored }
    }

    /// How far packing may have moved a value.
    pub fn rounding(&self) -> f64 {
        // Without an offset, zero has a stored number of its own.
        if self.integers.is_some() && self.offset != 0.0 { 0.51 * self.scale.abs() } else { 0.0 }
    }

    /// Turns stored numbers into values times a factor, and into NaN where they are missing.
    pub fn decode(&self, stored: &mut [f64], factor: f64) {
        at_full_width(
            #[inline(always)]
            || self.decode_inlined(stored, factor),
        );
    }

    #[inline(always)]
    fn decode_inlined(&self, stored: &mut [f64], factor: f64) {
        let [low, high] = [self.valid[0].max(f64::MIN), self.valid[1].min(f64::MAX)];
        // Simple loops over a block that stays in the cache, which the compiler vectorises.
        for block in stored.chunks_mut(1024) {
            if self.is_decoded {
                block.iter_mut().for_each(|value| *value = self.repacked(*value));
            } else if self.integers.is_some() {
                block.iter_mut().for_each(|value| *value = self.signed(*value));
            }
            for &fill in self.fills.iter().filter(|fill| !fill.is_nan()) {
                block
                    .iter_mut()
                    .for_each(|value| *value = if *value == fill { f64::NAN } else { *value });
            }
            for value in block {
                let is_valid = (*value >= low) & (*value <= high);
                *value =
                    if is_valid { (*value * self.scale + self.offset) * factor } else { f64::NAN };
            }
        }
    }
}
