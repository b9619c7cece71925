//! A run's frames as a GIF, which is whole after each of them.

use std::collections::HashMap;
use std::path::Path;

use super::canvas::Picture;
use super::{field, palette};
use crate::Result;
use crate::error::failure;
use crate::io::Frame;
use crate::io::growing::Growing;
use crate::io::output::foreign;

/// In hundredths of a second.
const DELAY: u16 = 20;

pub struct Animation {
    file: Growing,
    /// Those of an earlier run, still compressed.
    earlier: Vec<gif::Frame<'static>>,
    /// Of each panel so far. Colours that followed each frame's own would hide that a plume fades.
    ranges: Vec<[f64; 2]>,
}

impl Animation {
    pub fn new(path: &Path, resumes: bool) -> Result<Self> {
        let mut earlier = Vec::new();
        if resumes && path.exists() {
            earlier = frames(path).ok_or_else(|| foreign(path))?;
        }
        Ok(Self { file: Growing::new(path), earlier, ranges: Vec::new() })
    }

    /// It is the last of a `count` of frames, or alone if that is 0.
    pub fn write(&mut self, frame: &Frame, count: usize) -> Result<()> {
        let mut new = indexed(&field::picture(frame, &mut self.ranges, false));
        new.make_lzw_pre_encoded();
        let size = (new.width, new.height);
        let mut frames: Vec<_> = self
            .earlier
            .drain(..)
            .take(count.saturating_sub(1))
            .filter(|old| (old.width, old.height) == size)
            .collect();
        frames.push(new);
        let encode = || {
            let mut encoder =
                gif::Encoder::new(Vec::new(), size.0, size.1, palette::fixed().as_flattened())?;
            encoder.set_repeat(gif::Repeat::Infinite)?;
            let header = if self.file.is_new() { 0 } else { encoder.get_ref().len() };
            frames.iter().try_for_each(|frame| encoder.write_lzw_pre_encoded_frame(frame))?;
            encoder.into_inner().map(|mut bytes| bytes.split_off(header))
        };
        let piece = encode().map_err(|error| failure!("cannot make a GIF: {error}"))?;
        self.file.append(&piece, 1)
    }
}

fn indexed(picture: &Picture) -> gif::Frame<'static> {
    let (palette, mut known) = (palette::fixed(), HashMap::new());
    let nearest = |colour: [u8; 3]| {
        let distance = |&k: &u8| {
            (0..3)
                .map(|c| u32::from(palette[usize::from(k)][c].abs_diff(colour[c])).pow(2))
                .sum::<u32>()
        };
        (0..=255).min_by_key(distance).unwrap_or(0)
    };
    let indices: Vec<_> = picture
        .pixels
        .as_chunks()
        .0
        .iter()
        .map(|&colour| *known.entry(colour).or_insert_with(|| nearest(colour)))
        .collect();
    gif::Frame {
        delay: DELAY,
        ..gif::Frame::from_indexed_pixels(
            picture.size.0 as u16,
            picture.size.1 as u16,
            indices,
            None,
        )
    }
}

/// Those that are whole, if the file is one of ours.
fn frames(path: &Path) -> Option<Vec<gif::Frame<'static>>> {
    let mut options = gif::DecodeOptions::new();
    options.skip_frame_decoding(true);
    let decoder = options.read_info(std::fs::File::open(path).ok()?).ok()?;
    let is_ours = decoder.global_palette() == Some(palette::fixed().as_flattened());
    is_ours.then(|| decoder.into_iter().map_while(std::result::Result::ok).collect())
}
