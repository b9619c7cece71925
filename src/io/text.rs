//! Reading a text file, however an editor saved it.

use std::io::Read;
use std::path::Path;

use crate::Result;
use crate::error::{bad_input, require};

const LARGEST: u64 = 1 << 20;

/// UTF-8 or UTF-16, with or without a byte-order mark, and with any line ends. Bytes that are none
/// of these become U+FFFD, so that a comment in an old code page does no harm.
pub fn read(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(LARGEST + 1).read_to_end(&mut bytes))
        .map_err(|error| bad_input!("cannot read {}: {error}", path.display()))?;
    require!(
        bytes.len() as u64 <= LARGEST,
        "{} is over 1 MiB, too large for a case file",
        path.display()
    );
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(&bytes).into_owned(),
    };
    // Old editors end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}
