//! Sorts the terms of a linear form into groups that each have an exact flow.

use super::function::Function;
use super::graph::{Action, Graph, Id, Images, Node, ONE, Op, ZERO, uses};
use super::linear_form::LinearForm;
use super::lower::lower;
use super::tape::Value;
use crate::field::{MAX_DIMENSION, MultiIndex};
use num_complex::Complex64;

/// Adds `coefficient symbol D^derivative field` to the rate of `target`.
#[derive(Clone, Copy)]
pub struct Summand {
    pub target: usize,
    pub field: usize,
    pub derivative: MultiIndex,
    /// A multiplier, with coordinates for wavenumbers; `ONE` for none.
    pub symbol: Id,
    pub coefficient: Id,
}

/// Summands that are all diagonal where these axes run over wavenumbers and positions.
#[derive(Default)]
pub struct Group {
    pub wavenumbers: u8,
    positions: u8,
    pub summands: Vec<Summand>,
    /// Shifts by amounts that depend on moments which the group's flow keeps, as in Vlasov's equation.
    pub kicks: Vec<Summand>,
}

#[derive(Default)]
pub struct Sorted {
    /// Those that depend on the moduli, and only turn the phases.
    pub nonlinear: Vec<Summand>,
    /// Those without a derivative. With `nonlinear` ones, only those that turn the phases.
    pub pointwise: Vec<Summand>,
    /// The rest of those, whose flow would change what the nonlinear ones depend on.
    pub changing_moduli: Vec<Summand>,
    /// Those that both differentiate and vary along one axis, and others of that axis alone.
    pub along: [Vec<Summand>; MAX_DIMENSION],
    pub groups: Vec<Group>,
}

fn axes_of(derivative: MultiIndex) -> u8 {
    (0..MAX_DIMENSION).fold(0, |mask, axis| {
        mask | u8::from(derivative[axis] > 0) << axis
    })
}

fn places(node: &Node) -> u8 {
    (node.uses & uses::SPACE) as u8
}

/// Whether the real and the imaginary part of `id` can differ from zero.
fn parts_of(graph: &mut Graph, id: Id) -> [bool; 2] {
    let pair = lower(graph, false, &[id], &[], &Images::default()).1[0];
    [pair.re != Value::ZERO, pair.im != Value::ZERO]
}

/// `None` if some term has no exact flow.
pub fn sort(graph: &mut Graph, forms: &[LinearForm]) -> Option<Sorted> {
    let whole = forms.iter().enumerate().flat_map(|(target, form)| {
        form.iter().map(
            move |(&(field, derivative, symbol), &coefficient)| Summand {
                symbol,
                target,
                field,
                derivative,
                coefficient,
            },
        )
    });
    let (plain, differential): (Vec<_>, Vec<_>) =
        whole.partition(|summand| summand.wavenumbers(graph) == 0);
    let (mut sorted, mut diagonal, mut kicks) = (Sorted::default(), Vec::new(), Vec::new());
    for summand in differential {
        let axes = summand.wavenumbers(graph);
        let is_whole = |node: &Node| {
            node.nonlinearity == 0 && (places(node) & axes == 0 || places(node) == axes)
        };
        for summand in summand.apart(graph, is_whole) {
            match &graph[summand.coefficient] {
                node if node.nonlinearity > 0 => kicks.push(summand),
                node if places(node) & axes == 0 => diagonal.push(summand),
                _ => sorted.along[summand.only_axis(graph)?].push(summand),
            }
        }
    }
    let has_matrix = |axis: &usize| !sorted.along[*axis].is_empty();
    let matrices: u8 = (0..MAX_DIMENSION).filter(has_matrix).map(|a| 1 << a).sum();
    let is_whole = |node: &Node| {
        node.nonlinearity == 0 && (places(node) & matrices == 0 || places(node).is_power_of_two())
    };
    let plain = plain
        .into_iter()
        .flat_map(|summand| summand.apart(graph, is_whole));
    let (mut uniform, plain): (_, Vec<_>) = (Vec::new(), plain.collect());
    if !kicks.is_empty() {
        sorted.groups.push(Group::of_kicks(graph, kicks)?);
    }
    // The most demanding go first, so that the others can join them.
    diagonal.sort_by_key(|summand| places(&graph[summand.coefficient]) == 0);
    for summand in diagonal.into_iter().chain(plain) {
        let (node, axes) = (graph[summand.coefficient], summand.wavenumbers(graph));
        match summand.only_axis(graph) {
            _ if node.nonlinearity > 0 => sorted.nonlinear.push(summand),
            Some(axis) if matrices >> axis & 1 == 1 => sorted.along[axis].push(summand),
            _ if axes != 0 => sorted.join_group(axes, places(&node), summand),
            _ if places(&node) == 0 => uniform.push(summand),
            _ => sorted.pointwise.push(summand),
        }
    }
    for summand in uniform {
        sorted.place_uniform(graph, summand);
    }
    if !sorted.nonlinear.is_empty() {
        sorted.keep_moduli(graph)?;
    }
    Some(sorted)
}

/// The moments under a coefficient, and whether it reads the unknowns in another way too.
fn moments(graph: &mut Graph, coefficient: Id) -> (Vec<(u8, Id)>, bool) {
    let operations = graph.operations.clone();
    let moment = |node: &Node| match node.op {
        Op::Nonlocal(number, a, _) if node.nonlinearity == 1 => {
            let operation = operations[number as usize];
            (operation.action == Action::Integral).then_some((operation.axes, a))
        }
        _ => None,
    };
    let nodes = graph.walk(&[coefficient], |node| {
        node.uses & uses::UNKNOWNS != 0 && moment(node).is_none()
    });
    let reads_more = |&id: &Id| matches!(graph[id].op, Op::Field(..) | Op::Integral(_));
    (
        nodes.iter().filter_map(|&id| moment(&graph[id])).collect(),
        nodes.iter().any(reads_more),
    )
}

impl Group {
    /// `None` unless the shifts keep all that they depend on.
    fn of_kicks(graph: &mut Graph, kicks: Vec<Summand>) -> Option<Group> {
        let wavenumbers = kicks
            .iter()
            .fold(0, |all, kick| all | axes_of(kick.derivative));
        let mut positions = 0;
        for kick in &kicks {
            positions |= places(&graph[kick.coefficient]);
            let (moments, reads_more) = moments(graph, kick.coefficient);
            let is_kept = |&(axes, integrand): &(u8, Id)| {
                let nodes = graph.walk(&[integrand], |node| node.uses & uses::FIELD != 0);
                let weighs =
                    |&id: &Id| !graph.has(id, uses::FIELD) && places(&graph[id]) & wavenumbers != 0;
                axes & wavenumbers == wavenumbers && !nodes.iter().any(weighs)
            };
            if reads_more
                || !kick.is_shift()
                || !moments.iter().all(is_kept)
                || !graph.is_real(kick.coefficient)
            {
                return None;
            }
        }
        (positions & wavenumbers == 0).then_some(Group {
            wavenumbers,
            positions,
            summands: Vec::new(),
            kicks,
        })
    }

    /// Beside kicks, only a derivative along their axes leaves the moments alone.
    fn takes(&self, wavenumbers: u8, positions: u8, summand: &Summand) -> bool {
        let keeps_moments = wavenumbers != 0
            && wavenumbers & !self.wavenumbers == 0
            && (summand.target, summand.symbol) == (summand.field, ONE);
        (self.wavenumbers | wavenumbers) & (self.positions | positions) == 0
            && (self.kicks.is_empty() || keeps_moments)
    }
}

impl Summand {
    /// Whether it is a first derivative of its own target.
    pub fn is_shift(&self) -> bool {
        let order: u32 = self.derivative.iter().map(|&n| u32::from(n)).sum();
        (self.target, self.symbol, order) == (self.field, ONE, 1)
    }

    /// The axes along which it is diagonal only in wavenumber.
    fn wavenumbers(&self, graph: &Graph) -> u8 {
        axes_of(self.derivative) | places(&graph[self.symbol])
    }

    fn with(mut self, coefficient: Id) -> Self {
        self.coefficient = coefficient;
        self
    }

    fn apart(self, graph: &mut Graph, is_whole: impl Fn(&Node) -> bool) -> Vec<Summand> {
        let summands = graph.summands(self.coefficient, is_whole).into_iter();
        let products = summands.map(|(weight, summand)| graph.multiply(weight, summand));
        (products.filter(|&coefficient| coefficient != ZERO))
            .map(|coefficient| self.with(coefficient))
            .collect()
    }

    /// Whether it is the same matrix on one unknown, at all times and in all members.
    fn suits_matrix(&self, graph: &Graph) -> bool {
        (self.target, self.symbol) == (self.field, ONE)
            && !graph.has(self.coefficient, !uses::SPACE)
    }

    /// The axis, if it is a matrix along just one.
    fn only_axis(&self, graph: &Graph) -> Option<usize> {
        let axes = axes_of(self.derivative) | places(&graph[self.coefficient]);
        (axes.is_power_of_two() && self.suits_matrix(graph)).then(|| axes.ilog2() as usize)
    }
}

impl Sorted {
    fn join_group(&mut self, wavenumbers: u8, positions: u8, summand: Summand) {
        let fits = |group: &Group| group.takes(wavenumbers, positions, &summand);
        let place = self.groups.iter().position(fits).unwrap_or_else(|| {
            self.groups.push(Group::default());
            self.groups.len() - 1
        });
        let group = &mut self.groups[place];
        group.wavenumbers |= wavenumbers;
        group.positions |= positions;
        group.summands.push(summand);
    }

    /// What neither differentiates nor varies in space can join any group, and so needs none.
    fn place_uniform(&mut self, graph: &Graph, summand: Summand) {
        let matrix = self.along.iter_mut().find(|along| !along.is_empty());
        match (
            matrix,
            self.groups.iter_mut().find(|group| group.kicks.is_empty()),
        ) {
            _ if !self.pointwise.is_empty() => self.pointwise.push(summand),
            (Some(matrix), _) if summand.suits_matrix(graph) => matrix.push(summand),
            (_, Some(group)) => group.summands.push(summand),
            _ => self.pointwise.push(summand),
        }
    }

    /// The nonlinear flow is exact only as long as nothing in it changes a modulus.
    fn keep_moduli(&mut self, graph: &mut Graph) -> Option<()> {
        for summand in &self.nonlinear {
            let has_moments = !moments(graph, summand.coefficient).0.is_empty();
            if has_moments
                || summand.target != summand.field
                || parts_of(graph, summand.coefficient)[0]
            {
                return None;
            }
        }
        for summand in std::mem::take(&mut self.pointwise) {
            if summand.target != summand.field {
                self.changing_moduli.push(summand);
            } else if parts_of(graph, summand.coefficient)[0] {
                let growth = graph.apply(Function::RealPart, summand.coefficient);
                let turn = graph.apply(Function::ImaginaryPart, summand.coefficient);
                let i = graph.constant(Complex64::I);
                self.changing_moduli.push(summand.with(growth));
                self.pointwise
                    .push(summand.with(graph.build(Op::Multiply(i, turn))));
            } else {
                self.pointwise.push(summand);
            }
        }
        Some(())
    }
}
