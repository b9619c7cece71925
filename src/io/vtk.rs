//! VTK XML files with a Lagrange cell for each element, and the collection that makes them a series.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use base64::Engine;

use super::frame::Nodal;
use super::{Frame, OUTPUT_VERSION};
use crate::basis::{Matrix, Shape, lagrange};
use crate::mesh::Mesh;
use crate::problem::Layers;
use crate::{Result, atomic};

/// VTK's Lagrange curve, quadrilateral and hexahedron.
const CELL_TYPES: [u8; 3] = [68, 70, 72];

/// Layers are nested spheres, and the lid lies this far above the ground.
const DEPTH: f64 = 0.2;

/// Some elements in all layers: those of the run's own mesh, or those of one tracer's window.
struct Block<'a> {
    mesh: Mesh,
    /// For each field, if it has values here.
    fields: Vec<Option<(&'a [f64], &'a Nodal)>>,
    /// In layers, the air of the columns.
    air: &'a [f64],
    /// In layers. A window has none.
    omega: Option<&'a [f64]>,
}

fn blocks<'a>(frame: &'a Frame) -> Vec<Block<'a>> {
    let fields = || frame.fields.iter();
    let mut blocks = Vec::new();
    if fields().any(|field| field.in_windows.is_empty()) {
        blocks.push(Block {
            mesh: frame.subject.mesh.clone(),
            fields: fields()
                .map(|own| own.in_windows.is_empty().then_some((&own.values[..], own)))
                .collect(),
            air: frame.air.as_ref().map_or(&[], |air| &air.columns.values),
            omega: frame.air.as_ref().map(|air| &air.omega.values[..]),
        });
    }
    for (index, field) in fields().enumerate() {
        blocks.extend(field.in_windows.iter().map(|in_window| {
            Block {
                mesh: Mesh::Window(in_window.window.clone()),
                fields: (0..frame.fields.len())
                    .map(|own| (own == index).then_some((&in_window.values[..], field)))
                    .collect(),
                air: &in_window.air,
                omega: None,
            }
        }));
    }
    blocks
}

pub fn write(path: &Path, frame: &Frame) -> Result<()> {
    let (subject, blocks) = (frame.subject, blocks(frame));
    let (shape, elements) =
        (subject.shape, blocks.iter().map(|own| own.mesh.elements()).sum::<usize>());
    let radii = subject.layers.map_or(vec![1.0], |layers| {
        (0..layers.count).map(|k| 1.0 + DEPTH * layers.middle(k)).collect()
    });
    let cells = elements * radii.len();
    let taken = if subject.layers.is_some() { &["pressure", "omega"][..] } else { &[] };
    let names = subject.unique_names(taken, str::to_string);
    // VTK's nodes are equally spaced. The polynomials are the same.
    let even: Vec<_> = (0..shape.n).map(|i| 2.0 * i as f64 / (shape.n - 1) as f64 - 1.0).collect();
    let rows: Vec<Vec<_>> =
        even.iter().map(|&x| lagrange(&subject.basis.nodes, x).collect()).collect();
    let (resample, reference) = (Matrix::from_fn(shape.n, |i, j| rows[i][j]), shape.grid(&even));
    let (order, points) = (node_order(shape), cells * shape.nodes());

    let write = |out: &mut io::BufWriter<_>| {
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(
            out,
            r#"<VTKFile type="UnstructuredGrid" version="2.2" byte_order="LittleEndian" header_type="UInt64">"#
        )?;
        writeln!(out, "<UnstructuredGrid>\n<FieldData>")?;
        for (name, value) in [("TimeValue", frame.time), ("format_version", OUTPUT_VERSION.into())]
        {
            array(out, "Float64", name, r#"NumberOfTuples="1""#, [value.to_le_bytes()])?;
        }
        writeln!(
            out,
            "</FieldData>\n<Piece NumberOfPoints=\"{points}\" NumberOfCells=\"{cells}\">\n<Points>"
        )?;
        let layers =
            blocks.iter().flat_map(|own| radii.iter().map(move |&radius| (&own.mesh, radius)));
        let places = layers.flat_map(|(mesh, radius)| {
            let mapped = (0..mesh.elements()).flat_map(|element| mesh.map(element, &reference));
            mapped.map(move |(point, _)| radius * point)
        });
        let coordinates = places.flat_map(|point| point.to_array().map(f64::to_le_bytes));
        array(out, "Float64", "Points", r#"NumberOfComponents="3""#, coordinates)?;

        writeln!(out, "</Points>\n<Cells>")?;
        let index = |k: usize| (k as u64).to_le_bytes();
        let nodes = (0..cells)
            .flat_map(|cell| order.iter().map(move |node| index(cell * shape.nodes() + node)));
        array(out, "Int64", "connectivity", "", nodes)?;
        array(out, "Int64", "offsets", "", (1..=cells).map(|cell| index(cell * shape.nodes())))?;
        array(out, "UInt8", "types", "", (0..cells).map(|_| [CELL_TYPES[shape.dim - 1]]))?;

        writeln!(out, "</Cells>\n<PointData>")?;
        let resampled = |values: &[f64]| -> Vec<f64> {
            let element = |values: &[f64]| {
                (0..shape.dim).fold(values.to_vec(), |own, axis| shape.apply(&resample, axis, &own))
            };
            values.chunks(shape.nodes()).flat_map(element).collect()
        };
        let mut put = |name: &str, values: &mut dyn Iterator<Item = f64>| {
            array(out, "Float64", name, "", values.map(f64::to_le_bytes))
        };
        let missing =
            |block: &Block| vec![f64::NAN; block.mesh.elements() * radii.len() * shape.nodes()];
        for (index, name) in names.iter().enumerate() {
            let of_block = |block: &Block| match block.fields[index] {
                Some((values, field)) => {
                    resampled(values).into_iter().map(|q| field.bounded(q)).collect()
                }
                None => missing(block),
            };
            put(name, &mut blocks.iter().flat_map(of_block))?;
        }
        if let Some(layers) = subject.layers {
            put(
                "pressure",
                &mut blocks.iter().flat_map(|own| resampled(&pressures(layers, own.air))),
            )?;
            let of_block = |block: &Block| block.omega.map_or_else(|| missing(block), resampled);
            put("omega", &mut blocks.iter().flat_map(of_block))?;
        }
        writeln!(out, "</PointData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    };
    atomic::replace(path, write).map(drop)
}

/// In Pa.
fn pressures(layers: Layers, columns: &[f64]) -> Vec<f64> {
    let layer =
        |layer| columns.iter().map(move |&air| 100.0 * layers.pressure(layers.middle(layer), air));
    (0..layers.count).flat_map(layer).collect()
}

/// The `.pvd` file that ParaView opens. The frames lie in its folder.
pub fn write_series(path: &Path, frames: &[(f64, PathBuf)]) -> Result<()> {
    let write = |out: &mut io::BufWriter<_>| {
        writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>")?;
        writeln!(out, "<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>")?;
        for (time, frame) in frames {
            let name = escape(&frame.file_name().unwrap_or_default().to_string_lossy());
            writeln!(out, r#"<DataSet timestep="{time}" file="{name}"/>"#)?;
        }
        writeln!(out, "</Collection>\n</VTKFile>")
    };
    atomic::replace(path, write).map(drop)
}

fn array<const N: usize>(
    out: &mut impl Write,
    kind: &str,
    name: &str,
    attributes: &str,
    values: impl IntoIterator<Item = [u8; N]>,
) -> io::Result<()> {
    let mut bytes: Vec<u8> = [0; 8].into_iter().chain(values.into_iter().flatten()).collect();
    let length = bytes.len() as u64 - 8;
    bytes[..8].copy_from_slice(&length.to_le_bytes());
    let (name, data) = (escape(name), base64::prelude::BASE64_STANDARD.encode(bytes));
    writeln!(
        out,
        r#"<DataArray type="{kind}" Name="{name}" {attributes} format="binary">{data}</DataArray>"#
    )
}

fn escape(text: &str) -> String {
    let character = |c: char| match c {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(c)),
        _ if c.is_control() => " ".into(),
        _ => c.into(),
    };
    text.chars().map(character).collect()
}

/// An element's nodes in VTK's order: corners, edges, faces, then the interior.
fn node_order(shape: Shape) -> Vec<usize> {
    let place = |&node: &usize| {
        let index =
            [0, 1, 2].map(|axis| if axis < shape.dim { shape.index(node, axis) } else { 0 });
        let [i, j, k] = index.map(|index| usize::from(index == shape.n - 1));
        // Corners go around the bottom and then the top, and so do the edges between them.
        let corner = [[0, 3], [1, 2]][i][j];
        let entity = match index.map(|index| index != 0 && index != shape.n - 1) {
            [false, false, false] => (0, corner + 4 * k),
            [true, false, false] => (1, 2 * j + 4 * k),
            [false, true, false] => (1, 3 - 2 * i + 4 * k),
            [false, false, true] => (1, 8 + corner),
            [false, true, true] => (2, i),
            [true, false, true] => (2, 2 + j),
            [true, true, false] => (2, 4 + k),
            [true, true, true] => (3, 0),
        };
        (entity, node)
    };
    let mut order: Vec<_> = (0..shape.nodes()).collect();
    order.sort_by_key(place);
    order
}
