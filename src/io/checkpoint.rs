//! Checkpoints. All numbers are little-endian:
//!
//! ```text
//! "ADERCKPT"   version: u32   header length: u64   JSON header   fields: f64   CRC-32 of all before
//! ```
//!
//! Each field runs over the whole mesh in the mesh's own order, so any number of ranks can read it.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::atomic;
use crate::error::{bad_input, require};
use crate::mesh::Partition;
use crate::simulation::{Clock, Run, Scaling, Snapshot};
use crate::{Case, Error, Result};

const MAGIC: &[u8; 8] = b"ADERCKPT";
/// The header of version 1 lacks the date of time 0 and the tracers' units.
const VERSION: u32 = 2;
/// The bytes before the header.
const PREFIX: u64 = 20;

#[derive(Serialize, Deserialize)]
struct Header<C> {
    /// Whatever the caller needs to build the case and the settings again.
    context: C,
    clock: Clock,
    scalings: Vec<Scaling>,
}

/// Every rank must call this; the root writes.
pub fn write(path: &Path, run: &mut Run, context: &impl Serialize) -> Result<()> {
    let fields = run.fields()?;
    let mut whole = fields.iter().map(|field| run.gather(field));
    if !run.world.is_root() {
        whole.for_each(drop);
        return Ok(());
    }
    let header = Header { context, clock: run.clock, scalings: run.scalings.clone() };
    let write = |file: &mut io::BufWriter<File>| {
        let (header, mut checksum) = (serde_json::to_vec(&header)?, crc32fast::Hasher::new());
        let mut put = |bytes: &[u8]| {
            checksum.update(bytes);
            file.write_all(bytes)
        };
        put(&[MAGIC, &VERSION.to_le_bytes()[..], &(header.len() as u64).to_le_bytes(), &header]
            .concat())?;
        whole.try_for_each(|field| {
            put(&field.iter().flat_map(|value| value.to_le_bytes()).collect::<Vec<_>>())
        })?;
        file.write_all(&checksum.finalize().to_le_bytes())
    };
    atomic::replace(path, write).map(drop)
}

/// An open checkpoint whose checksum is right.
pub struct Checkpoint<C> {
    path: PathBuf,
    file: BufReader<File>,
    header: Header<C>,
    /// Where the fields lie in the file.
    data: std::ops::Range<u64>,
}

fn damaged(path: &Path) -> Error {
    bad_input!(
        "the checkpoint {} is damaged or cut short: restart from another copy",
        path.display()
    )
}

fn array<const N: usize>(file: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    file.read_exact(&mut bytes).map(|()| bytes)
}

fn checksum_holds(file: &mut BufReader<File>, length: u64) -> io::Result<bool> {
    let (mut checksum, mut block) = (crc32fast::Hasher::new(), vec![0; 1 << 16]);
    file.rewind()?;
    let mut body = file.take(length);
    while let count @ 1.. = body.read(&mut block)? {
        checksum.update(&block[..count]);
    }
    Ok(u32::from_le_bytes(array(file)?) == checksum.finalize())
}

impl<C: DeserializeOwned> Checkpoint<C> {
    pub fn open(path: &Path) -> Result<Self> {
        let (shown, broken) = (path.display(), |_| damaged(path));
        let opened =
            File::open(path).and_then(|file| Ok((file.metadata()?.len(), BufReader::new(file))));
        let (length, mut file) =
            opened.map_err(|error| bad_input!("cannot read {shown}: {error}"))?;
        require!(
            array(&mut file).is_ok_and(|magic| &magic == MAGIC),
            "{shown} is not an adertrans-gpu checkpoint, or is damaged"
        );
        let version = u32::from_le_bytes(array(&mut file).map_err(broken)?);
        require!(
            (1..=VERSION).contains(&version),
            "{shown} is damaged, or from a newer release: its format is version {version}, and this \
             release reads up to {VERSION}"
        );
        let header_length = u64::from_le_bytes(array(&mut file).map_err(broken)?);
        let data = PREFIX.saturating_add(header_length)..length - 4;
        if data.is_empty() || !checksum_holds(&mut file, data.end).map_err(broken)? {
            return Err(damaged(path));
        }
        file.seek(SeekFrom::Start(PREFIX)).map_err(broken)?;
        let header = serde_json::from_reader(file.by_ref().take(header_length));
        let header = header.map_err(|error| bad_input!("cannot understand {shown}: {error}"))?;
        Ok(Self { path: path.into(), file, header, data })
    }

    pub fn context(&self) -> &C {
        &self.header.context
    }

    pub fn time(&self) -> f64 {
        self.header.clock.now()
    }

    /// One rank's share of the saved run.
    pub fn snapshot(mut self, case: &Case, order: usize, partition: Partition) -> Result<Snapshot> {
        let element_bytes = 8 * (order + 1).pow(case.mesh.dim() as u32);
        let field_bytes = case.mesh.elements().saturating_mul(element_bytes);
        let Header { clock, scalings, .. } = self.header;
        let fits =
            self.data.end - self.data.start == field_bytes.saturating_mul(case.fields()) as u64;
        if !fits || scalings.len() != case.tracers.len() {
            return Err(damaged(&self.path));
        }
        let own = partition.range(case.mesh.elements());
        let read = |field: usize| {
            let offset = field * field_bytes + own.start * element_bytes;
            self.file.seek(SeekFrom::Start(self.data.start + offset as u64))?;
            (0..own.len() * element_bytes / 8)
                .map(|_| array(&mut self.file).map(f64::from_le_bytes))
                .collect()
        };
        let fields = (0..case.fields()).map(read).collect::<io::Result<_>>();
        Ok(Snapshot { clock, scalings, fields: fields.map_err(|_| damaged(&self.path))? })
    }
}
