//! The part of the weather that a window needs.

use std::sync::Arc;

use crate::mesh::Extent;

#[derive(Clone, Debug)]
pub struct Focus {
    pub window: Extent,
    /// Where the run's other plumes are, and its releases still to come. A record is read once for all.
    pub others: Arc<[Extent]>,
}
