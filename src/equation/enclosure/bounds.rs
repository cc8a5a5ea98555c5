//! Runs a tape on a box, and bounds the part of each value that samples in the box could miss.
//!
//! A formula can only hide a feature where the argument of one of its functions changes, from one
//! sample to the next, by more than the width of that function's own features. All that such a
//! function does in the box counts as hidden, and is carried on through the formula.

use super::interval::{Interval, times};
use crate::equation::function::Function;
use crate::equation::tape::{Kernel, Step, Tape, Value};
use crate::field::MAX_DIMENSION;

/// The axes, and then time.
pub const DIRECTIONS: usize = MAX_DIMENSION + 1;
pub const TIME: usize = MAX_DIMENSION;

/// How much an argument may change between samples: an exponent, which is steepest far down a
/// Gaussian's flank; that of a step such as tanh; and a denominator, over its least value.
const EXPONENT_CHANGE: f64 = 4.5;
const RAMP_CHANGE: f64 = 1.2;
const DENOMINATOR_CHANGE: f64 = 1.3;

/// A wave that turns by more than this from node to node lies in the guard band or beyond.
const WAVE_CHANGE: f64 = 2.7;

/// From about a whole turn between two times on, all samples of a step can catch it in the same phase.
const WHOLE_TURN: f64 = 5.5;

/// What is taken for the size of a value that only the host knows.
const UNKNOWN_SIZE: f64 = 1e6;

const NOT_NEGATIVE: Interval = Interval {
    low: 0.0,
    high: f64::INFINITY,
};

#[derive(Clone, Copy, Default)]
pub struct Bound {
    pub value: Interval,
    /// The change from one sample to the next, in each direction.
    pub slopes: [Interval; DIRECTIONS],
    /// By how much the value can depart from what the samples along each direction show.
    pub hidden: [f64; DIRECTIONS],
    /// A bit for each direction with a slope, and for each in which something is hidden.
    pub varies: u8,
    pub hides: u8,
    /// Nothing is known of its features, so functions of it are taken to hide none.
    pub is_opaque: bool,
}

pub fn directions(mut mask: u8) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (mask != 0).then(|| mask.trailing_zeros() as usize);
        mask &= mask.wrapping_sub(1);
        first
    })
}

impl Bound {
    pub fn constant(value: Interval) -> Self {
        Bound {
            value,
            ..Bound::default()
        }
    }

    pub fn unknown() -> Self {
        Bound {
            is_opaque: true,
            ..Bound::constant(Interval::around(0.0, UNKNOWN_SIZE))
        }
    }

    pub fn with_slope(mut self, direction: usize, slope: Interval) -> Self {
        self.slopes[direction] = slope;
        self.varies |= u8::from(slope != Interval::ZERO) << direction;
        self
    }

    /// Becomes a constant. Few directions are in use, so this is far quicker than a new bound.
    #[inline(always)]
    fn reset(&mut self, value: Interval) {
        directions(self.varies).for_each(|direction| self.slopes[direction] = Interval::ZERO);
        directions(self.hides).for_each(|direction| self.hidden[direction] = 0.0);
        (self.value, self.varies, self.hides, self.is_opaque) = (value, 0, 0, false);
    }

    /// Takes in an operand by the chain rule. `factor` bounds the derivative by it.
    #[inline(always)]
    fn inherit(&mut self, operand: &Bound, factor: Interval) {
        self.inherit_by(operand, |slope| factor * slope, factor);
    }

    #[inline(always)]
    fn inherit_by(
        &mut self,
        operand: &Bound,
        map: impl Fn(Interval) -> Interval,
        factor: Interval,
    ) {
        for direction in directions(operand.varies) {
            self.slopes[direction] = self.slopes[direction] + map(operand.slopes[direction]);
        }
        for direction in directions(operand.hides) {
            self.hidden[direction] += times(factor.size(), operand.hidden[direction]);
        }
        self.varies |= operand.varies;
        self.hides |= operand.hides;
        self.is_opaque |= operand.is_opaque;
    }
}

/// The state of a run over one box.
#[derive(Default)]
pub struct Bounds {
    /// One for each step of the last tape, and perhaps stale ones.
    pub steps: Vec<Bound>,
    /// Whether a wave that is too fine for the nodes would pass for a coarser one.
    pub aliases_waves: bool,
    /// How much halving the box in each direction promises, for each spacing of its length.
    pub looseness: [f64; DIRECTIONS],
    /// Whether a denominator may vanish in the box, which blinds all that follows from it.
    pub is_singular: bool,
    /// For each direction, the argument of a switch that turns in the box.
    switches: [Option<(usize, usize)>; DIRECTIONS],
}

/// The operands whose difference turns this step, if it is a switch.
fn switch(step: Step) -> Option<(Value, Value)> {
    match step {
        Step::Map(Kernel::Min | Kernel::Max, a, b) => Some((a, b)),
        Step::Map(Kernel::IsNegative | Kernel::Function(Function::Abs | Function::Step), a, _) => {
            Some((a, Value::ZERO))
        }
        _ => None,
    }
}

impl Bounds {
    pub fn begin_box(&mut self) {
        (self.looseness, self.is_singular, self.switches) = Default::default();
    }

    pub fn value(&self, value: Value) -> Interval {
        let interval = self.steps[value.step()].value;
        if value.is_negated() {
            -interval
        } else {
            interval
        }
    }

    /// What passes through zero where this step jumps or bends, if it is a switch on known values.
    pub fn gap(&self, step: Step) -> Option<Interval> {
        let is_known = |value: Value| !self.steps[value.step()].is_opaque;
        match (step, switch(step)) {
            (Step::Map(Kernel::Function(Function::Floor), a, _), _) if is_known(a) => {
                Some(self.value(a) + Interval::point(-self.value(a).middle().round()))
            }
            (_, Some((a, b))) if is_known(a) && is_known(b) => Some(self.value(a) + -self.value(b)),
            _ => None,
        }
    }

    /// `leaf` bounds the steps that read something. `narrow` may tighten the value of any step.
    pub fn run(
        &mut self,
        tape: &Tape,
        leaf: impl FnMut(Step) -> Bound,
        narrow: impl FnMut(usize, &mut Bound),
    ) {
        self.rerun(tape, false, leaf, narrow);
    }

    /// If the last run was on this tape at the same times, it `keeps` what does not vary in space.
    pub fn rerun(
        &mut self,
        tape: &Tape,
        keeps: bool,
        mut leaf: impl FnMut(Step) -> Bound,
        mut narrow: impl FnMut(usize, &mut Bound),
    ) {
        if self.steps.len() < tape.steps.len() {
            self.steps.resize(tape.steps.len(), Bound::default());
        }
        for (index, &step) in tape.steps.iter().enumerate() {
            if keeps && tape.varies[index] == 0 {
                continue;
            }
            if self.in_place(index, step) {
                narrow(index, &mut self.steps[index]);
                continue;
            }
            let mut bound = match step {
                Step::Multiply(a, _) => self.square(a),
                Step::SinCos(angle) => self.wave(angle, false),
                Step::Second(first) => match tape.steps[first.step()] {
                    Step::SinCos(angle) => self.wave(angle, true),
                    _ => Bound::unknown(),
                },
                Step::Map(kernel, a, b) => match switch(step) {
                    Some(operands) => self.switched(kernel, operands),
                    None => self.mapped(kernel, a, b),
                },
                _ => leaf(step),
            };
            narrow(index, &mut bound);
            self.steps[index] = bound;
        }
    }

    /// Bounds a constant, a sum or a product, which most steps are, where it is kept.
    #[inline(always)]
    fn in_place(&mut self, index: usize, step: Step) -> bool {
        let (earlier, own) = self.steps.split_at_mut(index);
        let signed = |by: Value, interval: Interval| match by.is_negated() {
            true => -interval,
            false => interval,
        };
        let (own, value) = (&mut own[0], |a: Value| signed(a, earlier[a.step()].value));
        match step {
            Step::Constant(bits) => own.reset(Interval::point(f64::from_bits(bits))),
            Step::Add(a, b) => {
                let one = Interval::point(1.0);
                own.reset(value(a) + value(b));
                own.inherit_by(&earlier[a.step()], |slope| signed(a, slope), one);
                own.inherit_by(&earlier[b.step()], |slope| signed(b, slope), one);
            }
            Step::Multiply(a, b) if a != b => {
                let (x, y) = (value(a), value(b));
                own.reset(x * y);
                own.inherit(&earlier[a.step()], signed(a, y));
                own.inherit(&earlier[b.step()], signed(b, x));
            }
            _ => return false,
        }
        true
    }

    #[inline(always)]
    fn chain(&self, value: Interval, operands: &[(Value, Interval)]) -> Bound {
        let mut bound = Bound::constant(value);
        for &(operand, factor) in operands {
            let factor = if operand.is_negated() {
                -factor
            } else {
                factor
            };
            bound.inherit(&self.steps[operand.step()], factor);
        }
        bound
    }

    fn sum(&self, a: Value, b: Value) -> Bound {
        let one = Interval::point(1.0);
        self.chain(self.value(a) + self.value(b), &[(a, one), (b, one)])
    }

    /// High powers are made by squaring, and are as steep as exponentials.
    fn square(&mut self, a: Value) -> Bound {
        let x = self.value(a);
        let mut bound = self.chain(x.square(), &[(a, x + x)]);
        self.hide_if_coarse(&mut bound, a, EXPONENT_CHANGE * x.size());
        bound
    }

    /// A function of `argument`, whose features are `width` wide.
    #[inline(always)]
    fn function(
        &mut self,
        value: Interval,
        (argument, slope): (Value, Interval),
        width: f64,
    ) -> Bound {
        let mut bound = self.chain(value, &[(argument, slope)]);
        // A box spans a spacing, so nothing changes by more than its range in one.
        let range = value.width();
        for direction in directions(bound.varies) {
            bound.slopes[direction] = bound.slopes[direction].within(Interval::around(0.0, range));
        }
        for direction in directions(bound.hides) {
            bound.hidden[direction] = bound.hidden[direction].min(range);
        }
        self.hide_if_coarse(&mut bound, argument, width);
        bound
    }

    fn hide_if_coarse(&mut self, bound: &mut Bound, argument: Value, width: f64) {
        let inner = &self.steps[argument.step()];
        let is_coarse = |&direction: &usize| inner.slopes[direction].size() > width;
        let coarse = directions(inner.varies)
            .filter(is_coarse)
            .fold(0, |mask, direction| mask | 1 << direction);
        if coarse != 0 && !inner.is_opaque {
            let slopes = inner.slopes;
            self.hide(bound, coarse, &slopes);
        }
    }

    /// Counts all that `bound` does as hidden in these directions. `slopes` are its argument's.
    fn hide(&mut self, bound: &mut Bound, mask: u8, slopes: &[Interval; DIRECTIONS]) {
        if mask == 0 || bound.value.width() == 0.0 {
            return;
        }
        bound.hides |= mask;
        directions(mask).for_each(|direction| bound.hidden[direction] = bound.value.width());
        self.loosen(slopes);
    }

    fn loosen(&mut self, slopes: &[Interval; DIRECTIONS]) {
        let total: f64 = slopes.iter().map(|slope| slope.size().min(1e300)).sum();
        for (looseness, slope) in self
            .looseness
            .iter_mut()
            .zip(slopes)
            .filter(|_| total > 0.0)
        {
            *looseness += slope.size().min(1e300) / total;
        }
    }

    fn wave(&mut self, angle: Value, is_cosine: bool) -> Bound {
        let (sine, cosine) = self.value(angle).sin_cos();
        let (value, slope) = if is_cosine {
            (cosine, -sine)
        } else {
            (sine, cosine)
        };
        // What is made of a wave is judged by its slope.
        let mut bound = self.function(value, (angle, slope), f64::INFINITY);
        let inner = &self.steps[angle.step()];
        let is_aliased = |&direction: &usize| match direction {
            TIME => inner.slopes[TIME].size() > WHOLE_TURN,
            _ => self.aliases_waves && inner.slopes[direction].size() > WAVE_CHANGE,
        };
        let aliased = directions(inner.varies).filter(is_aliased);
        let mask = aliased.fold(0, |mask, direction| mask | 1 << direction);
        if mask != 0 && !inner.is_opaque {
            let slopes = inner.slopes;
            self.hide(&mut bound, mask, &slopes);
        }
        bound
    }

    /// A function of `argument` that has a pole at zero.
    fn near_pole(&mut self, value: Interval, (argument, slope): (Value, Interval)) -> Bound {
        let (distance, inner) = (self.value(argument).abs().low, &self.steps[argument.step()]);
        let heads_for_zero = |direction: usize| {
            let slope = inner.slopes[direction].abs();
            slope.low > 0.0 && slope.high > DENOMINATOR_CHANGE * distance
        };
        if distance > 0.0 && !directions(inner.varies & !(1 << TIME)).any(heads_for_zero) {
            return self.function(value, (argument, slope), DENOMINATOR_CHANGE * distance);
        }
        // A pole shows from afar, or else it is removable.
        let slopes = inner.slopes;
        self.is_singular = true;
        self.loosen(&slopes);
        Bound::unknown()
    }

    fn mapped(&mut self, kernel: Kernel, a: Value, b: Value) -> Bound {
        let (x, y, one) = (self.value(a), self.value(b), Interval::point(1.0));
        let unit = Interval::around(0.0, 1.0);
        match kernel {
            Kernel::Function(function) => self.applied(function, a),
            Kernel::Divide => {
                let inverse = self.near_pole(y.recip(), (b, -y.recip().square()));
                let mut bound = self.chain(x * inverse.value, &[(a, inverse.value)]);
                bound.inherit(&inverse, x);
                bound
            }
            Kernel::Hypot => {
                let value = (x.square() + y.square()).map(f64::sqrt);
                self.chain(value, &[(a, unit), (b, unit)])
            }
            Kernel::Gate if x == Interval::ZERO => Bound::default(),
            Kernel::Gate => self.chain(
                y.hull(if x.holds_zero() { Interval::ZERO } else { y }),
                &[(b, one)],
            ),
            Kernel::IfZero => self.chain(x, &[(a, one)]),
            Kernel::LogOfOnePlus if x.low > -1.0 => self.function(
                x.map(f64::ln_1p),
                (a, (x + one).recip()),
                DENOMINATOR_CHANGE * (1.0 + x.low),
            ),
            Kernel::Power if x.low > 0.0 => {
                let (log, slope) = (x.map(f64::ln), y * x.recip());
                let exponent = self.chain(y * log, &[(a, slope), (b, log)]);
                self.steps.push(exponent);
                let bound = self.applied(Function::Exp, Value::of(self.steps.len() - 1));
                self.steps.pop();
                bound
            }
            _ => Bound::unknown(),
        }
    }

    fn applied(&mut self, function: Function, a: Value) -> Bound {
        use Function::*;
        let (x, scaled) = (self.value(a), |factor, by: Interval| {
            Interval::point(factor) * by
        });
        let unit = Interval::around(0.0, 1.0);
        let image = |function: Function, x: Interval| x.map(|end| function.of_real(end));
        let bell = || scaled(std::f64::consts::FRAC_2_SQRT_PI, image(Exp, -x.square()));
        let (value, slope, width) = match function {
            Exp => {
                let value = image(Exp, x);
                (value, value, EXPONENT_CHANGE)
            }
            Sinh => (image(Sinh, x), image(Cosh, x.abs()), EXPONENT_CHANGE),
            Cosh => (image(Cosh, x.abs()), image(Sinh, x), EXPONENT_CHANGE),
            Tanh => (image(Tanh, x), image(Sech, x.abs()).square(), RAMP_CHANGE),
            Sech => {
                let value = image(Sech, x.abs());
                (value, -(value * image(Tanh, x)), RAMP_CHANGE)
            }
            Erf => (image(Erf, x), bell(), RAMP_CHANGE),
            Erfc => (image(Erfc, x), -bell(), RAMP_CHANGE),
            Atan => {
                let slope = (Interval::point(1.0) + x.square()).recip();
                (image(Atan, x), slope, RAMP_CHANGE * (1.0 + x.abs().low))
            }
            // A root has a cusp at most, which shows at any spacing.
            Sqrt => {
                let value = image(Sqrt, x.within(NOT_NEGATIVE));
                (value, value.map(|root| 0.5 / (root + 0.0)), f64::INFINITY)
            }
            Log => {
                let x = x.within(NOT_NEGATIVE);
                let value = image(Log, x);
                // Powers come through here, and those of zero are zero.
                return Bound {
                    value,
                    ..self.near_pole(value, (a, x.recip()))
                };
            }
            ExpMinusOne => (image(ExpMinusOne, x), image(Exp, x), EXPONENT_CHANGE),
            Asinh => (image(Asinh, x), unit, f64::INFINITY),
            Floor => (image(Floor, x), Interval::ZERO, 0.5),
            Sinc(_) | Bessel(_) => (unit, unit, std::f64::consts::PI),
            _ => return Bound::unknown(),
        };
        self.function(value, (a, slope), width)
    }

    /// One switch between two samples shows in their difference. A second can undo it unseen.
    fn switched(&mut self, kernel: Kernel, (a, b): (Value, Value)) -> Bound {
        let (x, y, gap) = (self.value(a), self.value(b), self.sum(a, -b));
        let above = gap.value.map(|end| Function::Step.of_real(end));
        let below = Interval::point(1.0) + -above;
        let mut bound = match kernel {
            Kernel::Max => {
                let value = Interval {
                    low: x.low.max(y.low),
                    high: x.high.max(y.high),
                };
                self.chain(value, &[(a, above), (b, below)])
            }
            Kernel::Min => {
                let value = Interval {
                    low: x.low.min(y.low),
                    high: x.high.min(y.high),
                };
                self.chain(value, &[(a, below), (b, above)])
            }
            Kernel::Function(Function::Abs) => self.chain(x.abs(), &[(a, above + -below)]),
            Kernel::IsNegative => self.chain(below, &[(a, Interval::ZERO)]),
            _ => self.chain(above, &[(a, Interval::ZERO)]),
        };
        if !gap.value.straddles_zero() || gap.is_opaque {
            return bound;
        }
        let name = (a.step().max(b.step()), a.step().min(b.step()));
        let is_monotone =
            directions(gap.varies).any(|direction| !gap.slopes[direction].holds_zero());
        let mut unseen = gap.hides;
        for direction in directions(gap.varies) {
            let is_second = *self.switches[direction].get_or_insert(name) != name;
            unseen |= u8::from(is_second || !is_monotone) << direction;
        }
        self.hide(&mut bound, unseen, &gap.slopes);
        bound
    }
}
