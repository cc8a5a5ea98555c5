//! The records of a checkpoint. A load builds a whole new solver, so a refusal changes nothing.

use super::problem::{Bindings, FUNCTIONS, OPERATORS};
use super::stated::{Initial, Stated, parameter_values};
use super::stepping::check_axis;
use super::tables::{check_table, interpolated};
use super::transfer::{Form, export, import};
use super::{Equation, Run, Settings, Setup, Solver};
use crate::archive::Archive;
use crate::engine::grid::persist_space;
use crate::equation::{Binding, Names};
use crate::error::{Error, Result, Status};
use crate::field::{Basis, MAX_DIMENSION};
use crate::space::hermite::{Axis, Frame};
use crate::table::Table;
use num_complex::Complex64;

/// The order, center, scale, wavenumber and chirp.
const AXIS_LEN: usize = 5;

/// The record that marks what one rank saved of a run in which the others held something else.
const OWN_PART: &str = "ranks.own_part";

/// All of a solver but the run's own memory, as the plain values that the records hold.
#[derive(Default)]
struct Snapshot {
    settings: Settings,
    coordinates: String,
    unknowns: String,
    complex: bool,
    /// Lists of names are split by blanks.
    parameters: String,
    values: Vec<f64>,
    functions: (String, Vec<f64>),
    operators: (String, Vec<f64>),
    tables: (String, Vec<Table>),
    /// Empty if there is none, as is the text of `initial`.
    equation: String,
    /// Its text, and the values of the parameters that it knows.
    background: (String, Vec<f64>),
    stops: Vec<f64>,
    hints: [Vec<f64>; MAX_DIMENSION],
    initial: Stated,
    stale: bool,
    pinned: bool,
    is_left: bool,
    time: f64,
    /// Then the run saves the solution, and there is no basis.
    is_on_grid: bool,
    /// Then the run saves the tilt of the basis.
    is_packet: bool,
    basis: Vec<f64>,
    previous_basis: Vec<f64>,
    coefficients: Vec<f64>,
}

impl Snapshot {
    fn of(solver: &Solver) -> Self {
        let Setup {
            names,
            initial,
            equation,
            pool,
            ..
        } = &solver.setup;
        let run = solver.run.as_ref();
        let expansion = run.and_then(Run::expansion);
        let array = if names.is_array {
            format!("[{}]", names.members)
        } else {
            String::new()
        };
        Snapshot {
            settings: solver.setup.settings,
            coordinates: names.coordinates.join(" "),
            unknowns: joined(names.unknowns.iter().map(|name| format!("{name}{array}"))),
            complex: names.complex,
            parameters: joined(names.parameters.iter().map(|(name, _)| name.clone())),
            values: parameter_values(names),
            functions: pack_bindings(&names.functions),
            operators: pack_bindings(&names.operators),
            tables: (
                joined(names.tables.iter().map(|known| known.name.clone())),
                Vec::from_iter(names.tables.iter().map(|known| known.table.clone())),
            ),
            equation: equation
                .as_ref()
                .map(|equation| equation.text.clone())
                .unwrap_or_default(),
            background: (names.background.as_ref())
                .map(|background| {
                    let values = background.parameters.iter();
                    let values = values.flat_map(|(_, value)| [value.re, value.im]);
                    (background.text.clone(), values.collect())
                })
                .unwrap_or_default(),
            stops: solver.setup.host_stops.clone(),
            hints: solver.setup.hints.map(|hint| pack_axes(hint.as_slice())),
            initial: initial
                .as_ref()
                .map(|initial| initial.stated.clone())
                .unwrap_or_default(),
            stale: initial.as_ref().is_some_and(|initial| initial.stale),
            pinned: initial.as_ref().is_some_and(|initial| initial.pinned),
            is_left: initial.as_ref().is_some_and(|initial| initial.is_left),
            time: run.map_or(0.0, |run| run.time),
            is_on_grid: run.is_some() && expansion.is_none(),
            is_packet: run.is_some_and(Run::is_packet),
            basis: expansion.map(|u| pack_axes(&u.basis)).unwrap_or_default(),
            previous_basis: solver
                .previous_basis
                .map(|basis| pack_axes(&basis))
                .unwrap_or_default(),
            coefficients: expansion
                .map(|u| export(u, Form::Coefficients, pool))
                .unwrap_or_default(),
        }
    }

    fn persist(&mut self, archive: &mut Archive) -> Result<()> {
        self.settings.persist(archive)?;
        archive.text("declare.coordinates", &mut self.coordinates)?;
        archive.text("declare.unknowns", &mut self.unknowns)?;
        archive.flag("declare.complex", &mut self.complex)?;
        archive.text("parameters.names", &mut self.parameters)?;
        archive.reals("parameters.values", &mut self.values)?;
        archive.text("functions.names", &mut self.functions.0)?;
        archive.reals("functions.flags", &mut self.functions.1)?;
        archive.text("operators.names", &mut self.operators.0)?;
        archive.reals("operators.flags", &mut self.operators.1)?;
        archive.text("equation", &mut self.equation)?;
        archive.reals("stops", &mut self.stops)?;
        self.hints
            .iter_mut()
            .try_for_each(|hint| archive.reals("hint", hint))?;
        archive.text("initial.text", &mut self.initial.text)?;
        archive.real("initial.time", &mut self.initial.time)?;
        archive.reals("initial.parameters", &mut self.initial.parameters)?;
        archive.count("initial.functions", &mut self.initial.functions)?;
        archive.count("initial.operators", &mut self.initial.operators)?;
        archive.flag("initial.stale", &mut self.stale)?;
        archive.flag("initial.pinned", &mut self.pinned)?;
        archive.real("solution.time", &mut self.time)?;
        if archive.version() > 1 {
            archive.flag("initial.left", &mut self.is_left)?;
            archive.reals("initial.bands", &mut self.initial.bands)?;
            archive.flag("solution.on_grid", &mut self.is_on_grid)?;
            archive.flag("solution.packet", &mut self.is_packet)?;
            archive.text("background.text", &mut self.background.0)?;
            archive.reals("background.parameters", &mut self.background.1)?;
            archive.text("tables.names", &mut self.tables.0)?;
            let dimension = self
                .coordinates
                .split_whitespace()
                .count()
                .min(MAX_DIMENSION);
            for index in 0..self.tables.0.split_whitespace().count() {
                if archive.is_loading() {
                    self.tables.1.push(Table::default());
                }
                self.tables.1[index].persist(dimension, archive)?;
            }
        }
        archive.reals("solution.basis", &mut self.basis)?;
        archive.reals("solution.previous_basis", &mut self.previous_basis)?;
        archive.reals("solution.coefficients", &mut self.coefficients)
    }

    /// A solver with no callbacks or threads. Nothing here is trusted: a checksum can be forged.
    fn restore(self) -> Result<Box<Solver>> {
        let mut solver = Box::<Solver>::default();
        solver.just_loaded = true;
        solver.declare(&self.coordinates, &self.unknowns, self.complex)?;
        let names = &mut solver.setup.names;
        let words: Vec<&str> = self.parameters.split_whitespace().collect();
        require(
            self.values.len() == 2 * words.len(),
            "the list of parameters",
        )?;
        for (word, value) in words
            .into_iter()
            .zip(unpack_values(&self.values, self.complex)?)
        {
            names.parameters.push((names.check_new_name(word)?, value));
        }
        unpack_values(&self.initial.parameters, self.complex)?;
        unpack_bindings(names, &FUNCTIONS, &self.functions)?;
        unpack_bindings(names, &OPERATORS, &self.operators)?;
        for (word, table) in self.tables.0.split_whitespace().zip(self.tables.1) {
            require(table.axes.len() == names.coordinates.len(), "a table")?;
            let name = check_table(names, word, &table)?;
            let (function, kept) = interpolated(name, table, &self.settings.period)?;
            let mut functions = names.functions.iter_mut();
            let binding =
                functions.find(|known| known.name == kept.name && known.callback.is_none());
            binding.ok_or_else(|| Archive::damaged("a table"))?.callback = Some(function);
            names.tables.push(kept);
        }
        names.state_background(&self.background.0);
        if let Some(background) = &mut names.background {
            let values = unpack_values(&self.background.1, self.complex)?;
            background.parameters.truncate(values.len());
            (background.parameters.iter_mut().zip(values)).for_each(|(known, then)| known.1 = then);
            names.compile_background()?;
        }

        let are_finite = self
            .stops
            .iter()
            .chain([&self.time, &self.initial.time])
            .all(|t| t.is_finite());
        require(
            are_finite && self.stops.is_sorted_by(|a, b| a < b),
            "a time",
        )?;
        let setup = &mut solver.setup;
        setup.host_stops = self.stops;
        let equation =
            (!self.equation.is_empty()).then(|| Equation::compile(&setup.names, &self.equation));
        setup.install(equation.transpose()?);
        for (hint, numbers) in setup.hints.iter_mut().zip(&self.hints) {
            *hint = unpack_basis(numbers, 1, self.complex)?.map(|axes| axes[0]);
        }
        if !self.initial.text.is_empty() {
            let data = self.initial.compile(&setup.names)?;
            setup.initial = Some(Initial {
                stated: self.initial,
                data,
                stale: self.stale,
                pinned: self.pinned,
                is_left: self.is_left,
            });
        }

        let (dimension, layout) = (setup.names.coordinates.len(), setup.names.layout());
        solver.previous_basis = unpack_basis(&self.previous_basis, dimension, self.complex)?;
        if let Some(basis) = unpack_basis(&self.basis, dimension, self.complex)? {
            let modes = basis.iter().map(Axis::modes);
            let len = modes.fold(layout.members * layout.planes(), usize::saturating_mul);
            require(len == self.coefficients.len(), "the number of coefficients")?;
            let solution = import(
                basis,
                layout,
                Form::Coefficients,
                &self.coefficients,
                &setup.pool,
            )?;
            require(!self.is_packet || layout.fields == 1, "solution.packet")?;
            solver.run = Some(match self.is_packet {
                true => Run::in_empty_packet(self.time, solution),
                false => Run::from_solution(self.time, solution),
            });
        } else if self.is_on_grid {
            solver.run = Some(Run::on_empty_grid(self.time, &setup.names));
        }
        Ok(solver)
    }
}

impl Solver {
    pub fn save(&mut self) -> Result<Vec<u8>> {
        let dimension = self.dimension()?;
        self.require_ranks_alike()?;
        let mut archive = Archive::saving();
        Snapshot::of(self).persist(&mut archive)?;
        if let Some(run) = &mut self.run {
            run.persist(dimension, &mut archive)?;
        }
        self.persist_previous_grid(&mut archive)?;
        if self.members_differ && self.setup.ranks.are_many() {
            archive.flag(OWN_PART, &mut true)?;
        }
        Ok(archive.finish())
    }

    pub fn load(&mut self, bytes: &[u8]) -> Result<()> {
        let mut archive = Archive::loading(bytes)?;
        let mut snapshot = Snapshot::default();
        snapshot.persist(&mut archive)?;
        let settings = snapshot.settings;
        let mut loaded = snapshot.restore().map_err(|error| match error.status {
            Status::Checkpoint => error,
            _ => Error::new(
                Status::Checkpoint,
                format!("the checkpoint is damaged: {}", error.message),
            ),
        })?;
        if let Some(run) = &mut loaded.run {
            run.persist(loaded.setup.names.coordinates.len(), &mut archive)?;
        }
        if archive.version() > 1 {
            loaded.persist_previous_grid(&mut archive)?;
        }
        loaded.members_differ = archive.has(OWN_PART);
        loaded.setup.pool = self.setup.pool.clone();
        loaded.setup.configure(settings)?;
        loaded.setup.monitor = self.setup.monitor.clone();
        loaded.setup.ranks = self.setup.ranks.clone();
        let (names, mut functions) = (&self.setup.names, self.setup.names.functions.clone());
        // Tables come from the checkpoint alone, as parameters do.
        let is_table = |names: &Names, name: &str| names.table(name).is_some();
        functions.retain(|f| !is_table(names, &f.name) && !is_table(&loaded.setup.names, &f.name));
        loaded.keep_bindings(&FUNCTIONS, &functions);
        loaded.keep_bindings(&OPERATORS, &names.operators);
        std::mem::swap(self, &mut loaded);
        Ok(())
    }

    fn persist_previous_grid(&mut self, archive: &mut Archive<'_>) -> Result<()> {
        let form = (
            self.setup.names.coordinates.len(),
            self.setup.names.layout(),
        );
        persist_space(
            "solution.previous_grid",
            form,
            &mut self.previous_grid,
            archive,
        )
    }

    fn keep_bindings<F: Clone>(&mut self, kind: &Bindings<F>, bindings: &[Binding<F>]) {
        for Binding {
            name,
            steady,
            callback,
        } in bindings
        {
            if let Some(callback) = callback {
                // A name that means something else in the checkpoint loses its binding.
                self.bind(kind, name, (callback.clone(), None), *steady)
                    .ok();
            }
        }
    }
}

fn require(holds: bool, what: &str) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(Archive::damaged(what))
    }
}

fn joined(names: impl Iterator<Item = String>) -> String {
    names.collect::<Vec<_>>().join(" ")
}

fn unpack_values(numbers: &[f64], complex: bool) -> Result<Vec<Complex64>> {
    let (pairs, rest) = numbers.as_chunks();
    let is_valid =
        |&[re, im]: &[f64; 2]| re.is_finite() && im.is_finite() && (complex || im == 0.0);
    require(rest.is_empty() && pairs.iter().all(is_valid), "a parameter")?;
    Ok(pairs
        .iter()
        .map(|&[re, im]| Complex64::new(re, im))
        .collect())
}

fn pack_bindings<F>(bindings: &[Binding<F>]) -> (String, Vec<f64>) {
    let flags = bindings
        .iter()
        .map(|binding| f64::from(binding.steady))
        .collect();
    (
        joined(bindings.iter().map(|binding| binding.name.clone())),
        flags,
    )
}

fn unpack_bindings<F>(
    names: &mut Names,
    kind: &Bindings<F>,
    (words, flags): &(String, Vec<f64>),
) -> Result<()> {
    require(
        words.split_whitespace().count() == flags.len(),
        "the list of callbacks",
    )?;
    for (word, &flag) in words.split_whitespace().zip(flags) {
        let name = names.check_new_name(word)?;
        kind.0(names).push(Binding {
            name,
            steady: flag == 1.0,
            callback: None,
        });
    }
    Ok(())
}

fn pack_axes(axes: &[Axis]) -> Vec<f64> {
    let numbers = |&Axis { order, frame }: &Axis| {
        [
            order as f64,
            frame.center,
            frame.scale,
            frame.wavenumber,
            frame.chirp,
        ]
    };
    axes.iter().flat_map(numbers).collect()
}

fn unpack_basis(numbers: &[f64], dimension: usize, complex: bool) -> Result<Option<Basis>> {
    if numbers.is_empty() {
        return Ok(None);
    }
    require(numbers.len() == AXIS_LEN * dimension, "a basis")?;
    let axes = numbers.as_chunks::<AXIS_LEN>().0.iter().map(
        |&[order, center, scale, wavenumber, chirp]| {
            let axis = Axis {
                order: order as usize,
                frame: Frame {
                    center,
                    scale,
                    wavenumber,
                    chirp,
                },
            };
            require(axis.order as f64 == order, "an order")?;
            check_axis(&axis, complex).map(|()| axis)
        },
    );
    axes.collect::<Result<_>>().map(Some)
}
