//! The places and times that a text singles out: 116 in `exp(-(x - 116)^2)`, 2 in `step(t - 2)`.
//!
//! They are zeros and vertices of the affine and quadratic subexpressions that shape a bump or a
//! switch. A polynomial that only multiplies one, or a phase, singles out nothing.

use super::function::{self, Function};
use super::graph::{Graph, Id, Images, Op, uses};
use super::quadratic::Quadratic;
use crate::field::MAX_DIMENSION;
use num_complex::Complex64;

/// Landmarks on one axis. A text with more is also searched like a bound function.
const MAX_LANDMARKS: usize = 4096;

/// A landmark is compared with this many of the first, to drop repeats.
const COMPARED: usize = 256;

/// Members whose landmarks are found, when these depend on `index`.
const SAMPLED_MEMBERS: usize = 9;

/// Places closer than this, relative to their size, differ only by rounding.
const SAME_PLACE: f64 = 8.0 * f64::EPSILON;

/// What reads a subexpression, which decides the places that count.
#[derive(Clone, Copy, PartialEq)]
enum Reader {
    /// Only the real part shapes anything, and the zeros of a quadratic mean nothing.
    Exponential,
    /// A root, a logarithm or a denominator: a real zero is outside the domain.
    Singular,
    Other,
}

#[derive(Clone)]
struct Mark {
    /// The place in `Features::ops` of the subexpression, and of one to subtract from it.
    subject: (usize, Option<usize>),
    reader: Reader,
    /// The whole argument of a function, so one for each bump.
    is_argument: bool,
    uses: u16,
}

/// The variable, and the values of everything else.
struct Setting<'a> {
    variable: u16,
    t: f64,
    point: [f64; MAX_DIMENSION],
    member: usize,
    members: usize,
    integrals: &'a [Complex64],
}

#[derive(Clone, Default)]
pub struct Features {
    /// Operands are places in this list; `Integral` holds its number.
    ops: Vec<Op>,
    marks: Vec<Mark>,
    /// Some bump may lie away from every landmark.
    pub is_incomplete: bool,
    values: Vec<Quadratic>,
    found: Vec<f64>,
}

impl Features {
    /// Those of `roots` in the coordinates or in time, as `variable` says.
    pub fn new(graph: &mut Graph, roots: &[Id], variable: u16, integrals: &Images<usize>) -> Self {
        let mut features = Features::default();
        if !roots.iter().any(|&root| graph.has(root, variable)) {
            return features;
        }
        let (nodes, mut marks) = (
            graph.walk(roots, |node| node.uses & variable != 0),
            Vec::new(),
        );
        // The nodes that shape something, and whether they do so through more than a denominator.
        let mut shaping = Images::<bool>::with_capacity_and_hasher(nodes.len(), Default::default());
        for id in nodes.into_iter().rev() {
            let varies = |a: Id| graph.has(a, variable);
            if !varies(id) {
                continue;
            }
            let (op, inherited) = (graph[id].op, shaping.get(&id).copied());
            let mut mark = |a: Id, b: Option<Id>, reader, strong: bool| {
                for part in [Some(a), b].into_iter().flatten() {
                    *shaping.entry(part).or_default() |= strong;
                }
                let uses = graph[a].uses | b.map_or(0, |b| graph[b].uses);
                let barred = uses::FIELD | uses::CALL | uses::SPACE & !variable;
                if uses & variable != 0 && uses & barred == 0 {
                    marks.push((a, b, reader, strong, uses));
                }
            };
            use Function::*;
            if let Op::Apply(Sech | Cosh | Tanh | Erf | Erfc | Abs | Step | Negative, _)
            | Op::Min(..)
            | Op::Max(..) = op
            {
                features.is_incomplete |=
                    (graph[id].uses & uses::SPACE).count_ones() > 1 && !graph.has(id, uses::FIELD);
            }
            match op {
                Op::Apply(Exp | ExpMinusOne, a) => mark(a, None, Reader::Exponential, true),
                Op::Apply(
                    Atan | Sinh | Cosh | Tanh | Sech | Erf | Erfc | Abs | Step | Negative | Asinh
                    | Floor | Airy | Bessel(_) | Sinc(_),
                    a,
                ) => mark(a, None, Reader::Other, true),
                Op::Apply(Sqrt | Log | LogOfOnePlus | Gamma, a)
                | Op::Divide(_, a)
                | Op::WholePower(a, ..0) => mark(a, None, Reader::Singular, false),
                Op::Power(a, b) => {
                    mark(a, None, Reader::Singular, false);
                    mark(b, None, Reader::Exponential, true);
                }
                Op::Min(a, b) | Op::Max(a, b) => mark(a, Some(b), Reader::Other, true),
                _ if inherited.is_none() => {}
                Op::WholePower(a, _) | Op::Apply(Abs2, a) => mark(a, None, Reader::Other, false),
                Op::Multiply(a, b) if varies(a) && varies(b) => {
                    mark(a, None, Reader::Other, false);
                    mark(b, None, Reader::Other, false);
                }
                _ => {}
            }
            if let Some(strong) = inherited {
                features.is_incomplete |= strong && hides_bumps(graph, id);
                op.each_operand(|a| *shaping.entry(a).or_default() |= strong);
            }
        }
        if marks.is_empty() {
            return features;
        }
        let subjects: Vec<Id> = marks
            .iter()
            .flat_map(|mark| [Some(mark.0), mark.1])
            .flatten()
            .collect();
        let nodes = graph.walk(&subjects, |node| !node.op.is_input());
        let place = |id: Id| nodes.partition_point(|&node| node < id);
        let copy = |&id: &Id| match graph[id].op {
            Op::Integral(_) => {
                Op::Integral(integrals.get(&id).map_or(Id::MAX, |&number| number as Id))
            }
            op => op.map_operands(|a| place(a) as Id),
        };
        features.ops = nodes.iter().map(copy).collect();
        let mark = |(a, b, reader, is_argument, uses): (Id, Option<Id>, _, _, _)| Mark {
            subject: (place(a), b.map(place)),
            reader,
            is_argument,
            uses,
        };
        features.marks = marks.into_iter().rev().map(mark).collect();
        features.marks.sort_by_key(|mark| !mark.is_argument);
        features.is_incomplete |=
            features.marks.len() > MAX_LANDMARKS || features.any(uses::INDEX | uses::INTEGRAL);
        features
    }

    fn any(&self, flags: u16) -> bool {
        self.marks.iter().any(|mark| mark.uses & flags != 0)
    }

    /// Ascending.
    pub fn stops(mut self) -> Vec<f64> {
        let setting = Setting {
            variable: uses::TIME,
            t: 0.0,
            point: [0.0; MAX_DIMENSION],
            member: 0,
            members: 1,
            integrals: &[],
        };
        self.find(&setting, 0);
        self.found.sort_unstable_by(f64::total_cmp);
        self.found.dedup_by(|a, b| is_same_place(*a, *b));
        self.found
    }

    /// Appends those of `axis`, with the other coordinates at landmarks of their own. Whole bumps
    /// come first, in the order of the text, so that the k-th places of all axes belong together.
    pub fn landmarks(
        &mut self,
        axis: usize,
        t: f64,
        members: usize,
        integrals: &[Complex64],
        places: &mut Vec<f64>,
    ) {
        let variable = 1 << axis;
        let coupled = self.marks.iter().filter(|mark| mark.uses & variable != 0);
        let others = coupled.fold(0, |others, mark| others | mark.uses) & !variable;
        let samples = if others & (uses::INDEX | uses::INTEGRAL) != 0 {
            members.min(SAMPLED_MEMBERS)
        } else {
            1
        };
        self.found.clear();
        for sample in 0..samples {
            let member = sample * (members - 1) / (samples - 1).max(1);
            let mut setting = Setting {
                variable,
                t,
                point: [0.0; MAX_DIMENSION],
                member,
                members,
                integrals,
            };
            for other in (0..MAX_DIMENSION).filter(|other| others & 1 << other != 0) {
                let kept = self.found.len();
                self.find(
                    &Setting {
                        variable: 1 << other,
                        ..setting
                    },
                    uses::SPACE & !(1 << other),
                );
                setting.point[other] = self.found.drain(kept..).next().unwrap_or(0.0);
            }
            self.find(&setting, 0);
        }
        places.extend(self.found.iter().take(MAX_LANDMARKS));
    }

    /// Adds to `found` the places of the marks that use the variable and nothing `barred`.
    fn find(&mut self, setting: &Setting<'_>, barred: u16) {
        if !self.any(setting.variable) {
            return;
        }
        let known = self.found.len();
        self.values.clear();
        for &op in &self.ops {
            self.values.push(setting.evaluate(op, &self.values));
        }
        for mark in self
            .marks
            .iter()
            .filter(|mark| mark.uses & setting.variable != 0 && mark.uses & barred == 0)
        {
            let (a, b) = mark.subject;
            let subject = b.map_or(self.values[a], |b| {
                self.values[a].plus(-1.0, self.values[b])
            });
            let places = match mark.reader {
                Reader::Exponential => [subject.real_part().middle().re, f64::NAN, f64::NAN],
                Reader::Singular if subject.is_affine() && subject.middle().im == 0.0 => continue,
                Reader::Singular => [subject.middle().re, f64::NAN, f64::NAN],
                Reader::Other => {
                    let [low, high] = subject.real_part().two_zeros();
                    [subject.middle().re, low, high]
                }
            };
            for place in places.into_iter().filter(|place| place.is_finite()) {
                let mut first = self.found[known..].iter().take(COMPARED);
                if mark.is_argument || !first.any(|&other| is_same_place(place, other)) {
                    self.found.push(place + 0.0);
                }
            }
        }
    }
}

fn is_same_place(a: f64, b: f64) -> bool {
    (a - b).abs() <= SAME_PLACE * b.abs()
}

/// Whether a function of this node may peak where no mark is: at zeros that are not those of a
/// quadratic, or at a place that couples the axes.
fn hides_bumps(graph: &Graph, id: Id) -> bool {
    let axes = |a: Id| graph[a].uses & uses::SPACE;
    match graph[id].op {
        _ if graph.has(id, uses::FIELD) => false,
        Op::Add(..) | Op::Subtract(..) => graph[id].degree > 2,
        Op::Multiply(a, b) => axes(a) != 0 && axes(b) != 0 && axes(id).count_ones() > 1,
        Op::WholePower(a, _) | Op::Apply(Function::Abs2, a) => axes(a).count_ones() > 1,
        Op::Apply(Function::Log | Function::Sin | Function::Cos | Function::Tan, _) => true,
        Op::Apply(function, _) => {
            function.needs_real_argument()
                && !matches!(function, Function::Erf | Function::Erfc | Function::Step)
        }
        _ => false,
    }
}

impl Setting<'_> {
    fn evaluate(&self, op: Op, values: &[Quadratic]) -> Quadratic {
        let of = |a: Id| values[a as usize];
        let number = |a: Id| of(a).as_constant();
        let leaf = |flag: u16, value: f64| match self.variable == flag {
            true => Quadratic::VARIABLE,
            false => Quadratic::constant(value.into()),
        };
        let constant = match op {
            Op::Time => return leaf(uses::TIME, self.t),
            Op::Coordinate(axis) => return leaf(1 << axis, self.point[usize::from(axis)]),
            Op::Add(a, b) => return of(a).plus(1.0, of(b)),
            Op::Subtract(a, b) => return of(a).plus(-1.0, of(b)),
            Op::Multiply(a, b) => return of(a).times(of(b)),
            Op::WholePower(a, 2) => return of(a).times(of(a)),
            Op::Apply(Function::MustBeReal | Function::RealPart, a) => return of(a).real_part(),
            Op::Divide(a, b) => {
                return number(b)
                    .map_or(Quadratic::NONE, |b| of(a).map(|c| function::quotient(c, b)));
            }
            Op::Constant(re, im) => Some(Complex64::new(f64::from_bits(re), f64::from_bits(im))),
            Op::Index => Some((self.member as f64).into()),
            Op::Integral(number) => self
                .integrals
                .get(number as usize * self.members + self.member)
                .copied(),
            Op::WholePower(a, n) => number(a).map(|a| function::power(a, f64::from(n).into())),
            Op::Power(a, b) => number(a).zip(number(b)).map(|(a, b)| function::power(a, b)),
            Op::Min(a, b) => number(a).zip(number(b)).map(|(a, b)| a.re.min(b.re).into()),
            Op::Max(a, b) => number(a).zip(number(b)).map(|(a, b)| a.re.max(b.re).into()),
            Op::Apply(function, a) => number(a).map(|a| function.of(a)),
            _ => None,
        };
        constant.map_or(Quadratic::NONE, Quadratic::constant)
    }
}
