//! A host model's use of the library: it owns the winds and the clock, hands over the winds for each
//! of its steps, and reads the tracers back.
//!
//! Run it with `cargo run --release --example host_model`.

use adertrans_gpu::{Case, Limiter, Settings, Simulation};

/// The host's dynamics: a flow about the polar axis that speeds up, and converges on the equator.
#[derive(Clone, Copy)]
struct Atmosphere {
    spin: f64,
}

impl Atmosphere {
    fn advanced(self, dt: f64) -> Self {
        Self { spin: self.spin + 0.5 * dt }
    }

    /// On the unit sphere: divide m/s by the planet's radius.
    fn wind(self, [x, y, z]: [f64; 3]) -> [f64; 3] {
        [-self.spin * y, self.spin * x, -0.2 * z]
    }
}

fn main() -> adertrans_gpu::Result<()> {
    let case = Case::hosted_sphere(6)
        .with_tracer("smoke", |[x, _, z]| 1e-9 * (10.0 * (0.8 * x + 0.6 * z - 1.0)).exp())
        .with_tracer("carbon dioxide", |[_, _, z]| 4.2e-4 + 2e-6 * z);
    let mut settings = Settings::default();
    settings.order = 4;
    settings.limiter = Some(Limiter::Bounds);
    let mut transport = Simulation::new(case, &settings)?;

    let (mut atmosphere, dt) = (Atmosphere { spin: 1.0 }, 0.25);
    for _ in 0..8 {
        let (start, before, after) = (transport.time(), atmosphere, atmosphere.advanced(dt));
        transport.set_wind(move |position, time| {
            let (old, new, share) =
                (before.wind(position), after.wind(position), (time - start) / dt);
            std::array::from_fn(|axis| old[axis] + share * (new[axis] - old[axis]))
        })?;
        // It takes as many steps of its own as the wind calls for.
        transport.advance_to(start + dt)?;
        atmosphere = after;

        let smoke = transport.tracers()?.swap_remove(0);
        let peak = smoke.iter().zip(transport.positions()).max_by(|a, b| a.0.total_cmp(b.0));
        if let Some((value, [x, y, z])) = peak {
            let (lon, lat) = (y.atan2(x).to_degrees(), z.asin().to_degrees());
            println!(
                "t = {:.2}: the smoke peaks at {value:.2e}, {lon:4.0}° E {lat:2.0}° N",
                transport.time()
            );
        }
    }
    for tracer in transport.summary()? {
        println!("{}: mass drift {:.0e}", tracer.name, tracer.mass_drift);
    }
    Ok(())
}
