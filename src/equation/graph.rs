//! Expressions as a graph in which equal subexpressions are one node and operands come first.
//!
//! Nothing recurses over the graph: a sum of 100,000 terms is a chain of that depth.

use super::function::Function;
use crate::field::{MAX_DIMENSION, MultiIndex};
use crate::linalg::ExtraReserve;
use num_complex::Complex64;
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;

/// Room for any text within the size limit, at about 100 MB.
const MAX_NODES: usize = 1_200_000;

/// Steps that all rewriting together may take: about a second.
const MAX_WORK: usize = 20_000_000;

/// Compiling takes up to this much memory for each node. The standing reserve covers so many.
const DOUBLES_PER_NODE: usize = 100;
const FEW_NODES: Id = 4096;

/// Enough for a typical equation, so that nothing grows while it is read.
const USUAL_NODES: usize = 112;

/// The order of a derivative plus the power of x on one axis: the reach of a stencil.
pub const MAX_REACH: usize = 48;

pub type Id = u32;
pub const ZERO: Id = 0;
pub const ONE: Id = 1;

pub const NO_DERIVATIVE: MultiIndex = [0; MAX_DIMENSION];
pub const NOT_POLYNOMIAL: u8 = u8::MAX;

/// What a node depends on. Bit `axis` stands for that coordinate.
pub mod uses {
    pub const SPACE: u16 = 0x3f;
    pub const INDEX: u16 = 1 << 6;
    pub const TIME: u16 = 1 << 7;
    pub const FIELD: u16 = 1 << 8;
    pub const INTEGRAL: u16 = 1 << 9;
    pub const CALL: u16 = 1 << 10;
    pub const DERIVATIVE: u16 = 1 << 11;
    pub const RATE: u16 = 1 << 12;
    pub const WAVENUMBER: u16 = 1 << 13;
    pub const UNKNOWNS: u16 = FIELD | INTEGRAL;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The bits of the real and imaginary parts.
    Constant(u64, u64),
    Time,
    Index,
    Coordinate(u8),
    Center(u8),
    /// Until `multiplier` takes it, and writes the coordinate in its place.
    Wavenumber(u8),
    /// A derivative of an unknown.
    Field(u32, MultiIndex),
    /// A derivative of the auxiliary field that holds this expression.
    Stored(Id, MultiIndex),
    /// The time derivative of an unknown, until the statement is solved for it.
    Rate(u32),
    Add(Id, Id),
    Subtract(Id, Id),
    Multiply(Id, Id),
    Divide(Id, Id),
    WholePower(Id, i32),
    Power(Id, Id),
    Min(Id, Id),
    Max(Id, Id),
    Apply(Function, Id),
    /// A bound function and its `Arguments`, or `None`.
    Call(u32, Option<Id>),
    /// The earlier arguments and the last.
    Arguments(Option<Id>, Id),
    /// A derivative along an axis that has not been carried out.
    Derivative(u8, Id),
    Integral(Id),
    /// A host operator's result. Occurs only inside `Stored`.
    Host(u32, Id),
    /// A derivative of what one of `Graph::operations` makes of this expression.
    Nonlocal(u32, Id, MultiIndex),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Integral,
    InverseLaplacian,
    Convolution,
    Multiplier,
}

/// A linear operation whose result at a point depends on its argument elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Operation {
    pub action: Action,
    /// Those that it acts along, a bit for each.
    pub axes: u8,
    /// The kernel, or the symbol with coordinates for wavenumbers, or `ONE`.
    pub formula: Id,
    pub keeps_real: bool,
    /// Whether it is a multiplier that can be part of an exact flow.
    pub is_diagonal: bool,
}

impl Op {
    #[inline]
    pub fn map_operands(self, mut f: impl FnMut(Id) -> Id) -> Op {
        use Op::*;
        match self {
            Constant(..) | Time | Index | Coordinate(_) | Center(_) | Field(..) | Rate(_) => self,
            Wavenumber(_) => self,
            Nonlocal(operation, a, derivative) => Nonlocal(operation, f(a), derivative),
            Stored(a, derivative) => Stored(f(a), derivative),
            Add(a, b) => Add(f(a), f(b)),
            Subtract(a, b) => Subtract(f(a), f(b)),
            Multiply(a, b) => Multiply(f(a), f(b)),
            Divide(a, b) => Divide(f(a), f(b)),
            WholePower(a, n) => WholePower(f(a), n),
            Power(a, b) => Power(f(a), f(b)),
            Min(a, b) => Min(f(a), f(b)),
            Max(a, b) => Max(f(a), f(b)),
            Apply(function, a) => Apply(function, f(a)),
            Call(function, arguments) => Call(function, arguments.map(f)),
            Arguments(earlier, last) => Arguments(earlier.map(&mut f), f(last)),
            Derivative(axis, a) => Derivative(axis, f(a)),
            Integral(a) => Integral(f(a)),
            Host(operator, a) => Host(operator, f(a)),
        }
    }

    #[inline]
    pub fn each_operand(self, mut visit: impl FnMut(Id)) {
        self.map_operands(|id| {
            visit(id);
            id
        });
    }

    /// Whether a program receives this value instead of computing it.
    pub fn is_input(self) -> bool {
        matches!(
            self,
            Op::Field(..) | Op::Stored(..) | Op::Integral(_) | Op::Nonlocal(..)
        )
    }
}

/// The values a node can take, from the narrowest range to the widest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Range {
    NonNegative,
    Real,
    /// Complex only through a bound function, or a root or logarithm of a negative number.
    UsuallyReal,
    Complex,
}

#[derive(Clone, Copy, Debug)]
pub struct Node {
    pub op: Op,
    pub uses: u16,
    pub range: Range,
    /// 0 if free of the unknowns, 1 if affine in them, else 2.
    pub nonlinearity: u8,
    /// The degree in x, taking fields as constants; `NOT_POLYNOMIAL` if it has none.
    pub degree: u8,
    /// The axes along which it has no symbolic derivative.
    pub rough: u8,
}

pub struct Graph {
    nodes: Vec<Node>,
    ids: FxHashMap<Op, Id>,
    /// The last walk that reached each node.
    visited: Vec<u32>,
    walks: u32,
    work: usize,
    /// The first thing that went wrong. From then on results are meaningless, but come quickly.
    pub fault: Option<String>,
    pub dimension: usize,
    pub complex: bool,
    /// Whether each bound function, and each host operator, depends on t.
    pub unsteady_functions: Vec<bool>,
    pub unsteady_operators: Vec<bool>,
    pub operations: Vec<Operation>,
    /// For all that is made from the nodes, until there are twice as many.
    reserve: Option<ExtraReserve>,
}

impl std::ops::Index<Id> for Graph {
    type Output = Node;

    #[inline]
    fn index(&self, id: Id) -> &Node {
        &self.nodes[id as usize]
    }
}

/// What a rewrite has made of each node.
pub type Images<T = Id> = FxHashMap<Id, T>;

impl Graph {
    pub fn new(names: &super::Names) -> Self {
        let mut graph = Graph {
            nodes: Vec::with_capacity(USUAL_NODES),
            ids: FxHashMap::with_capacity_and_hasher(USUAL_NODES, Default::default()),
            visited: Vec::with_capacity(USUAL_NODES),
            walks: 0,
            work: 0,
            fault: None,
            dimension: names.coordinates.len(),
            complex: names.complex,
            unsteady_functions: names.functions.iter().map(|f| !f.steady).collect(),
            unsteady_operators: names.operators.iter().map(|f| !f.steady).collect(),
            operations: Vec::new(),
            reserve: None,
        };
        graph.real(0.0);
        graph.real(1.0);
        graph
    }

    /// Records a fault, and returns a node to carry on with.
    #[cold]
    pub fn refuse(&mut self, message: impl Into<String>) -> Id {
        self.fault.get_or_insert_with(|| message.into());
        ZERO
    }

    /// Counts `steps` of work, and says whether to go on.
    #[inline]
    pub fn spend(&mut self, steps: usize) -> bool {
        self.work += steps;
        if self.work > MAX_WORK || self.nodes.len() > MAX_NODES {
            self.refuse("the text is too large once its derivatives and products are written out");
        }
        self.fault.is_none()
    }

    /// The node for `op` as it stands; the builders in `algebra` simplify first.
    pub fn node(&mut self, op: Op) -> Id {
        if !self.spend(1) {
            return ZERO;
        }
        let id = self.nodes.len() as Id;
        match self.ids.entry(op) {
            Entry::Occupied(known) => return *known.get(),
            Entry::Vacant(place) => place.insert(id),
        };
        self.nodes.push(self.describe(op));
        if id >= FEW_NODES && id.is_power_of_two() {
            self.reserve = None;
            self.reserve = Some(ExtraReserve::for_doubles(
                2 * id as usize * DOUBLES_PER_NODE,
            ));
        }
        id
    }

    pub fn constant(&mut self, value: Complex64) -> Id {
        // Adding zero turns -0 into 0, which keeps roots and logarithms on the principal branch.
        self.node(Op::Constant(
            (value.re + 0.0).to_bits(),
            (value.im + 0.0).to_bits(),
        ))
    }

    pub fn real(&mut self, value: f64) -> Id {
        self.constant(value.into())
    }

    #[inline]
    pub fn value(&self, id: Id) -> Option<Complex64> {
        match self[id].op {
            Op::Constant(re, im) => Some(Complex64::new(f64::from_bits(re), f64::from_bits(im))),
            _ => None,
        }
    }

    #[inline]
    pub fn has(&self, id: Id, any_of: u16) -> bool {
        self[id].uses & any_of != 0
    }

    pub fn is_real(&self, id: Id) -> bool {
        self[id].range <= Range::Real
    }

    pub fn all_axes(&self) -> u16 {
        (1 << self.dimension) - 1
    }

    /// The nodes that can be reached from `roots` through nodes that `enter`, operands first.
    pub fn walk(&mut self, roots: &[Id], enter: impl Fn(&Node) -> bool) -> Vec<Id> {
        self.walks += 1;
        self.visited.resize(self.nodes.len(), 0);
        let mut found = Vec::with_capacity(self.nodes.len().min(USUAL_NODES));
        let mut reach = |id: Id, found: &mut Vec<Id>| {
            if std::mem::replace(&mut self.visited[id as usize], self.walks) != self.walks {
                found.push(id);
            }
        };
        roots.iter().for_each(|&root| reach(root, &mut found));
        let mut next = 0;
        while let Some(&id) = found.get(next) {
            let node = &self.nodes[id as usize];
            if enter(node) {
                node.op.each_operand(|operand| reach(operand, &mut found));
            }
            next += 1;
        }
        found.sort_unstable();
        self.spend(found.len());
        found
    }

    /// Computes `image` for `root` from those of its operands, as far down as nodes `enter`.
    pub fn fold<T: Default>(
        &mut self,
        root: Id,
        enter: impl Fn(&Node) -> bool,
        mut image: impl FnMut(&mut Graph, Id, &Images<T>) -> T,
    ) -> T {
        if self.fault.is_some() {
            return T::default();
        }
        if !enter(&self[root]) {
            return image(self, root, &Images::default());
        }
        let ids = self.walk(&[root], enter);
        let mut images = Images::with_capacity_and_hasher(ids.len(), Default::default());
        for id in ids {
            let result = image(self, id, &images);
            images.insert(id, result);
        }
        images.remove(&root).unwrap_or_default()
    }

    /// The arguments of a call, first to last.
    pub fn arguments(&self, mut list: Option<Id>) -> Vec<Id> {
        let mut arguments = Vec::new();
        while let Some(Op::Arguments(earlier, last)) = list.map(|id| self[id].op) {
            arguments.push(last);
            list = earlier;
        }
        arguments.reverse();
        arguments
    }
}
