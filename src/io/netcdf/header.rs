//! The header of NetCDF's classic format with 64-bit offsets.

use serde_json::Value;

use super::layout::{Attributes, Layout};

const CHAR: usize = 2;
const INT: usize = 4;
const DOUBLE: usize = 6;
const DIMENSIONS: usize = 10;
const VARIABLES: usize = 11;
const ATTRIBUTES: usize = 12;

/// For data that follows it at once.
pub fn header(layout: &Layout, records: u32) -> Vec<u8> {
    let length = Header::new(layout, records, 0).0.len();
    Header::new(layout, records, length).0
}

struct Header(Vec<u8>);

impl Header {
    fn new(layout: &Layout, records: u32, mut offset: usize) -> Self {
        let mut header = Self(b"CDF\x02".to_vec());
        header.words(&[records as usize, DIMENSIONS, layout.dimensions.len()]);
        for &(name, length) in &layout.dimensions {
            header.text(name);
            header.words(&[length]);
        }
        header.attributes(&layout.attributes);
        header.words(&[VARIABLES, layout.variables.len()]);
        for variable in &layout.variables {
            let bytes = 8 * layout.length(variable);
            header.text(&variable.name);
            header.words(&[&[variable.dimensions.len()], &variable.dimensions[..]].concat());
            header.attributes(&variable.attributes);
            header.words(&[DOUBLE, bytes]);
            header.0.extend((offset as u64).to_be_bytes());
            offset += bytes;
        }
        header
    }

    fn words(&mut self, words: &[usize]) {
        self.0.extend(words.iter().flat_map(|&word| (word as u32).to_be_bytes()));
    }

    fn text(&mut self, text: &str) {
        self.words(&[text.len()]);
        self.0.extend(text.bytes());
        self.0.resize(self.0.len().next_multiple_of(4), 0);
    }

    fn attributes(&mut self, all: &Attributes) {
        self.words(&[ATTRIBUTES, all.len()]);
        for (name, value) in all {
            self.text(name);
            let list = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
            let whole = |value: &Value| Some(i32::try_from(value.as_i64()?).ok()? as usize);
            if let Some(numbers) = list.iter().map(whole).collect::<Option<Vec<_>>>() {
                self.words(&[&[INT, numbers.len()], &numbers[..]].concat());
            } else if let Some(number) = value.as_f64() {
                self.words(&[DOUBLE, 1]);
                self.0.extend(number.to_be_bytes());
            } else {
                self.words(&[CHAR]);
                self.text(value.as_str().unwrap_or_default());
            }
        }
    }
}
