//! What a file is, by its first bytes.

use std::io::Read;
use std::path::Path;

use crate::Result;
use crate::error::bad_input;
use crate::io::grib;

/// In bytes. Some archives put a header of their own before the first GRIB message.
const LONGEST_PREAMBLE: u64 = 1 << 16;

#[derive(PartialEq, Eq)]
pub enum Format {
    NetCdf,
    Grib,
    /// The list of messages that comes with a GRIB file, or that a reader leaves beside it.
    Index,
}

impl Format {
    /// Any other file is refused, with what it seems to be.
    pub fn of(path: &Path) -> Result<Self> {
        let (shown, mut start) = (path.display(), Vec::new());
        std::fs::File::open(path)
            .and_then(|file| file.take(LONGEST_PREAMBLE).read_to_end(&mut start))
            .map_err(|error| bad_input!("cannot read {shown}: {error}"))?;
        let is_hdf5 =
            [0, 512, 1024, 2048].iter().any(|&at| start.get(at..at + 4) == Some(b"\x89HDF"));
        let impostor = match start[..] {
            [b'C', b'D', b'F', ..] => return Ok(Self::NetCdf),
            _ if is_hdf5 => return Ok(Self::NetCdf),
            [] => "is empty: fetch it again",
            [b'P', b'K', ..] => "is a zip archive: unzip it first",
            [0x1f, 0x8b, ..] => "is compressed with gzip: unpack it first",
            [b'B', b'Z', b'h', ..] => "is compressed with bzip2: unpack it first",
            _ if grib::begins_within(&start) => return Ok(Self::Grib),
            _ if path.extension().is_some_and(|own| own == "idx" || own == "index") => {
                return Ok(Self::Index);
            }
            [b'G', b'R', b'I', b'B', ..] => {
                "is truncated or damaged, or is GRIB of neither edition 1 nor 2"
            }
            [b'<', ..] => "is a web page: the download failed",
            _ => "is not a NetCDF file, nor GRIB",
        };
        Err(bad_input!("{shown} {impostor}"))
    }
}
