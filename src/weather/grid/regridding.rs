//! What a user is told to do with a grid that cannot be read.

use crate::mesh::Extent;
use crate::weather::Origin;

/// How a field should be put on another grid.
#[derive(Clone, Copy)]
pub enum Regridding {
    Bilinear,
    /// With its mass, as an emission needs.
    Conservative,
}

impl Regridding {
    /// For a grid that cannot be read: the whole degrees of the globe, or a finer grid over its `extent`.
    pub fn remedy(self, origin: &Origin, extent: Option<Extent>) -> String {
        let operator = match (self, origin) {
            (Self::Bilinear, _) => "remapbil",
            (Self::Conservative, Origin::File(_) | Origin::Files { .. }) => "remapcon",
            (Self::Conservative, _) => {
                return "regrid it in a way that keeps its mass, such as xESMF's `conservative`"
                    .into();
            }
        };
        let Some([west, east, south, north]) = extent else {
            let command = format!("cdo {operator},r360x180");
            return format!(
                "regrid it, as in {}",
                origin.remedy([&command, "regular.nc"], ".interp(lon=numpy.arange(360))")
            );
        };
        // cdo makes the global grid before it cuts it, so that must not be too fine.
        let step =
            ((east - west).max(north - south) / 200.0).log2().floor().exp2().clamp(0.125, 1.0);
        let [west, east, south, north] = [west, east, south, north].map(|degrees| degrees as f32);
        let command = format!(
            "cdo -f nc4 sellonlatbox,{west},{east},{south},{north} -{operator},global_{step}"
        );
        let in_xarray = format!(".interp(lon=numpy.arange({west}, {east}, {step}))");
        format!("regrid it, as in {}", origin.remedy([&command, "regular.nc"], &in_xarray))
    }
}
