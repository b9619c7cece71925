//! `paper`: every figure and table of Ricardo and Duru's paper, from this implementation.

use std::io::Write;
use std::path::PathBuf;

use glam::DVec3;

use super::{convergence, stability};
use crate::analysis::convergence::refine;
use crate::analysis::stability::Analysis;
use crate::basis::Shape;
use crate::cli::console::{self, row};
use crate::error::bad_input;
use crate::io::picture::{Chart, draw_charts, draw_frame};
use crate::io::{Frame, Subject};
use crate::scheme::{Plan, Work};
use crate::{Case, Result, Scheme, Settings, Simulation, atomic};

#[derive(clap::Args)]
pub struct Arguments {
    /// Where the pictures and `tables.md` go
    #[arg(default_value = "paper")]
    folder: PathBuf,
    /// Use low orders and coarse meshes. This only shows that all works
    #[arg(long)]
    quick: bool,
}

struct Remake<'a> {
    arguments: &'a Arguments,
    text: String,
    bar: indicatif::ProgressBar,
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    let folder = &arguments.folder;
    std::fs::create_dir_all(folder)
        .map_err(|error| bad_input!("cannot make {}: {error}", folder.display()))?;
    atomic::check_writable(&folder.join("tables.md"))?;
    let mut remake =
        Remake { arguments, text: "# The paper, remade\n".into(), bar: console::progress(11) };
    remake.baselines()?;
    remake.algorithm();
    remake.stability()?;
    remake.convergence()?;
    remake.hills()?;
    remake.bar.finish_and_clear();
    atomic::replace(&folder.join("tables.md"), |file| file.write_all(remake.text.as_bytes()))?;
    console::print(&format!("The figures and tables.md are in {}", folder.display()))
}

impl Remake<'_> {
    /// All of a list, or only its start.
    fn some<'a>(&self, list: &'a [usize], quick: usize) -> &'a [usize] {
        if self.arguments.quick { &list[..quick] } else { list }
    }

    fn section(&mut self, title: &str, body: &str) {
        self.text += &format!("\n## {title}\n\n{body}\n");
        self.bar.inc(1);
    }

    fn figure(&mut self, name: &str, chart: Chart, table: &str) -> Result<()> {
        self.section(&chart.title, &format!("![{name}]({name}.png)\n\n{table}"));
        draw_charts(&self.arguments.folder.join(format!("{name}.png")), &[chart])
    }

    fn baselines(&mut self) -> Result<()> {
        let quoted =
            [["0.33", "0.33"], ["0.13", "0.17"], ["0.1", "0.1"], ["-", "0.07"], ["-", "0.05"]];
        let line = |(order, [rk, ader]): (usize, [&str; 2])| {
            let limit = |scheme| Analysis::new(scheme, 1, order).limit(DVec3::X, 0.1);
            Ok(
                row!["{order}", "{rk}", "{}": limit(Scheme::Rk3)?, "{}": limit(Scheme::Rk)?, "{ader}", "{}": limit(Scheme::Ader)?],
            )
        };
        let rows = (1..).zip(quoted).map(line).collect::<Result<Vec<_>>>()?;
        let table = console::table(&["order", "table 1", "rk3", "rk", "table 2", "ader"], rows);
        let note = "The paper quotes its two tables from other discretisations. Ours are collocated on GLL nodes.";
        self.section("CFL limits of the usual schemes in 1D", &format!("{note}\n\n{table}"));
        Ok(())
    }

    /// The paper draws this as a diagram.
    fn algorithm(&mut self) {
        let axes = |slots: [Option<usize>; 3]| {
            let names = slots.iter().zip(["ξ", "η"]).filter_map(|(slot, name)| slot.map(|_| name));
            format!("{{{}}}", names.collect::<Vec<_>>().join(", "))
        };
        let mut rows = Vec::new();
        for (index, stage) in
            Plan::new(Scheme::LocalImplicit, Shape { dim: 2, n: 2 }, 0).stages.iter().enumerate()
        {
            if let Work::Solve { solves, .. } = &stage.work {
                rows.extend(solves.iter().map(
                    |solve| row!["{index}", "{}": axes(solve.reads), "{}": axes(solve.writes)],
                ));
            }
        }
        self.section(
            "The solves in 2D",
            &console::table(&["stage", "coupled faces", "faces that it feeds"], rows),
        );
    }

    fn stability(&mut self) -> Result<()> {
        let all = [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14];
        let norms = stability::norms(self.some(&all, 1))?;
        self.figure(
            "norm",
            stability::chart_of(&norms, stability::NORM),
            &stability::table_of(&norms, stability::NORM),
        )?;
        let cases: [(&[usize], &[f64]); 3] = [
            (&all, &[0.2, 0.4, 0.6, 0.8, 0.9, 0.99, 1.0, 1.01, 1.05, 1.1]),
            (&all[..5], &[0.3, 0.5, 0.6, 0.65, 0.68, 0.7, 0.71, 0.72, 0.75, 0.8]),
            (&[2, 3, 4, 5], &[0.3, 0.5, 0.55, 0.57, 0.58, 0.59, 0.62]),
        ];
        for (dim, (orders, cfl)) in (1..).zip(cases) {
            let diagonal = DVec3::from([0, 1, 2].map(|axis| f64::from(axis < dim))).normalize();
            let curve = |&order: &usize| {
                stability::growth(
                    &Analysis::new(Scheme::LocalImplicit, dim, order),
                    &[diagonal],
                    cfl,
                    || (),
                )
            };
            let curves = self.some(orders, 1).iter().map(curve).collect::<Result<Vec<_>>>()?;
            let (chart, table) = (
                stability::chart_of(&curves, stability::GROWTH),
                stability::table_of(&curves, stability::GROWTH),
            );
            self.figure(&format!("amplification-{dim}d"), chart, &table)?;
        }
        Ok(())
    }

    fn convergence(&mut self) -> Result<()> {
        let studies: [(&str, &[usize]); 4] = [
            ("advection-2d", &[20, 40, 80]),
            ("advection-3d", &[3, 5, 10]),
            ("burgers-2d", &[6, 11, 22]),
            ("cubed-sphere", &[4, 8, 13, 20]),
        ];
        for (name, meshes) in studies {
            let mut results = Vec::new();
            for &order in self.some(&[3, 5, 7], 1) {
                let settings =
                    convergence::for_convergence(Settings { order, ..Settings::default() });
                results.extend(refine(
                    &Case::named(name)?,
                    &settings,
                    self.some(meshes, 2),
                    || (),
                )?);
            }
            self.figure(
                &format!("convergence-{name}"),
                convergence::chart(name, &results),
                &convergence::table(&results),
            )?;
        }
        Ok(())
    }

    fn hills(&mut self) -> Result<()> {
        let case =
            Case::named("cubed-sphere")?.with_elements(if self.arguments.quick { 3 } else { 13 });
        let mut simulation = Simulation::new(case, &Settings::default())?;
        simulation.advance_to(2.5)?;
        let subject = Subject::new(simulation.model().configuration(), None, Vec::new());
        self.section("The hills at t = 2.5", "![hills](hills.png)");
        let frame = simulation.with(|run| Frame::gather(&subject, run))?;
        frame
            .iter()
            .try_for_each(|frame| draw_frame(&self.arguments.folder.join("hills.png"), frame))
    }
}
