//! An equation as parts with exact flows.

use super::axis_flow::AxisFlow;
use super::by_length::ByLength;
use super::diagonal_flow::{DiagonalFlow, mean_and_root};
use super::mesh::{Mesh, Run};
use super::speeds::{Speeds, probe_points};
use crate::equation::{Block, Part};
use crate::error::Result;
use crate::field::grid::{Extents, Side};
use crate::field::{modulate_by, tabulate_turns};
use crate::linalg::{Pool, Vector};
use crate::space::{MAX_DIMENSION, Picture, Shape, Space};
use num_complex::Complex64;

/// The potential is sampled this share of an axis's reach from its center, to find the trap.
const TRAP_SAMPLE: f64 = 0.25;

/// The harmonic trap that a potential resembles along one axis, as the frame of its eigenstates.
#[derive(Clone, Copy, Debug)]
pub struct Oscillator {
    pub center: f64,
    pub scale: f64,
}

/// The kinetic term. On a Hermite axis in a trap, it takes the frame's own oscillator along.
#[derive(Default)]
struct Flight {
    coefficients: [f64; MAX_DIMENSION],
    picture: Picture,
    /// Along each axis.
    frequencies: Vec<Vec<f64>>,
    turns: ByLength<Vec<f64>>,
}

#[expect(clippy::large_enum_variant, reason = "an equation has only a few")]
enum Flow {
    Flight(Flight),
    Diagonal(DiagonalFlow),
    AlongAxis(AxisFlow),
}

pub struct Flows(Vec<Flow>);

impl Flight {
    /// Returns what the potential must gain for the sum to stay the same.
    fn move_to(&mut self, space: &Space, traps: &[Option<Oscillator>]) -> [f64; MAX_DIMENSION] {
        let mut lens = [0.0; MAX_DIMENSION];
        (self.picture, self.frequencies) = Default::default();
        for (index, axis) in space.iter().enumerate() {
            let c = self.coefficients[index];
            // From half the frame's stiffness on, the difference is weaker than the trap itself.
            let is_stiff = |trap: Oscillator| (trap.scale / axis.scale).powi(4) > 0.5;
            let is_trapped = axis.is_hermite() && traps[index].is_some_and(is_stiff);
            self.frequencies
                .push(if is_trapped && axis.wavenumber == 0.0 {
                    self.picture.modes |= 1 << index;
                    lens[index] = c * axis.scale.powi(4);
                    let frequency = |n: usize| c * axis.scale.powi(2) * (2 * n + 1) as f64;
                    (0..axis.points).map(frequency).collect()
                } else {
                    self.picture.wavenumbers |= u8::from(c != 0.0) << index;
                    axis.wavenumbers(false).iter().map(|k| c * k * k).collect()
                });
        }
        self.turns.clear();
        lens
    }

    fn apply(&mut self, mesh: &Mesh, length: f64, values: &mut Vector, pool: &Pool) {
        let shape = mesh.shape();
        let Ok(turns) = self.turns.get(length, |turns| {
            tabulate_turns(shape, |axis, j| -length * self.frequencies[axis][j], turns);
            Ok::<(), std::convert::Infallible>(())
        });
        modulate_by(shape, turns, values, pool);
    }
}

/// The eigenvalues' mean and half difference for the block whose entries start a table.
fn eigenvalues(block: Block, shape: Shape, table: &[f64], place: usize) -> (Complex64, Complex64) {
    let plane = shape.plane_len();
    let entry = |e: usize| {
        Complex64::new(
            table[2 * e * plane + place],
            table[(2 * e + 1) * plane + place],
        )
    };
    match block {
        Block::Single(_) => (entry(0), Complex64::ZERO),
        Block::Pair(..) => mean_and_root([0, 1, 2, 3].map(entry)),
    }
}

impl Flows {
    pub fn new(parts: Vec<Part>) -> Self {
        let flow = |part| match part {
            Part::Flight(coefficients) => Flow::Flight(Flight {
                coefficients,
                ..Flight::default()
            }),
            Part::Diagonal(part) => Flow::Diagonal(DiagonalFlow::new(part)),
            Part::AlongAxis(part) => Flow::AlongAxis(AxisFlow::new(part)),
        };
        let mut flows = Vec::from_iter(parts.into_iter().map(flow));
        for index in 1..flows.len() {
            // A matrix costs as much on a real field's spectrum, and there saves two transforms.
            if let [Flow::AlongAxis(flow), Flow::Diagonal(next)] = &mut flows[index - 1..=index]
                && next.part.wavenumbers == 1 << flow.part.axis
                && next.part.phase.is_none()
                && !flow.part.coefficients.layout().complex
            {
                flow.picture = next.picture();
            }
        }
        Flows(flows)
    }

    /// For each part, whether it is the same at all times.
    pub fn steadiness(&self) -> Vec<bool> {
        let is_steady = |flow: &Flow| match flow {
            Flow::Diagonal(flow) => flow.part.steady,
            _ => true,
        };
        self.0.iter().map(is_steady).collect()
    }

    /// Whether the parts are a scalar potential and a kinetic term.
    pub fn is_nystrom(&self) -> bool {
        let [Flow::Diagonal(DiagonalFlow { part, .. }), Flow::Flight(_)] = &self.0[..] else {
            return false;
        };
        part.wavenumbers == 0 && part.blocks.iter().all(|block| block.entries() == 1)
    }

    /// Whether one part is the kinetic term of Schrodinger's equation.
    pub fn has_flight(&self) -> bool {
        self.0.iter().any(|flow| matches!(flow, Flow::Flight(_)))
    }

    /// The axes that must be Hermite axes without a carrier wave, a bit for each.
    pub fn matrix_axes(&self) -> u8 {
        let axis = |flow: &Flow| match flow {
            Flow::AlongAxis(flow) => 1 << flow.part.axis,
            _ => 0,
        };
        self.0.iter().map(axis).sum()
    }

    /// Transforms along an axis in one pass through the parts and back.
    pub fn transforms_along(&self, axis: usize) -> usize {
        let transforms = |(index, flow): (usize, &Flow)| {
            let is_inside = index > 0 && index + 1 < self.0.len();
            let acts = match flow {
                Flow::Flight(flight) => flight.coefficients[axis] != 0.0,
                Flow::Diagonal(flow) => flow.picture().has_wavenumbers(axis),
                Flow::AlongAxis(flow) => flow.part.axis == axis,
            };
            (2 * usize::from(acts)) << u8::from(is_inside)
        };
        self.0.iter().enumerate().map(transforms).sum()
    }

    /// The trap along each axis, if the equation is a Schrodinger equation with a steady one.
    pub fn traps(
        &mut self,
        space: &Space,
        fields: usize,
        pool: &Pool,
    ) -> Result<Vec<Option<Oscillator>>> {
        let none = vec![None; space.len()];
        let [
            Flow::Diagonal(DiagonalFlow { part, .. }),
            ..,
            Flow::Flight(flight),
        ] = &mut self.0[..]
        else {
            return Ok(none);
        };
        let covered: usize = part
            .blocks
            .iter()
            .map(|block| block.entries().isqrt())
            .sum();
        if part.wavenumbers != 0 || !part.steady || covered < fields {
            return Ok(none);
        }
        let gap = |axis: usize| TRAP_SAMPLE * space[axis].reach();
        let along = |axis: usize| [-1.0, 0.0, 1.0].map(|n| space[axis].center + n * gap(axis));
        let points = Vec::from_iter((0..space.len()).map(|axis| along(axis).to_vec()));
        let (mut table, mut run) = (Vector::default(), Run::at(0.0, &points, pool));
        run.probing = true;
        let shape = run.evaluate(&mut part.symbols, &[], &mut table)?;
        let places = (0..shape.member_len()).filter(|place| place % shape.row_len() < 3);
        let trap = |axis: usize| {
            let mut means = [0.0; 3];
            for place in places.clone() {
                let node = place % shape.stride(axis + 1) / shape.stride(axis);
                let potential = -eigenvalues(part.blocks[0], shape, &table, place).0.im;
                means[node] += potential / (shape.points() / 3) as f64;
            }
            let curvature = 0.5 * (means[0] + means[2]) - means[1];
            let oscillator = Oscillator {
                center: space[axis].center - 0.25 * gap(axis) * (means[2] - means[0]) / curvature,
                scale: ((curvature / flight.coefficients[axis]).sqrt() / gap(axis)).sqrt(),
            };
            Some(oscillator).filter(|trap| trap.scale.is_normal() && trap.center.is_finite())
        };
        Ok((0..space.len()).map(trap).collect())
    }

    pub fn move_to(&mut self, mesh: &Mesh, pool: &Pool) -> Result<()> {
        let traps = self.traps(mesh.space(), mesh.layout.fields, pool)?;
        let mut lens = [0.0; MAX_DIMENSION];
        for (index, flow) in self.0.iter_mut().enumerate().rev() {
            match flow {
                Flow::Flight(flight) => lens = flight.move_to(mesh.space(), &traps),
                Flow::Diagonal(flow) if index == 0 => flow.move_to(mesh, lens),
                Flow::Diagonal(flow) => flow.move_to(mesh, Default::default()),
                Flow::AlongAxis(flow) => flow.move_to(mesh, pool)?,
            }
        }
        Ok(())
    }

    /// Takes values through `length` of a part, as it is at time `t`. They are left `held` in its picture.
    pub fn apply(
        &mut self,
        mesh: &mut Mesh,
        (part, t, length): (usize, f64, f64),
        (values, held): (&mut Vector, &mut Picture),
        pool: &Pool,
    ) -> Result<()> {
        mesh.evaluations += u64::from(part + 1 == self.0.len());
        match &mut self.0[part] {
            Flow::Flight(flight) => {
                mesh.change(held, flight.picture, values, pool);
                flight.apply(mesh, length, values, pool);
            }
            Flow::Diagonal(flow) => flow.apply(mesh, (t, length), (values, held), pool)?,
            Flow::AlongAxis(flow) => {
                mesh.change(held, flow.picture, values, pool);
                flow.apply(mesh, length, values, pool)?;
            }
        }
        Ok(())
    }

    pub fn speeds(
        &mut self,
        space: &Space,
        t: f64,
        extents: &[Extents],
        pool: &Pool,
    ) -> Result<Speeds> {
        let (mut speeds, mut table) = (Speeds::default(), Vector::default());
        for flow in &mut self.0 {
            match flow {
                Flow::Flight(flight) => {
                    speeds.trapped = flight.picture.modes;
                    for (axis, extents) in extents.iter().enumerate() {
                        let highest = extents[Side::Low as usize].max(extents[Side::High as usize]);
                        speeds.in_position[axis] +=
                            2.0 * (flight.coefficients[axis] * highest).abs();
                    }
                }
                Flow::AlongAxis(flow) => {
                    let axis = space[flow.part.axis];
                    speeds.drift[flow.part.axis] = axis.reach() * flow.crossing_rate;
                    speeds.in_position[flow.part.axis] += speeds.drift[flow.part.axis];
                }
                Flow::Diagonal(flow) => {
                    let points = probe_points(flow.picture(), extents);
                    let mut run = Run::at(t, &points, pool);
                    run.probing = true;
                    let shape = run.evaluate(&mut flow.part.symbols, &[], &mut table)?;
                    let mut rest = &table[..];
                    for &block in &flow.part.blocks {
                        for &sign in &[1.0, -1.0][..block.entries().isqrt()] {
                            speeds.include((flow.picture(), &points), shape, |place| {
                                let (mean, root) = eigenvalues(block, shape, rest, place);
                                mean.im + sign * root.im.abs()
                            });
                        }
                        rest = &rest[2 * block.entries() * shape.plane_len()..];
                    }
                }
            }
        }
        Ok(speeds)
    }
}
