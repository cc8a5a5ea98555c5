//! Initial data: a formula, the point masses in it, and the switches that make it jump or bend.

use super::formula::Formula;
use super::function::Function;
use super::graph::{Graph, Id, Images, NO_DERIVATIVE, Node, ONE, Op, ZERO, uses};
use super::names::Names;
use super::parser::{Parser, Purpose};
use crate::error::{Result, fail};
use crate::field::MAX_DIMENSION;
use std::f64::consts::PI;

/// Products of sums of point masses multiply out into no more than this.
const MOST_PIECES: usize = 1024;

/// For each axis, the place of a point mass on it.
pub type Pins = [Option<f64>; MAX_DIMENSION];

/// A formula times `delta(x - a)` on each axis that is pinned.
pub struct Piece {
    pub pins: Pins,
    /// One field for each unknown.
    pub formula: Formula,
    pub switches: Option<Switches>,
}

/// A field for each switch, whose real part changes sign where the switch turns.
pub struct Switches {
    pub gaps: Formula,
    /// Those that they depend on, a bit for each.
    pub axes: u8,
    pub differ_by_member: bool,
}

/// A sum of pieces. The first has no pins.
pub struct InitialData {
    pub pieces: Vec<Piece>,
}

impl InitialData {
    /// For reading at `t0` alone, where a field may be zero that is not at other times.
    pub fn compile(names: &Names, text: &str, t0: f64) -> Result<Self> {
        let mut parser = Parser::new(names, text, Purpose::Initial)?;
        parser.masses = Some(Vec::new());
        let values = parser.initial_values()?;
        let values = parser.initial_departure(values)?;
        let (graph, masses) = (&mut parser.graph, parser.masses.unwrap_or_default());
        let mut sums = vec![(Pins::default(), vec![ZERO; values.len()])];
        for (field, &value) in values.iter().enumerate() {
            for (pins, factor) in multiplied_out(graph, value, &masses) {
                let known = sums.iter().position(|sum| sum.0 == pins);
                let place = known.unwrap_or_else(|| {
                    sums.push((pins, vec![ZERO; values.len()]));
                    sums.len() - 1
                });
                if !graph.vanishes_at(factor, t0) {
                    sums[place].1[field] = graph.add(sums[place].1[field], factor);
                }
            }
        }
        let piece = |(pins, fields): (Pins, Vec<Id>)| Piece {
            pins,
            formula: formula(graph, names, &fields),
            switches: switches(graph, names, &fields),
        };
        let pieces = sums.into_iter().map(piece).collect();
        match &graph.fault {
            Some(fault) => fail!(Text, "{fault}"),
            None => Ok(InitialData { pieces }),
        }
    }

    /// All but the point masses.
    pub fn formula(&mut self) -> &mut Formula {
        &mut self.pieces[0].formula
    }

    pub fn has_masses(&self) -> bool {
        self.pieces.len() > 1
    }

    /// Whether the text shows a point mass, or what may be a jump or a kink.
    pub fn looks_rough(&self) -> bool {
        self.has_masses() || self.pieces[0].switches.is_some()
    }

    pub fn callbacks(&self) -> impl Iterator<Item = &String> {
        (self.pieces.iter()).flat_map(|piece| piece.formula.callbacks())
    }
}

impl Parser<'_> {
    /// `delta(a)`. Initial data has no unknowns, so their nodes stand for its point masses.
    pub fn point_mass(&mut self, a: Id) -> Id {
        let graph = &mut self.graph;
        let Some(masses) = &mut self.masses else {
            return graph.refuse("delta(...) can stand only in the text of ahs_set_initial");
        };
        let Some((axis, place, slope)) = zero_of(graph, a) else {
            return graph.refuse(
                "the argument of delta(...) must be linear in one coordinate, with constant real \
                 coefficients, as in delta(x - 2); write delta(x)*delta(y) for a point in a plane",
            );
        };
        let mass = graph.node(Op::Field(masses.len() as u32, NO_DERIVATIVE));
        masses.push(std::array::from_fn(|k| (k == axis).then_some(place)));
        graph.scale(slope.abs().recip(), mass)
    }
}

/// The axis, the zero and the slope of a linear function of one coordinate.
fn zero_of(graph: &mut Graph, a: Id) -> Option<(usize, f64, f64)> {
    let axis = (0..graph.dimension).find(|axis| graph[a].uses == 1 << axis)?;
    (graph[a].degree == 1 && graph.is_real(a)).then_some(())?;
    let slope = graph.derivative(axis as u8, a);
    let varies = |node: &Node| node.uses != 0;
    let offset = graph.fold(a, varies, |graph, id, images| match graph[id].op {
        _ if !varies(&graph[id]) => id,
        Op::Coordinate(_) => ZERO,
        op => graph.build(op.map_operands(|a| images[&a])),
    });
    let (slope, offset) = (graph.value(slope)?.re, graph.value(offset)?.re);
    let place = -offset / slope;
    place.is_finite().then_some((axis, place, slope))
}

/// `root` as a sum of factors, each times the point masses at its pins.
fn multiplied_out(graph: &mut Graph, root: Id, masses: &[Pins]) -> Vec<(Pins, Id)> {
    type Sum = Vec<(Pins, Id)>;
    let has_mass = |node: &Node| node.uses & uses::FIELD != 0;
    graph.fold(root, has_mass, |graph, id, sums: &Images<Sum>| {
        let mut sum = Sum::new();
        match graph[id].op {
            _ if !has_mass(&graph[id]) => sum.push((Pins::default(), id)),
            _ if graph.fault.is_some() => {}
            Op::Field(number, NO_DERIVATIVE) => sum.push((masses[number as usize], ONE)),
            Op::Add(a, b) => sum.extend(sums[&a].iter().chain(&sums[&b])),
            Op::Subtract(a, b) => {
                sum.extend(&sums[&a]);
                sum.extend((sums[&b].iter()).map(|&(pins, f)| (pins, graph.scale(-1.0, f))));
            }
            Op::Divide(a, b) if !has_mass(&graph[b]) => {
                sum.extend((sums[&a].iter()).map(|&(pins, f)| (pins, graph.divide(f, b))));
            }
            Op::Multiply(a, b) => {
                let pairs = (sums[&a].iter()).flat_map(|a| sums[&b].iter().map(move |b| (a, b)));
                for (a, b) in pairs.take(MOST_PIECES + 1) {
                    if (0..MAX_DIMENSION).any(|axis| a.0[axis].and(b.0[axis]).is_some()) {
                        graph.refuse("a product can have only one delta(...) for each coordinate");
                    }
                    let pins = std::array::from_fn(|axis| a.0[axis].or(b.0[axis]));
                    sum.push((pins, graph.multiply(a.1, b.1)));
                }
            }
            _ => {
                graph.refuse(
                    "delta(...) can be added and multiplied, but it has no powers, derivatives or \
                     other functions",
                );
            }
        }
        if sum.len() > MOST_PIECES {
            graph.refuse(format!(
                "there can be at most {MOST_PIECES} terms with delta(...)"
            ));
        }
        sum
    })
}

fn formula(graph: &mut Graph, names: &Names, fields: &[Id]) -> Formula {
    let none = Images::default();
    Formula::compile(graph, names, "the initial data", fields, &none, None)
}

fn switches(graph: &mut Graph, names: &Names, fields: &[Id]) -> Option<Switches> {
    let mut gaps = Vec::new();
    for id in graph.walk(fields, |node| node.uses & uses::SPACE != 0) {
        gaps.push(match graph[id].op {
            _ if !graph.has(id, uses::SPACE) => continue,
            Op::Apply(Function::Step, a) => a,
            Op::Apply(Function::Abs, a) if graph.is_real(a) => a,
            Op::Apply(Function::Negative, a) => graph.scale(-1.0, a),
            Op::Apply(Function::Floor, a) => {
                let angle = graph.scale(PI, a);
                graph.apply(Function::Sin, angle)
            }
            Op::Min(a, b) | Op::Max(a, b) => graph.subtract(a, b),
            _ => continue,
        });
    }
    let used = gaps.iter().fold(0, |used, &gap| used | graph[gap].uses);
    (!gaps.is_empty()).then(|| Switches {
        gaps: formula(graph, names, &gaps),
        axes: (used & uses::SPACE) as u8,
        differ_by_member: used & (uses::INDEX | uses::CALL) != 0,
    })
}
