//! Walks through a file's messages, and reads their headers alone.

use std::collections::HashMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use super::geometry::Geometry;
use super::header::{Header, Product};
use super::octets::{Octets, Parsed};
use super::unpack::{Bitmap, Packed, Packing};
use super::{edition1, edition2};
use crate::Result;
use crate::error::bad_input;

/// No section but the bitmap and the data is longer.
const LONGEST_HEADER: u64 = 1 << 20;
/// Bulletins and archives put all sorts of things between messages. But more octets than this that end as a message does were one.
const SHORTEST_MESSAGE: usize = 100;
const END: [u8; 4] = *b"7777";

/// Whether a message begins within the first bytes of a file.
pub fn begins_within(start: &[u8]) -> bool {
    start.windows(8).any(is_indicator)
}

fn is_indicator(octets: &[u8]) -> bool {
    matches!(octets, [b'G', b'R', b'I', b'B', _, _, _, 1 | 2])
}

pub fn damaged(path: &Path, number: usize, why: &str) -> crate::Error {
    let path = path.display();
    bad_input!(
        "{path} is truncated or damaged in its GRIB message {number}: fetch it again ({why})"
    )
}

/// Those of all its fields that are values of the weather.
pub fn headers(path: &Path) -> Result<Vec<Header>> {
    let cannot_read = |error| bad_input!("cannot read {}: {error}", path.display());
    let file = File::open(path).map_err(cannot_read)?;
    let mut walk = Walk {
        length: file.metadata().map_err(cannot_read)?.len(),
        reader: BufReader::with_capacity(2048, file),
        place: 0,
        path: path.into(),
        number: 0,
        grids: HashMap::new(),
        headers: Vec::new(),
    };
    while walk.take_message().map_err(|why| damaged(path, walk.number, &why))? {}
    Ok(walk.headers)
}

struct Walk {
    reader: BufReader<File>,
    /// The file's, and where the reader is in it.
    length: u64,
    place: u64,
    path: Arc<Path>,
    /// Of the message at hand.
    number: usize,
    /// By their sections.
    grids: HashMap<Vec<u8>, Arc<Geometry>>,
    headers: Vec<Header>,
}

impl Walk {
    fn go_to(&mut self, place: u64) -> Parsed<()> {
        let way = place as i64 - std::mem::replace(&mut self.place, place) as i64;
        self.reader.seek_relative(way).map_err(|error| error.to_string())
    }

    fn read(&mut self, first: u64, count: u64) -> Parsed<Vec<u8>> {
        if first.saturating_add(count) > self.length {
            return Err("the file ends within it".into());
        }
        if count > LONGEST_HEADER {
            return Err(format!("a section of its header claims {count} octets"));
        }
        let mut octets = vec![0; count as usize];
        self.go_to(first)?;
        self.reader.read_exact(&mut octets).map_err(|error| error.to_string())?;
        self.place += count;
        Ok(octets)
    }

    fn number_at(&mut self, first: u64, count: usize) -> Parsed<u64> {
        Octets(&self.read(first, count as u64)?).unsigned(1, count)
    }

    /// Gives whether there was another.
    fn take_message(&mut self) -> Parsed<bool> {
        self.number += 1;
        let (mut last, mut between) = ([0; 8], 0);
        while !is_indicator(&last) {
            let buffer = self.reader.fill_buf().map_err(|error| error.to_string())?;
            let Some(&octet) = buffer.first() else {
                let has_begun = last.windows(4).any(|word| word == b"GRIB");
                return if has_begun { Err("the file ends within it".into()) } else { Ok(false) };
            };
            self.reader.consume(1);
            last.rotate_left(1);
            (last[7], self.place) = (octet, self.place + 1);
            between += usize::from(octet != 0);
            if between > SHORTEST_MESSAGE && last.ends_with(&END) {
                return Err("it does not begin with `GRIB`".into());
            }
        }
        let start = self.place - 8;
        let end = if last[7] == 1 { self.edition1(start)? } else { self.edition2(start, last[6])? };
        self.go_to(end).map(|()| true)
    }

    /// Gives the place of a message's last four octets.
    fn check_end(&mut self, start: u64, length: u64) -> Parsed<u64> {
        let last = start.saturating_add(length.max(20) - 4);
        if self.read(last, 4)? == END {
            Ok(last)
        } else {
            Err("it does not end with `7777`".into())
        }
    }

    fn add(
        &mut self,
        product: Option<Product>,
        grid: &[u8],
        parse: fn(Octets) -> Parsed<Geometry>,
        packed: Packed,
    ) -> Parsed<()> {
        let Some(mut product) = product else { return Ok(()) };
        if !self.grids.contains_key(grid) {
            self.grids.insert(grid.into(), Arc::new(parse(Octets(grid))?));
        }
        let before = self.headers.last().map(|own| &own.product.coefficients);
        if let Some(same) = before.filter(|own| **own == product.coefficients) {
            product.coefficients = same.clone();
        }
        let (file, geometry) = (self.path.clone(), self.grids[grid].clone());
        self.headers.push(Header { file, number: self.number, product, geometry, packed });
        Ok(())
    }

    /// Gives where the message ends.
    fn edition1(&mut self, start: u64) -> Parsed<u64> {
        let mut next = start + 8;
        let mut section = |walk: &mut Self| -> Parsed<Range<u64>> {
            let first = next;
            next += walk.number_at(first, 3)?.max(6);
            Ok(first..next)
        };
        let whole = |walk: &mut Self, own: Range<u64>| walk.read(own.start, own.end - own.start);
        let product = section(self).and_then(|own| whole(self, own))?;
        let flags = Octets(&product).octet(8)?;
        let grid = (flags & 0x80 != 0).then(|| section(self).and_then(|own| whole(self, own)));
        let grid = grid.transpose()?.unwrap_or_default();
        let bitmap = match (flags & 0x40 != 0).then(|| section(self)).transpose()? {
            None => Bitmap::None,
            Some(own) if self.number_at(own.start + 4, 2)? == 0 => {
                Bitmap::At(own.start + 6..own.end)
            }
            Some(_) => Bitmap::Predefined,
        };
        let data = section(self)?.start;
        // ECMWF counts a long message in units of 120 octets, and puts what that overshoots in the data's length.
        let length = match [self.number_at(start + 4, 3)?, self.number_at(data, 3)?] {
            [length @ (0x80_0000..), over @ (..120)] => {
                (120 * (length - 0x80_0000) + 4).saturating_sub(over)
            }
            [length, _] => length,
        };
        let last = self.check_end(start, length)?;
        if last < data + 11 {
            return Err("its sections are longer than it is".into());
        }
        let decimal_scale = Octets(&product).signed(27, 2)? as i16;
        let packing = Packing::Edition1 { head: self.read(data, 11)?, decimal_scale };
        self.add(
            edition1::product(Octets(&product), Octets(&grid))?,
            &grid,
            edition1::geometry,
            Packed { packing, bitmap, data: data..last },
        )?;
        Ok(last + 4)
    }

    /// Each data section ends a field, which has the other sections that came last.
    fn edition2(&mut self, start: u64, discipline: u8) -> Parsed<u64> {
        let length = self.number_at(start + 8, 8)?;
        let (last, mut first) = (self.check_end(start, length)?, start + 16);
        let mut sections: [Vec<u8>; 6] = Default::default();
        let (mut bitmap, mut last_bitmap, mut before) = (Bitmap::None, None, 0);
        while first < last {
            let (length, number) = (self.number_at(first, 4)?, self.number_at(first + 4, 1)?);
            let is_in_order = match before {
                1 => matches!(number, 2 | 3),
                7 => matches!(number, 2..=4),
                _ => number == before + 1,
            };
            if length < 5 + u64::from(number == 6) || first + length > last || !is_in_order {
                return Err("its sections do not follow each other".into());
            }
            match number {
                2 => {}
                6 => {
                    bitmap = match self.number_at(first + 5, 1)? {
                        0 => Bitmap::At(last_bitmap.insert(first + 6..first + length).clone()),
                        254 => Bitmap::At(last_bitmap.clone().ok_or("it lacks its bitmap")?),
                        255 => Bitmap::None,
                        _ => Bitmap::Predefined,
                    }
                }
                7 => {
                    let product =
                        edition2::product(discipline, [1, 3, 4].map(|k| Octets(&sections[k])));
                    let (packing, data) =
                        (Packing::Edition2(sections[5].clone()), first..first + length);
                    let packed = Packed { packing, bitmap: bitmap.clone(), data };
                    self.add(product?, &sections[3], edition2::geometry, packed)?;
                }
                _ => sections[number as usize] = self.read(first, length)?,
            }
            (first, before) = (first + length, number);
        }
        if before == 7 { Ok(last + 4) } else { Err("it has no data".into()) }
    }
}
