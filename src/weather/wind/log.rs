//! What a run reports of the winds that it has met.

use crate::problem::wind::RecordNotes;

#[derive(Default)]
pub struct Log {
    /// The fastest so far, before the filter, in m/s.
    pub fastest: f64,
    /// What has been assumed, until someone takes it.
    pub warnings: Vec<String>,
    /// The share of missing winds that was last warned of.
    missing: Option<f64>,
}

impl Log {
    pub fn add(&mut self, notes: RecordNotes) {
        self.fastest = self.fastest.max(notes.fastest);
        self.warnings.extend(notes.warnings);
        // The ground and the coast are in every record, so only a much larger hole is news.
        let is_news = |share: f64| self.missing.is_none_or(|old| share > 1.5 * old + 0.01);
        if let Some(missing) = notes.missing.filter(|missing| is_news(missing.share)) {
            self.missing = Some(missing.share);
            self.warnings.push(missing.warning);
        }
    }
}
