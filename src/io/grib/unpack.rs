//! A field's values, in the order in which they are scanned. They are those that ecCodes gives, bit for bit.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use grib_reader::data::{DataRepresentation, ScaledPackingParams, decode_field};
use grib_reader::grib1::{BinaryDataSection, decode_simple_field};

use super::groups;
use super::octets::{Octets, Parsed};

/// In octets. Edition 1 pads a section to an even length, and a long message to a multiple of 120.
const MOST_PADDING: usize = 124;

/// Where a field's values are in its file, and how they are packed.
pub struct Packed {
    pub packing: Packing,
    pub bitmap: Bitmap,
    /// The whole section.
    pub data: Range<u64>,
}

#[derive(PartialEq, Eq)]
pub enum Packing {
    /// In edition 1: the first octets of the data's section, and the power of ten that the values were multiplied by.
    Edition1 { head: Vec<u8>, decimal_scale: i16 },
    /// Section 5.
    Edition2(Vec<u8>),
}

/// It has a bit for each point, which is set if that has a value.
#[derive(Clone)]
pub enum Bitmap {
    None,
    At(Range<u64>),
    /// One that only its centre has.
    Predefined,
}

impl Packed {
    /// Whether it is a copy of another, octet for octet. Each is in the file at its path.
    pub fn is_copy_of(&self, path: &Path, (other, other_path): (&Self, &Path)) -> bool {
        let octets = |own: &Self, path| -> Parsed<_> {
            Ok((own.read_bitmap(path)?, read(path, &own.data)?))
        };
        self.packing == other.packing && octets(self, path) == octets(other, other_path)
    }

    fn read_bitmap(&self, path: &Path) -> Parsed<Option<Vec<u8>>> {
        if let Bitmap::At(range) = &self.bitmap { read(path, range).map(Some) } else { Ok(None) }
    }

    /// What it is packed with, if that cannot be read.
    pub fn unreadable(&self) -> Option<String> {
        match (&self.packing, &self.bitmap) {
            (_, Bitmap::Predefined) => Some("a bitmap that is not in the file".into()),
            (Packing::Edition1 { head, .. }, _) => {
                (head[3] & 0xd0 != 0).then(|| "second-order packing".into())
            }
            (Packing::Edition2(section), _) => match Octets(section).unsigned(10, 2).ok()? {
                0 | 2 | 3 | 4 | 40 | 41 | 42 => None,
                template => Some(format!("template 5.{template}")),
            },
        }
    }

    /// For a grid of so many points. Missing ones are NaN.
    pub fn values(&self, path: &Path, points: usize) -> Parsed<Vec<f64>> {
        let bitmap = self.read_bitmap(path)?;
        let has_value =
            |bitmap: &[u8], point: usize| bitmap[point / 8] & (0x80 >> (point % 8)) != 0;
        let count = match &bitmap {
            Some(bitmap) if bitmap.len() < points.div_ceil(8) => {
                return Err("its bitmap is too short".into());
            }
            Some(bitmap) => (0..points).filter(|&point| has_value(bitmap, point)).count(),
            None => points,
        };
        let values = match &self.packing {
            _ if count == 0 => Vec::new(),
            Packing::Edition1 { head, decimal_scale } => {
                in_edition1(head, *decimal_scale, &read(path, &self.data)?, count)?
            }
            Packing::Edition2(section) => in_edition2(section, &read(path, &self.data)?, count)?,
        };
        let Some(bitmap) = bitmap else { return Ok(values) };
        let mut values = values.into_iter();
        let at =
            |point| has_value(&bitmap, point).then(|| values.next()).flatten().unwrap_or(f64::NAN);
        Ok((0..points).map(at).collect())
    }
}

fn read(path: &Path, range: &Range<u64>) -> Parsed<Vec<u8>> {
    let mut octets = vec![0; (range.end - range.start) as usize];
    let done = File::open(path).and_then(|mut file| {
        file.seek(SeekFrom::Start(range.start))?;
        file.read_exact(&mut octets)
    });
    done.map(|()| octets).map_err(|error| error.to_string())
}

fn misfit<T>(count: usize) -> Parsed<T> {
    Err(format!("its data do not fit its {count} points"))
}

/// Refuses more octets than so many values of a fixed width fill: that width is then damaged. The decoder refuses fewer.
fn check_length(payload: &[u8], bits: usize, count: usize) -> Parsed<()> {
    if payload.len() > (bits * count).div_ceil(8) + MOST_PADDING { misfit(count) } else { Ok(()) }
}

fn in_edition1(head: &[u8], decimal_scale: i16, data: &[u8], count: usize) -> Parsed<Vec<f64>> {
    if !data.starts_with(head) {
        return Err("it has changed during the run".into());
    }
    let (section, representation) =
        BinaryDataSection::parse(data, 0, count).map_err(|own| own.to_string())?;
    let (bits, payload) = (usize::from(section.bits_per_value), &data[head.len()..]);
    check_length(payload, bits, count)?;
    if bits == 0 {
        return Ok(vec![Octets(data).ibm(7)?; count]);
    }
    let values = decode_simple_field(payload, &representation, None, count);
    divided(values.map_err(|own| own.to_string())?, decimal_scale.into())
}

fn in_edition2(section: &[u8], data: &[u8], count: usize) -> Parsed<Vec<f64>> {
    let (own, mut plain) = (Octets(section), section.to_vec());
    if own.count(6, 4)? != count {
        return misfit(count);
    }
    let (template, mut decimal_scale) = (own.unsigned(10, 2)?, 0.0);
    match template {
        0 => check_length(&data[5..], own.count(20, 1)?, count)?,
        4 => check_length(&data[5..], 32 * own.count(12, 1)?, count)?,
        _ => {}
    }
    if template != 4 {
        let is_constant = match template {
            2 | 3 => own.count(32, 4)? == 0 || (own.octet(20)? == 0 && data.len() <= 5),
            _ => own.octet(20)? == 0,
        };
        // The encoders of NCEP and ECMWF do not scale a constant.
        if is_constant {
            return Ok(vec![own.ieee(12)?; count]);
        }
        decimal_scale = own.signed(18, 2)?;
        plain[17..19].fill(0);
    }
    if matches!(template, 2 | 3) {
        if own.count(32, 4)? > count {
            return misfit(count);
        }
        let has_missing_values = own.octet(23)? != 0;
        if !has_missing_values {
            return divided(groups::unpack(own, &data[5..], count)?, decimal_scale);
        }
        // ecCodes can write differences of order 0, which are none. The crate's decoder refuses those.
        if template == 3 && own.unsigned(48, 2)? == 0 {
            plain[10] = 2;
        }
    }
    if template == 41 {
        // The decoder wants the bits that the picture has, and ecCodes declares only those that it uses.
        let picture = Octets(data.get(5..).unwrap_or_default());
        let channels = [1, 1, 3, 1, 2, 1, 4].get(picture.count(26, 1)?).unwrap_or(&1);
        plain[19] = picture.octet(25)?.saturating_mul(*channels);
    }
    let values = match DataRepresentation::parse(&plain).map_err(|own| own.to_string())? {
        DataRepresentation::Jpeg2000Packing(own) => jpeg2000(&own.packing, &data[5..])?,
        other => decode_field(data, &other, None, count).map_err(|own| own.to_string())?,
    };
    divided(values, decimal_scale)
}

fn jpeg2000(packing: &ScaledPackingParams, stream: &[u8]) -> Parsed<Vec<f64>> {
    let settings = hayro_jpeg2000::DecodeSettings { strict: true, ..Default::default() };
    let image = hayro_jpeg2000::Image::new(stream, &settings).map_err(|own| own.to_string())?;
    let points = image.width() as usize * image.height() as usize;
    if points != packing.encoded_values || image.color_space().num_channels() != 1 {
        return misfit(packing.encoded_values);
    }
    let mut context = hayro_jpeg2000::DecoderContext::default();
    let decoded = image.decode(&mut context).map_err(|own| own.to_string())?;
    let (reference, unit) =
        (f64::from(packing.reference_value), 2f64.powi(packing.binary_scale.into()));
    match decoded.components() {
        [grey] if grey.samples().len() == points => {
            // Lossy compression gives fractions.
            Ok(grey
                .samples()
                .iter()
                .map(|&own| reference + unit * f64::from(own.round().max(0.0)))
                .collect())
        }
        _ => misfit(points),
    }
}

/// By a power of ten, with the rounding of ecCodes.
fn divided(mut values: Vec<f64>, digits: f64) -> Parsed<Vec<f64>> {
    if digits.abs() > 100.0 {
        return Err(format!("its values are scaled by 10 to the power {digits}"));
    }
    let step = |factor: f64, _| if digits > 0.0 { factor / 10.0 } else { factor * 10.0 };
    let factor = (0..digits.abs() as u32).fold(1.0, step);
    if factor != 1.0 {
        values.iter_mut().for_each(|value| *value *= factor);
    }
    Ok(values)
}
