//! Every f32 kernel that a run can ask for, for the checks that compile them all.

use super::kernel::Kernel;
use super::variant::Variant;
use crate::basis::Shape;
use crate::problem::Form;
use crate::scheme::{self, Limiter, Scheme};

/// Each kernel's name and WGSL. Variants that differ only in a count of slots, blocks or layers are one.
pub fn every_kernel() -> Vec<(String, String)> {
    entries().into_iter().map(|entry| (entry.name, entry.variant.source(entry.kernel))).collect()
}

struct Entry {
    name: String,
    kernel: Kernel,
    variant: Variant,
}

const FORMS: [(&str, Form); 5] = [
    ("advective", Form::Advective),
    ("flux", Form::Flux),
    ("split", Form::Split { divergent: false }),
    ("split-divergent", Form::Split { divergent: true }),
    ("burgers", Form::Burgers),
];

fn shapes() -> impl Iterator<Item = Shape> {
    (1..=3).flat_map(|dim| {
        (1..=Scheme::highest_order(dim)).map(move |order| Shape { dim, n: order + 1 })
    })
}

/// A series in f32 on one level, with no limiter.
fn plain_variant(shape: Shape, form: Form) -> Variant {
    Variant {
        shape,
        form,
        double: false,
        upwind: false,
        limiter: Limiter::None,
        layers: 0,
        sub_steps: false,
        resets_columns: false,
        diffuses: false,
        skewed: true,
        slots: 4,
        levels: shape.n,
        blocks: 1 << shape.dim,
        tolerance: 2e-6,
        series: Some(scheme::Series::new(shape.n - 1).in_f32()),
    }
}

fn entries() -> Vec<Entry> {
    let mut entries = Vec::new();
    for shape in shapes() {
        for (form_name, form) in FORMS {
            let plain = plain_variant(shape, form);
            let mut add = |kernel: Kernel, suffix: &str, variant: Variant| {
                let name =
                    format!("{kernel:?}{suffix}-{}d-order{}-{form_name}", shape.dim, shape.n - 1);
                entries.push(Entry { name: name.to_lowercase(), kernel, variant });
            };
            add_on_one_level(plain, &mut add);
            if form == Form::Advective && shape.dim == 2 {
                add_in_layers(Variant { layers: 60, ..plain }, &mut add);
            }
        }
    }
    entries
}

const LIMITERS: [(&str, Limiter); 3] = [
    ("-positive", Limiter::Positive),
    ("-bounds", Limiter::Bounds),
    ("-local", Limiter::LocalBounds),
];

/// A kernel that treats several forms alike is listed under one of them.
fn add_on_one_level(plain: Variant, add: &mut impl FnMut(Kernel, &str, Variant)) {
    use Kernel::*;
    let form = plain.form;
    let is_advective = form == Form::Advective;
    let is_advective_or_flux = is_advective || form == Form::Flux;
    let local = Variant { limiter: Limiter::LocalBounds, ..plain };
    add(Solve, "", plain);
    add(Solve, "-upwind", Variant { upwind: true, ..plain });
    if form != Form::Burgers {
        add(Series, "", plain);
    }
    if form.conserves() {
        add(RungeKutta, "", Variant { levels: 3, ..plain });
    }
    if is_advective || form == Form::Burgers {
        add(Gather, "", plain);
        add(Lift, "", plain);
    }
    for (suffix, limiter) in LIMITERS {
        if is_advective_or_flux || !form.conserves() {
            add(Limit, suffix, Variant { limiter, ..plain });
        }
        if is_advective_or_flux {
            add(Share, suffix, Variant { limiter, ..plain });
        }
    }
    if is_advective_or_flux {
        add(Survey, "-local", local);
        add(Relax, "-local", local);
        add(Force, "", plain);
        add(Census, "", plain);
        add(Weigh, "", plain);
    }
    if is_advective_or_flux && plain.shape.dim == 2 {
        add_diffusion(plain, "", add);
    }
    if is_advective {
        add(Reach, "-local", local);
        add(Reach, "-local-iterated", Variant { series: None, ..local });
        add(Outflow, "", plain);
        add(Outflow, "-bounds", Variant { limiter: Limiter::Bounds, ..plain });
        add(Stencil, "", plain);
        if plain.shape.dim == 2 {
            add(Wake, "", plain);
            add(Reshare, "", plain);
        }
    }
}

fn add_diffusion(plain: Variant, suffix: &str, add: &mut impl FnMut(Kernel, &str, Variant)) {
    let plain = Variant { diffuses: true, ..plain };
    for kernel in [Kernel::Survey, Kernel::Spread, Kernel::Join] {
        add(kernel, &format!("-diffused{suffix}"), plain);
    }
    for kernel in [Kernel::Survey, Kernel::Join] {
        add(
            kernel,
            &format!("-diffused-local{suffix}"),
            Variant { limiter: Limiter::LocalBounds, ..plain },
        );
    }
}

fn add_in_layers(plain: Variant, add: &mut impl FnMut(Kernel, &str, Variant)) {
    use Kernel::*;
    for kernel in
        [Edges, Remap, Air, Reshare, Survey, Series, Balance, Force, Outflow, Census, Wake, Weigh]
    {
        add(kernel, "-layers", plain);
    }
    add_diffusion(plain, "-layers", add);
    let reset = Variant { resets_columns: true, ..plain };
    add(Edges, "-reset", reset);
    add(Remap, "-reset", reset);
    add(Remap, "-reset-positive", Variant { limiter: Limiter::Positive, ..reset });
    add(Force, "-sub-steps", Variant { sub_steps: true, ..plain });
    add(
        Force,
        "-sub-steps-positive",
        Variant { sub_steps: true, limiter: Limiter::Positive, ..plain },
    );
    for kernel in [Remap, Survey, Reach, Relax, Outflow] {
        add(kernel, "-local-layers", Variant { limiter: Limiter::LocalBounds, ..plain });
    }
    for (suffix, limiter) in LIMITERS {
        for kernel in [Share, Limit] {
            add(kernel, &format!("{suffix}-layers"), Variant { limiter, ..plain });
        }
    }
}

/// Parses and validates a kernel with no capability beyond WebGPU's core.
#[cfg(any(test, feature = "radeon-stats"))]
pub fn validate(name: &str, source: &str) -> (naga::Module, naga::valid::ModuleInfo) {
    use naga::valid::{Capabilities, ValidationFlags, Validator};
    let module = naga::front::wgsl::parse_str(source);
    let module = module.unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(source)));
    let info = Validator::new(ValidationFlags::all(), Capabilities::empty()).validate(&module);
    (module, info.unwrap_or_else(|error| panic!("{name}: {}", error.emit_to_string(source))))
}

#[cfg(test)]
mod tests {
    use std::collections::{HashMap, HashSet};

    use clap::ValueEnum;
    use naga::back::{hlsl, msl, spv};
    use rayon::prelude::*;

    use super::*;
    use crate::scheme::Plan;

    /// The names that a kernel's entry point mentions, itself or through the functions that it calls.
    fn names_in_use(source: &str) -> HashSet<String> {
        let mut unread = vec!["main"];
        let mut names = HashSet::new();
        while let Some(name) = unread.pop() {
            let start = source.find(&format!("\nfn {name}("));
            if let (true, Some(start)) = (names.insert(name.to_string()), start) {
                let function = source[start..].split_once("\n}").unwrap().0;
                let code = function.lines().filter(|line| !line.trim_start().starts_with("//"));
                let words =
                    code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_'));
                unread.extend(words.filter(|word| !word.is_empty() && !names.contains(*word)));
            }
        }
        names
    }

    /// Every plan that `simulation/` can build for a form: with any limiter, layers and budget that
    /// its scheme allows.
    fn every_plan(shape: Shape, form: Form) -> Vec<Plan> {
        let mut plans = Vec::from_iter((form == Form::Advective).then(Plan::stencil));
        for &scheme in Scheme::value_variants() {
            let is_series = scheme == Scheme::LocalSeries;
            if is_series && form == Form::Burgers {
                continue;
            }
            let mut bare = vec![Plan::new(scheme, shape, 0)];
            if is_series && form == Form::Advective && shape.dim == 2 {
                bare.push(bare[0].clone().in_layers());
            }
            let takes_limiter = scheme.is_local() && form != Form::Burgers;
            let limiters = if takes_limiter { Limiter::value_variants() } else { &[Limiter::None] };
            for plan in bare {
                for &limiter in limiters {
                    let plan = plan.clone().limited(limiter, form, shape.dim);
                    let with_budget =
                        plan.clone().with_budget(1, true).skipping_empty_air(shape, false);
                    plans.extend((is_series && shape.dim == 2).then(|| plan.clone().diffused()));
                    plans.extend(
                        plan.layered.then(|| Plan { has_sub_steps: true, ..with_budget.clone() }),
                    );
                    plans.extend(
                        plan.layered.then(|| Plan { resets_columns: true, ..plan.clone() }),
                    );
                    plans.extend((shape.dim == 2).then(|| plan.clone().reshared()));
                    plans.extend(is_series.then_some(Plan { has_floor: true, ..with_budget }));
                    plans.push(plan);
                }
            }
        }
        plans
    }

    #[test]
    fn the_catalogue_has_whatever_any_plan_dispatches() {
        // Two variants of a kernel are alike if they agree in shape, in having layers, and in each flag
        // that the kernel reads.
        let mut in_use = HashMap::new();
        let mut key = |kernel: Kernel, variant: &Variant| {
            let layered = variant.layers > 0;
            let names = in_use
                .entry((kernel, layered))
                .or_insert_with(|| names_in_use(&variant.source(kernel)));
            let mut flags = variant.flags();
            flags.retain(|(name, _)| names.contains(*name));
            (kernel, variant.shape.dim, variant.shape.n, layered, flags)
        };
        let entries = entries();
        let listed: HashSet<_> =
            entries.iter().map(|entry| key(entry.kernel, &entry.variant)).collect();
        let names: HashSet<_> = entries.iter().map(|entry| &entry.name).collect();
        assert_eq!(names.len(), entries.len());

        let mut dispatched = HashSet::new();
        for shape in shapes() {
            for (_, form) in FORMS {
                for plan in every_plan(shape, form) {
                    let variant = Variant {
                        upwind: plan.upwind,
                        limiter: plan.limiter,
                        layers: if plan.layered { 60 } else { 0 },
                        sub_steps: plan.has_sub_steps,
                        resets_columns: plan.resets_columns,
                        diffuses: plan.diffuses(),
                        series: plan.series,
                        ..plain_variant(shape, form)
                    };
                    dispatched.extend(
                        Kernel::all_of(&plan).into_iter().map(|kernel| key(kernel, &variant)),
                    );
                }
            }
        }
        assert_eq!(dispatched.difference(&listed).next(), None, "missing from the catalogue");
        assert_eq!(listed.difference(&dispatched).next(), None, "listed, but no plan has it");
    }

    #[test]
    fn every_kernel_fits_the_default_limits_and_translates_to_spirv_msl_and_hlsl() {
        let limits = wgpu::Limits::defaults();
        every_kernel().par_iter().for_each(|(name, source)| {
            let (module, info) = validate(name, source);
            let shared = module.global_variables.iter().map(|(_, variable)| variable);
            let shared = shared.filter(|variable| variable.space == naga::AddressSpace::WorkGroup);
            let bytes = |v: &naga::GlobalVariable| module.types[v.ty].inner.size(module.to_ctx());
            let total: u32 = shared.map(|variable| bytes(variable).next_multiple_of(16)).sum();
            assert!(total <= limits.max_compute_workgroup_storage_size, "{name}: {total} bytes");
            let is_storage = |space| matches!(space, naga::AddressSpace::Storage { .. });
            let buffers =
                module.global_variables.iter().filter(|(_, v)| is_storage(v.space)).count();
            assert!(buffers as u32 <= limits.max_storage_buffers_per_shader_stage, "{name}");
            let invocations = module.entry_points[0].workgroup_size[0];
            assert!(invocations <= limits.max_compute_invocations_per_workgroup, "{name}");
            assert!(
                f64::from(invocations) >= 0.8 * f64::from(invocations.next_multiple_of(32).max(64)),
                "{name}"
            );

            spv::write_vec(&module, &info, &spv::Options::default(), None).expect(name);
            let options = msl::Options { lang_version: (2, 1), ..Default::default() };
            let metal =
                msl::write_string(&module, &info, &options, &Default::default()).expect(name);
            assert!(metal.1.entry_point_names.iter().all(Result::is_ok), "{name}");
            let (mut text, options, pipeline) =
                (String::new(), Default::default(), Default::default());
            let written =
                hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None);
            assert!(written.expect(name).entry_point_names.iter().all(Result::is_ok), "{name}");
        });
    }
}
