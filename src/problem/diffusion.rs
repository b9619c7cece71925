//! The eddies that the winds do not resolve.

/// All diffusivities are in m²/s or, on a box, in its own units.
#[derive(Clone, Copy, Debug, Default)]
pub struct Diffusion {
    /// Whether the boundary layer has a profile of diffusivity, from the weather.
    pub has_profile: bool,
    /// Added in the whole column.
    pub vertical: f64,
    pub horizontal: f64,
    /// C, in a further horizontal K = (C × the nodes' spacing)² × the wind's deformation.
    pub smagorinsky: f64,
}

impl Diffusion {
    pub fn is_vertical(self) -> bool {
        self.has_profile || self.vertical > 0.0
    }

    pub fn is_horizontal(self) -> bool {
        self.horizontal > 0.0 || self.smagorinsky > 0.0
    }
}
