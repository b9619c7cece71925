//! Reading a text file, however an editor saved it.

use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};

use crate::Result;
use crate::error::{bad_input, require};

const LARGEST: u64 = 1 << 20;

/// UTF-8 or UTF-16, with or without a byte-order mark, and with any line ends. Bytes that are none
/// of these become U+FFFD, so that a comment in an old code page does no harm.
pub fn read(path: &Path) -> Result<String> {
    Ok(decode(&bytes(path, "a case file")?, |bytes| String::from_utf8_lossy(bytes).into_owned()))
}

/// The same in any encoding. One that had to be guessed draws a warning.
pub fn read_guessing(path: &Path, kind: &str, warnings: &mut Vec<String>) -> Result<String> {
    let bytes = bytes(path, kind)?;
    let is_workbook = bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0");
    require!(!is_workbook, "{} is a workbook, and not text: save it as CSV", path.display());
    Ok(decode(&bytes, |bytes| {
        let sound: usize = bytes
            .utf8_chunks()
            .map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count())
            .sum();
        if sound > 2 * bytes.utf8_chunks().count() {
            warnings.push(format!(
                "{} has a few bytes that are not UTF-8, and they are read as `\u{fffd}`",
                path.display()
            ));
            return String::from_utf8_lossy(bytes).into_owned();
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(bytes, true);
        // The detector does not know the old Macintosh, but its line ends give it away.
        let encoding = if bytes.contains(&b'\n') {
            detector.guess(None, Utf8Detection::Deny)
        } else {
            encoding_rs::MACINTOSH
        };
        warnings.push(format!(
            "{} is not UTF-8, and is read as {}",
            path.display(),
            encoding.name()
        ));
        encoding.decode(bytes).0.into_owned()
    }))
}

fn bytes(path: &Path, kind: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(LARGEST + 1).read_to_end(&mut bytes))
        .map_err(|error| bad_input!("cannot read {}: {error}", path.display()))?;
    require!(
        bytes.len() as u64 <= LARGEST,
        "{} is over 1 MiB, too large for {kind}",
        path.display()
    );
    Ok(bytes)
}

fn decode(bytes: &[u8], otherwise: impl FnOnce(&[u8]) -> String) -> String {
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        bytes.as_chunks().0.iter().filter_map(|&four| char::from_u32(unit(four))).collect()
    };
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let text = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => str::from_utf8(bytes).map_or_else(|_| otherwise(bytes), String::from),
    };
    // Old editors end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}
