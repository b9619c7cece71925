//! What a stored number stands for: its sign, whether it is missing, and its unpacked value.

use netcdf_reader::{NcAttrValue, NcType, NcVariable};

use super::attributes::{attribute, numbers, text};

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
}

/// An integer type's bits, and whether it is unsigned.
fn integer(kind: &NcType) -> Option<(i32, bool)> {
    use NcType::*;
    let bits = match kind {
        Byte | UByte => 8,
        Short | UShort => 16,
        Int | UInt => 32,
        Int64 | UInt64 => 64,
        _ => return None,
    };
    Some((bits, matches!(kind, UByte | UShort | UInt | UInt64)))
}

/// What NetCDF leaves where nothing was written. Bytes have no number to spare for that.
fn default_fill(kind: &NcType) -> Option<f64> {
    Some(match kind {
        NcType::Short => -32767.0,
        NcType::UShort => 65535.0,
        NcType::Int => -2_147_483_647.0,
        NcType::UInt => 4_294_967_295.0,
        NcType::Int64 => i64::MIN as f64,
        NcType::UInt64 => u64::MAX as f64,
        NcType::Float | NcType::Double => 15.0 * 2f64.powi(119),
        _ => return None,
    })
}

impl Encoding {
    /// For a coordinate. Those often stray from the valid range that they declare.
    pub fn of_coordinate(variable: &NcVariable) -> Self {
        Self { valid: ANYTHING, ..Self::of(variable) }
    }

    pub fn of(variable: &NcVariable) -> Self {
        let number = |name, default| numbers(variable, name).first().copied().unwrap_or(default);
        let declared = text(variable, "_Unsigned").parse::<bool>().ok();
        let kind = integer(&variable.dtype);
        let integers = kind.map(|(bits, unsigned)| match declared.unwrap_or(unsigned) {
            true => [0.0, 2f64.powi(bits)],
            false => [-2f64.powi(bits - 1), 2f64.powi(bits - 1)],
        });
        let (scale, offset) = (number("scale_factor", 1.0), number("add_offset", 0.0));
        let mut encoding = Self { integers, fills: Vec::new(), valid: ANYTHING, scale, offset };

        let mut fills = numbers(variable, "_FillValue");
        // Under another sign, the default lies in the midst of the data.
        if fills.is_empty() && kind.zip(declared).is_none_or(|((_, own), declared)| own == declared)
        {
            fills.extend(default_fill(&variable.dtype));
        }
        fills.extend(numbers(variable, "missing_value"));
        encoding.fills = fills.into_iter().map(|fill| encoding.as_stored(variable, fill)).collect();
        for name in ["valid_range", "valid_min", "valid_max"] {
            let [low, high] = encoding.valid_by(variable, name);
            encoding.valid = [encoding.valid[0].max(low), encoding.valid[1].min(high)];
        }
        encoding
    }

    /// An attribute's number as the data would hold it. It is often declared in another type.
    fn as_stored(&self, variable: &NcVariable, number: f64) -> f64 {
        match variable.dtype {
            NcType::Float => (number as f32).into(),
            _ if attribute(variable, "_Unsigned").is_some() => self.signed(number),
            _ => number,
        }
    }

    /// The range of stored numbers that one attribute allows.
    fn valid_by(&self, variable: &NcVariable, name: &str) -> [f64; 2] {
        let given = numbers(variable, name);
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
    fn is_unpacked(&self, variable: &NcVariable, name: &str, bounds: &[f64]) -> bool {
        let floats = matches!(
            attribute(variable, name),
            Some(NcAttrValue::Floats(_) | NcAttrValue::Doubles(_))
        );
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

    /// Turns stored numbers into values times a factor, and into NaN where they are missing.
    pub fn decode(&self, stored: &mut [f64], factor: f64) {
        let [low, high] = [self.valid[0].max(f64::MIN), self.valid[1].min(f64::MAX)];
        // Simple loops over a block that stays in the cache, which the compiler vectorises.
        for block in stored.chunks_mut(1024) {
            if self.integers.is_some() {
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
