//! How high a release or a station is.

/// In metres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Height {
    AboveGround(f64),
    AboveSea(f64),
    /// In hPa instead.
    AtPressure(f64),
}

impl Height {
    pub const GROUND: Self = Self::AboveGround(0.0);
}

impl std::fmt::Display for Height {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::AboveGround(metres) => write!(f, "{metres} m above the ground"),
            Self::AboveSea(metres) => write!(f, "{metres} m above the sea"),
            Self::AtPressure(pressure) => write!(f, "{pressure} hPa"),
        }
    }
}
