//! The compression filters of NetCDF-4 that the reader lacks. It has deflate, szip and LZ4 itself.

use std::io::Read;

use hdf5_reader::FilterRegistry;
use hdf5_reader::error::Error;
use hdf5_reader::filters::FILTER_SHUFFLE;

use crate::simd::at_full_width;

/// No chunk may unpack to more than this.
const LARGEST: usize = 1 << 31;

type Filter = fn(&[u8]) -> Option<Vec<u8>>;

/// By the numbers that The HDF Group has registered.
pub fn registry() -> FilterRegistry {
    let filters: [(u16, &str, Filter); 4] = [
        (307, "bzip2", |packed| drain(bzip2::read::BzDecoder::new(packed))),
        (32000, "LZF", |packed| lempel_ziv(packed, false)),
        (32001, "Blosc", blosc),
        (32015, "zstd", zstd),
    ];
    let mut registry = FilterRegistry::new();
    for (id, name, filter) in filters {
        let broken = move || Error::FilterError(format!("a {name} chunk cannot be unpacked"));
        registry.register(
            id,
            Box::new(move |_, packed, _| match id {
                32001 if packed.get(2).is_some_and(|flags| flags >> 5 == SNAPPY) => {
                    Err(Error::UnsupportedFilter("Blosc with Snappy".into()))
                }
                _ => filter(packed).ok_or_else(broken),
            }),
        );
    }
    // The reader has its own, at a third of the speed.
    registry
        .register(FILTER_SHUFFLE, Box::new(|_, shuffled, width| Ok(unshuffled(shuffled, width))));
    registry
}

/// Numbers of some width, from all their first bytes, then all their second bytes, and so on.
fn unshuffled(shuffled: &[u8], width: usize) -> Vec<u8> {
    let count = shuffled.len() / width.max(1);
    let plane = |byte: usize| &shuffled[byte * count..][..count];
    let mut bytes = Vec::with_capacity(shuffled.len());
    // Short runs stay in the cache from being zeroed to being filled.
    for first in (0..count).step_by(2048) {
        bytes.resize(width * count.min(first + 2048), 0);
        let numbers = &mut bytes[width * first..];
        match width {
            2 => interleave([0, 1].map(|byte| &plane(byte)[first..]), numbers),
            4 => interleave([0, 1, 2, 3].map(|byte| &plane(byte)[first..]), numbers),
            _ => {
                for byte in 0..width {
                    let places = numbers[byte..].iter_mut().step_by(width);
                    places.zip(&plane(byte)[first..]).for_each(|(place, &value)| *place = value);
                }
            }
        }
    }
    bytes.extend(&shuffled[bytes.len()..]);
    bytes
}

/// A width that the compiler knows lets it do this in vectors.
fn interleave<const WIDTH: usize>(planes: [&[u8]; WIDTH], numbers: &mut [u8]) {
    at_full_width(
        #[inline(always)]
        || {
            let numbers = numbers.as_chunks_mut::<WIDTH>().0;
            let planes = planes.map(|plane| &plane[..numbers.len()]);
            for (k, number) in numbers.iter_mut().enumerate() {
                *number = planes.map(|plane| plane[k]);
            }
        },
    );
}

fn drain(reader: impl Read) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.take(LARGEST as u64).read_to_end(&mut bytes).ok().map(|_| bytes)
}

fn zstd(packed: &[u8]) -> Option<Vec<u8>> {
    drain(ruzstd::decoding::StreamingDecoder::new(packed).ok()?)
}

/// LZF, or BloscLZ, which adds longer and further matches to it. A control byte starts either a run
/// of literals or a copy from earlier output.
fn lempel_ziv(mut packed: &[u8], blosc: bool) -> Option<Vec<u8>> {
    let (mut out, mut mask) = (Vec::new(), if blosc { 31 } else { 255 });
    while let Some(&control) = packed.split_off_first() {
        // The top of BloscLZ's first byte is its version.
        let control = usize::from(control & std::mem::replace(&mut mask, 255));
        if control < 32 {
            out.extend(packed.split_off(..=control)?);
            continue;
        }
        let mut next = || packed.split_off_first().map(|&byte| usize::from(byte));
        let (mut length, mut more) = ((control >> 5) + 2, control >> 5 == 7);
        while more {
            let extra = next()?;
            (length, more) = (length + extra, blosc && extra == 255);
        }
        let mut distance = (control & 31) << 8 | next()?;
        if blosc && distance == 8191 {
            distance += next()? << 8 | next()?;
        }
        let from = out.len().checked_sub(distance + 1).filter(|_| out.len() + length < LARGEST)?;
        (from..from + length).for_each(|at| out.push(out[at]));
    }
    Some(out)
}

const SNAPPY: u8 = 2;

/// A Blosc 1 frame: a header, the offsets of its blocks, and the blocks. Each block is shuffled, and
/// then compressed whole, or as one stream for each byte of a number.
fn blosc(frame: &[u8]) -> Option<Vec<u8>> {
    let word = |at: usize| Some(u32::from_le_bytes(*frame.get(at..)?.first_chunk()?) as usize);
    let (flags, width, size, block) =
        (*frame.get(2)?, usize::from(*frame.get(3)?), word(4)?, word(8)?);
    let [by_bytes, plain, by_bits, _, whole] = [0, 1, 2, 3, 4].map(|bit| flags >> bit & 1 == 1);
    if plain {
        return Some(frame.get(16..16 + size)?.to_vec());
    }
    if block == 0 || width == 0 || size >= LARGEST {
        return None;
    }
    let mut out = Vec::new();
    for (index, first) in (0..size).step_by(block).enumerate() {
        let (length, mut at) = (block.min(size - first), word(16 + 4 * index)?);
        let splits = !whole && length == block && width <= 16 && block / width >= 128;
        let (streams, mut shuffled) = (if splits { width } else { 1 }, Vec::new());
        for _ in 0..streams {
            let packed = frame.get(at + 4..)?.get(..word(at)?)?;
            shuffled.extend(match flags >> 5 {
                _ if packed.len() == length / streams => packed.to_vec(),
                0 => lempel_ziv(packed, true)?,
                1 => lz4_flex::decompress(packed, length / streams).ok()?,
                3 => drain(flate2::read::ZlibDecoder::new(packed))?,
                4 => zstd(packed)?,
                _ => return None,
            });
            at += 4 + packed.len();
        }
        let (count, shuffled) = (length / width, (shuffled.len() == length).then_some(shuffled)?);
        if by_bytes {
            out.extend(unshuffled(&shuffled, width));
            continue;
        }
        let bit = |number: usize, plane: usize| {
            shuffled[(plane * count + number) / 8] >> (number % 8) & 1
        };
        out.extend((0..length).map(|k| match (k / width, k % width) {
            (number, byte) if number < count && by_bits && count % 8 == 0 => {
                (0..8).map(|plane| bit(number, 8 * byte + plane) << plane).sum()
            }
            _ => shuffled[k],
        }));
    }
    Some(out)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shuffled_numbers_of_any_width_come_back() {
        let mut random = fastrand::Rng::with_seed(13);
        for (width, length) in [(1, 9), (2, 9001), (4, 3), (4, 20_002), (8, 30_005)] {
            let bytes: Vec<_> = (0..length).map(|_| random.u8(..)).collect();
            let (numbers, rest) = bytes.split_at(length / width * width);
            let planes = (0..width).flat_map(|byte| numbers.iter().skip(byte).step_by(width));
            let shuffled: Vec<_> = planes.chain(rest).copied().collect();
            assert_eq!(unshuffled(&shuffled, width), bytes);
        }
    }

    /// `tests/files/test_values.py` reads what the real libraries wrote.
    #[test]
    fn damaged_chunks_never_panic() {
        let mut random = fastrand::Rng::with_seed(12);
        let mut unpacked = 0;
        for _ in 0..50_000 {
            let small = |_| if random.bool() { random.u8(..) } else { random.u8(..24) };
            let mut frame: Vec<u8> = (0..64).map(small).collect();
            [5, 6, 7, 9, 10, 11, 17, 18, 19].into_iter().for_each(|at| frame[at] = 0);
            let results = [blosc(&frame), lempel_ziv(&frame, true), lempel_ziv(&frame, false)];
            unpacked += results.iter().flatten().count();
        }
        assert!(unpacked > 1000, "{unpacked}");
    }
}
