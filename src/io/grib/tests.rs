//! Each packing against ecCodes, on files that its tools write; and damaged copies of those.

use std::path::{Path, PathBuf};
use std::process::Command;

use super::index;
use crate::io::cf::{Contents, Dataset};

fn tool(name: &str, arguments: &[&str]) -> String {
    let done = Command::new(name).args(arguments).output().expect("ecCodes's tools are installed");
    assert!(done.status.success(), "{name}: {}", String::from_utf8_lossy(&done.stderr));
    String::from_utf8(done.stdout).unwrap()
}

/// A file with a message for each list of settings and values. It has 23 by 17 points.
fn written(folder: &Path, edition: u8, messages: &[(String, Vec<f64>)]) -> PathBuf {
    let sample = format!("{}/regular_ll_pl_grib{edition}.tmpl", tool("codes_info", &["-s"]).trim());
    let [rules, one, all] = ["rules", "one", "all"].map(|name| folder.join(name));
    let mut octets = Vec::new();
    for (settings, values) in messages {
        let values: Vec<_> = values.iter().map(|value| format!("{value:.9}")).collect();
        let grid = "set Ni = 23; set Nj = 17; set longitudeOfLastGridPointInDegrees = 44; set latitudeOfLastGridPointInDegrees = 28;";
        let text = format!("{grid} set shortName = \"u\"; {settings} write;")
            .replace("VALUES", &format!("set values = {{{}}};", values.join(",")));
        std::fs::write(&rules, text).unwrap();
        tool("grib_filter", &["-o", one.to_str().unwrap(), rules.to_str().unwrap(), &sample]);
        octets.extend(std::fs::read(&one).unwrap());
    }
    std::fs::write(&all, octets).unwrap();
    all
}

/// Smooth, with noise and with a stretch that is constant. 9999 is missing.
fn field(random: &mut fastrand::Rng, has_holes: bool) -> Vec<f64> {
    let value = |point: u32| match point {
        _ if has_holes && (point < 2 || point % 29 > 22) => 9999.0,
        100..170 => 3.25,
        _ => 30.0 * (f64::from(point) / 40.0).sin() + random.f64(),
    };
    (0..23 * 17).map(value).collect()
}

/// The digit after one with spatial differences is their order.
const PACKINGS: [(u8, &str); 10] = [
    (1, "simple"),
    (2, "simple"),
    (2, "complex"),
    (2, "complex_spatial_differencing 0"),
    (2, "complex_spatial_differencing 1"),
    (2, "complex_spatial_differencing 2"),
    (2, "jpeg"),
    (2, "png"),
    (2, "ccsds"),
    (2, "ieee"),
];

fn settings(packing: &str, bits: u32, digits: i32, has_holes: bool) -> String {
    let (packing, again) =
        packing.split_once(' ').map_or((packing, String::new()), |(own, order)| {
            (
                own,
                format!(
                    "set orderOfSpatialDifferencing = {order}; set bitsPerValue = {bits}; VALUES"
                ),
            )
        });
    format!(
        "set bitmapPresent = {}; set bitsPerValue = {bits}; set decimalScaleFactor = {digits}; VALUES \
         set packingType = \"grid_{packing}\"; {again}",
        u8::from(has_holes)
    )
}

#[test]
fn every_packing_gives_the_values_of_eccodes_bit_for_bit() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(21));
    for (edition, packing) in PACKINGS {
        let kinds = [
            (1, 0, false),
            (7, 0, true),
            (8, 1, false),
            (12, 3, true),
            (16, -1, false),
            (19, 2, false),
            (24, 5, true),
        ];
        let mut messages: Vec<_> = kinds
            .map(|(bits, digits, holes)| {
                (settings(packing, bits, digits, holes), field(&mut random, holes))
            })
            .into();
        // Not every release of ecCodes can pack a constant in groups.
        let constant = (settings(packing, 16, 2, false), vec![-7.3; 23 * 17]);
        messages.extend((!packing.starts_with("complex")).then_some(constant));
        let path = written(folder.path(), edition, &messages);
        let name = path.to_str().unwrap();
        let found = tool("grib_get", &["-p", "packingType", name]);
        assert!(
            found.lines().take(kinds.len()).all(|own| Some(&own[5..]) == packing.split(' ').next()),
            "{packing}: {found}"
        );

        let listed = tool("grib_get_data", &["-F", "%.17g", "-m", "NaN", name]);
        let expected: Vec<f64> = listed
            .lines()
            .filter_map(|line| line.split_whitespace().nth(2)?.parse().ok())
            .collect();
        let headers = index::headers(&path).unwrap();
        assert_eq!((headers.len(), expected.len()), (messages.len(), messages.len() * 23 * 17));
        for (header, expected) in headers.iter().zip(expected.chunks(23 * 17)) {
            let what = format!("edition {edition}, {packing}, message {}", header.number);
            let values =
                header.packed.values(&path, 23 * 17).unwrap_or_else(|why| panic!("{what}: {why}"));
            for (own, other) in values.iter().zip(expected) {
                assert!(
                    own == other || (own.is_nan() && other.is_nan()),
                    "{what}: {own} is not {other}"
                );
            }
        }
    }
}

/// All that a run or `inspect` would do with it.
fn read_all(path: &Path) -> crate::Result<()> {
    for input in super::open(&[path])? {
        Contents::of(&input)?;
        let dataset = Dataset::open(&input)?;
        let is_small = |own: &&crate::io::cf::Variable| {
            own.dimensions.iter().map(|own| own.size).product::<u64>() < 1 << 18
        };
        for variable in
            dataset.variables().iter().filter(|own| own.fault.is_none()).filter(is_small)
        {
            dataset.coordinate(variable)?;
        }
    }
    Ok(())
}

#[test]
fn damaged_messages_give_errors_and_no_panic() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(22));
    let (samples, damaged) =
        (PathBuf::from(tool("codes_info", &["-s"]).trim()), folder.path().join("damaged"));
    let mut files = Vec::new();
    for (edition, packing) in PACKINGS {
        let message = (settings(packing, 12, 1, true), field(&mut random, true));
        files.push(std::fs::read(written(folder.path(), edition, &[message])).unwrap());
    }
    for name in ["reduced_gg_pl_32", "regular_gg_ml", "rotated_ll_pl", "sh_ml"] {
        files.extend([1, 2].map(|edition| {
            std::fs::read(samples.join(format!("{name}_grib{edition}.tmpl"))).unwrap()
        }));
    }
    for (edition, kind) in
        [1, 2].into_iter().flat_map(|own| [(own, "polar_stereographic"), (own, "lambert")])
    {
        let cone = if kind == "lambert" {
            "set Latin1InDegrees = 30; set Latin2InDegrees = 50;"
        } else {
            ""
        };
        let settings = format!(
            "set gridType = \"{kind}\"; set DxInMetres = 5000; set DyInMetres = 5000; {cone} VALUES"
        );
        files.push(
            std::fs::read(written(
                folder.path(),
                edition,
                &[(settings, field(&mut random, false))],
            ))
            .unwrap(),
        );
    }
    let rounds = std::env::var("FUZZ_ROUNDS").map_or(300, |own| own.parse().unwrap());
    for whole in files {
        std::fs::write(&damaged, &whole).unwrap();
        read_all(&damaged).unwrap();
        let length = whole.windows(4).rposition(|own| own == b"7777").unwrap() + 4;
        for cut in (4..length).step_by(length / 40 + 1) {
            std::fs::write(&damaged, [&whole[..], &whole[..cut]].concat()).unwrap();
            let error = read_all(&damaged).unwrap_err().to_string();
            assert!(error.contains("truncated or damaged in its GRIB message 2"), "{error}");
        }
        for _ in 0..rounds {
            let mut octets = whole.clone();
            for _ in 0..random.usize(1..4) {
                // Mostly in the headers.
                let reach = if random.u8(..4) > 0 { length.min(300) } else { length };
                let place = random.usize(..reach);
                octets[place] = [0, 255, 128, octets[place] ^ 1, random.u8(..)][random.usize(..5)];
            }
            std::fs::write(&damaged, octets).unwrap();
            assert!(
                !matches!(read_all(&damaged), Err(error) if !matches!(error, crate::Error::Input(_)))
            );
        }
    }
}
