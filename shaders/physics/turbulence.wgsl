// The twin of src/physics/turbulence.rs.

struct BoundaryLayer {
    height: real,
    friction: real,
    buoyancy: real,
    outer_velocity: real,
}

fn boundary_layer() -> BoundaryLayer {
    let air = sub_steps.air;
    return BoundaryLayer(
        blend(air, TEMPERATURES),
        blend(air, TEMPERATURES + 1u),
        blend(air, TEMPERATURES + 2u),
        blend(air, TEMPERATURES + 3u),
    );
}

// K in m²/s, at so many metres above the ground.
fn eddy_diffusivity(here: BoundaryLayer, z: real) -> real {
    if z >= here.height {
        return FREE_DIFFUSIVITY;
    }
    let stability = -KARMAN * here.buoyancy * z / (here.friction * here.friction * here.friction);
    var velocity = here.outer_velocity;
    if here.buoyancy <= ZERO {
        velocity = here.friction / min(ONE + 5.0 * stability, 5.0 + stability);
    } else if z < 0.1 * here.height {
        velocity = here.friction * sqrt(ONE - 15.0 * stability);
    }
    let below_top = ONE - z / here.height;
    return max(KARMAN * velocity * z * below_top * below_top, FREE_DIFFUSIVITY);
}
