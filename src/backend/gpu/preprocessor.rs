//! Turns a file of `shaders/` into plain WGSL.
//!
//! | Line | What it does |
//! |---|---|
//! | `#include name` | Pastes a file of `shaders/shared/`, or with `physics/` in front one of that folder |
//! | `#if FLAG`, `#else`, `#endif` | Keep or drop lines that would not compile in every run. They do not nest |
//! | `#unroll` | Writes out the `for` loop on the next line |
//!
//! Unrolling here makes every array index a constant, so that no driver can push a time column out
//! of the registers.

use std::collections::HashMap;

/// A whole shader: the number type, the counts and flags as constants, and the expanded text.
pub fn compose(
    double: bool,
    counts: &[(&str, usize)],
    flags: &[(&str, bool)],
    text: &str,
) -> String {
    let real = if double { "enable wgpu_f64;\nalias real = f64;\n" } else { "alias real = f32;\n" };
    let mut source = String::from(real);
    source.extend(counts.iter().map(|(name, value)| format!("const {name} = {value}u;\n")));
    source.extend(flags.iter().map(|(name, value)| format!("const {name} = {value};\n")));
    let mut bounds: HashMap<_, _> = counts.iter().copied().collect();
    bounds.extend(bounds.get("DIM").map(|dim| ("FACES", 2 * dim)));
    let constants = Constants { bounds, flags: flags.iter().copied().collect() };
    expand(&text.lines().collect::<Vec<_>>(), &constants, &mut source);
    source
}

struct Constants<'a> {
    bounds: HashMap<&'a str, usize>,
    flags: HashMap<&'a str, bool>,
}

fn expand(mut lines: &[&str], constants: &Constants, source: &mut String) {
    while let [line, rest @ ..] = lines {
        lines = rest;
        if let Some(name) = line.strip_prefix("#include ") {
            expand(&shared(name).lines().collect::<Vec<_>>(), constants, source);
        } else if let Some(flag) = line.strip_prefix("#if ") {
            let end =
                rest.iter().position(|&line| line == "#endif").expect("an #if has its #endif");
            let mut branches = rest[..end].split(|&line| line == "#else");
            let taken = branches.nth(if constants.flags[flag] { 0 } else { 1 });
            expand(taken.unwrap_or_default(), constants, source);
            lines = &rest[end + 1..];
        } else if let Some(indent) = line.strip_suffix("#unroll") {
            // for (var NAME = 0u; NAME < BOUND; NAME++) {
            let words: Vec<_> = rest[0].split([' ', ';']).filter(|word| !word.is_empty()).collect();
            let (name, bound) = (words[2], words[7]);
            let count =
                bound.trim_end_matches('u').parse().unwrap_or_else(|_| constants.bounds[bound]);
            let end = rest.iter().position(|line| line.strip_prefix(indent) == Some("}"));
            let end = end.expect("a loop ends at its own indentation");
            for value in 0..count {
                source.push_str(&format!("{indent}{{ const {name} = {value}u;\n"));
                expand(&rest[1..=end], constants, source);
            }
            lines = &rest[end + 1..];
        } else {
            source.extend([line, "\n"]);
        }
    }
}

fn shared(name: &str) -> &'static str {
    match name {
        "air_layout" => include_str!("../../../shaders/shared/air_layout.wgsl"),
        "awake" => include_str!("../../../shaders/shared/awake.wgsl"),
        "common" => include_str!("../../../shaders/shared/common.wgsl"),
        "diffusion" => include_str!("../../../shaders/shared/diffusion.wgsl"),
        "element" => include_str!("../../../shaders/shared/element.wgsl"),
        "entry" => include_str!("../../../shaders/shared/entry.wgsl"),
        "faces" => include_str!("../../../shaders/shared/faces.wgsl"),
        "fraction" => include_str!("../../../shaders/shared/fraction.wgsl"),
        "inflow" => include_str!("../../../shaders/shared/inflow.wgsl"),
        "line" => include_str!("../../../shaders/shared/line.wgsl"),
        "masses" => include_str!("../../../shaders/shared/masses.wgsl"),
        "notes" => include_str!("../../../shaders/shared/notes.wgsl"),
        "physics/air_reset" => include_str!("../../../shaders/physics/air_reset.wgsl"),
        "physics/column" => include_str!("../../../shaders/physics/column.wgsl"),
        "physics/decay" => include_str!("../../../shaders/physics/decay.wgsl"),
        "physics/emission" => include_str!("../../../shaders/physics/emission.wgsl"),
        "physics/mixing" => include_str!("../../../shaders/physics/mixing.wgsl"),
        "physics/diffusion" => include_str!("../../../shaders/physics/diffusion.wgsl"),
        "physics/scavenging" => include_str!("../../../shaders/physics/scavenging.wgsl"),
        "physics/settling" => include_str!("../../../shaders/physics/settling.wgsl"),
        "physics/sounding" => include_str!("../../../shaders/physics/sounding.wgsl"),
        "physics/sub_steps" => include_str!("../../../shaders/physics/sub_steps.wgsl"),
        "physics/turbulence" => include_str!("../../../shaders/physics/turbulence.wgsl"),
        "polynomial" => include_str!("../../../shaders/shared/polynomial.wgsl"),
        "place" => include_str!("../../../shaders/shared/place.wgsl"),
        "quad_packets" => include_str!("../../../shaders/shared/quad_packets.wgsl"),
        "ratios" => include_str!("../../../shaders/shared/ratios.wgsl"),
        "sealed" => include_str!("../../../shaders/shared/sealed.wgsl"),
        "slab" => include_str!("../../../shaders/shared/slab.wgsl"),
        "stopping" => include_str!("../../../shaders/shared/stopping.wgsl"),
        "traces" => include_str!("../../../shaders/shared/traces.wgsl"),
        "volume" => include_str!("../../../shaders/shared/volume.wgsl"),
        "weighing" => include_str!("../../../shaders/shared/weighing.wgsl"),
        "wind" => include_str!("../../../shaders/shared/wind.wgsl"),
        _ => unreachable!("no shader includes `{name}`"),
    }
}
