//! A tape as instructions on blocks of points.
//!
//! What varies along one axis only (the members count as an axis) is computed once along it, into
//! a table. The body spreads the tables over the grid and does the rest.

use super::tape::{Call, Kernel, PER_MEMBER, PER_POINT, Step, Tape, Value};
use crate::field::MAX_DIMENSION;

pub const MEMBER_AXIS: usize = MAX_DIMENSION;
pub const AXES: usize = MAX_DIMENSION + 1;
const BODY: usize = AXES;
const SCALAR: usize = AXES + 1;

/// A longer tape keeps only its coordinates in tables, which bounds their memory.
const MAX_HOISTED_STEPS: usize = 2048;

const UNASSIGNED: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, Default)]
pub struct Operand {
    /// A register if `is_register`, and else a step of the scalar results.
    pub value: Value,
    pub is_register: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum Action {
    /// `a b + c`, where `a` is a register.
    MultiplyAdd,
    Map(Kernel),
    SinCos,
    Call(u32),
    /// Copies the scalar `a` to every point.
    Fill,
    Input(u32),
    Coordinate(u8),
    Index,
    Integral(u32, bool),
    /// An axis and one of its tables.
    Spread(u8, u32),
    /// Writes `a` to a plane of the outputs, or to a table.
    Store(u32),
    /// `MultiplyAdd` straight into a plane of the outputs.
    StoreMultiplyAdd(u32),
}

#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub action: Action,
    pub results: [u32; 2],
    pub operands: [Operand; 3],
}

#[derive(Clone, Default)]
pub struct Section {
    pub code: Vec<Instruction>,
    /// Their operands are registers.
    pub calls: Vec<Call>,
    pub registers: usize,
    pub stores: usize,
}

#[derive(Clone, Default)]
pub struct Schedule {
    /// Each axis that has tables, and the section that fills them.
    pub tables: Vec<(usize, Section)>,
    pub body: Section,
}

struct Scheduler<'a> {
    tape: &'a Tape,
    reads: &'a [u32],
    /// The section of each step.
    homes: Vec<u8>,
    sections: [Section; AXES + 1],
    /// For a step with a table, its name in the body. Names become registers at the end.
    spread: Vec<u32>,
    names: u32,
}

impl Schedule {
    /// With `one_axis`, all coordinates run along axis 0, as in a list of points.
    pub fn new(
        tape: &Tape,
        outputs: &[Value],
        reads: &[u32],
        one_axis: bool,
        has_members: bool,
    ) -> Self {
        let hoists = tape.steps.len() <= MAX_HOISTED_STEPS;
        let home = |(&varies, &step): (&u8, &Step)| {
            let space = varies & !(PER_POINT | PER_MEMBER);
            let varies = if one_axis {
                varies & !space | u8::from(space != 0)
            } else {
                varies
            };
            let is_leaf = matches!(step, Step::Coordinate(_) | Step::Index | Step::Integral(..));
            let section = match varies.count_ones() {
                0 => SCALAR,
                1 if (has_members || !one_axis) && (hoists || is_leaf) => {
                    varies.trailing_zeros() as usize
                }
                _ => BODY,
            };
            section as u8
        };
        let mut scheduler = Scheduler {
            tape,
            reads,
            homes: tape.varies.iter().zip(&tape.steps).map(home).collect(),
            sections: Default::default(),
            spread: vec![UNASSIGNED; tape.steps.len()],
            names: tape.steps.len() as u32,
        };
        scheduler.emit_all(outputs);
        let Scheduler {
            mut sections,
            names,
            mut spread,
            ..
        } = scheduler;
        let mut schedule = Schedule::default();
        for (axis, section) in sections
            .iter_mut()
            .enumerate()
            .filter(|entry| !entry.1.code.is_empty())
        {
            spread.clear();
            spread.resize(names as usize, UNASSIGNED);
            section.assign_registers(&mut spread);
            match axis {
                BODY => schedule.body = std::mem::take(section),
                _ => schedule.tables.push((axis, std::mem::take(section))),
            }
        }
        schedule
    }
}

impl Scheduler<'_> {
    fn home(&self, value: Value) -> usize {
        self.homes[value.step()].into()
    }

    fn emit_all(&mut self, outputs: &[Value]) {
        self.sections[BODY]
            .code
            .reserve(self.tape.steps.len() + outputs.len());
        // A product that one sum reads is done by that sum.
        let mut absorbed = vec![false; self.reads.len()];
        for (k, &step) in self.tape.steps.iter().enumerate() {
            if let Step::Add(a, b) = step
                && self.reads[k] > 0
                && let Some(product) = [b, a].into_iter().find(|&part| self.can_absorb(k, part))
            {
                absorbed[product.step()] = true;
            }
        }
        // And arithmetic that only an output reads is done as it is written.
        let is_direct = |scheduler: &Self, output: Value| {
            let is_arithmetic = matches!(
                scheduler.tape.steps[output.step()],
                Step::Add(..) | Step::Multiply(..)
            );
            is_arithmetic && scheduler.reads[output.step()] == 1 && scheduler.home(output) == BODY
        };
        for &output in outputs {
            absorbed[output.step()] |= is_direct(self, output);
        }
        for k in 0..absorbed.len() {
            if self.reads[k] > 0 && !absorbed[k] && self.home(Value::of(k)) != SCALAR {
                self.emit_step(k, &absorbed);
            }
        }
        for (plane, &output) in (0..).zip(outputs) {
            let (action, operands) = match is_direct(self, output) {
                true => (
                    Action::StoreMultiplyAdd(plane),
                    self.arithmetic(output, &absorbed),
                ),
                false => (Action::Store(plane), [self.register(BODY, output); 3]),
            };
            self.sections[BODY].code.push(Instruction {
                action,
                results: [0; 2],
                operands,
            });
        }
        self.sections[BODY].stores = outputs.len();
    }

    fn can_absorb(&self, sum: usize, part: Value) -> bool {
        let is_product = matches!(self.tape.steps[part.step()], Step::Multiply(..));
        is_product && self.reads[part.step()] == 1 && self.homes[part.step()] == self.homes[sum]
    }

    fn emit_step(&mut self, k: usize, absorbed: &[bool]) {
        let section = self.home(Value::of(k));
        let mut operands = [Operand::default(); 3];
        let action = match self.tape.steps[k] {
            Step::Add(..) | Step::Multiply(..) => {
                operands = self.arithmetic(Value::of(k), absorbed);
                Action::MultiplyAdd
            }
            Step::Map(kernel, a, b) => {
                (operands[0], operands[1]) = (self.register(section, a), self.register(section, b));
                Action::Map(kernel)
            }
            Step::SinCos(a) => {
                operands[0] = self.register(section, a);
                Action::SinCos
            }
            Step::Call(call) => {
                let mut call = self.tape.calls[call as usize].clone();
                call.operands
                    .iter_mut()
                    .for_each(|operand| *operand = self.register(section, *operand).value);
                self.sections[section].calls.push(call);
                Action::Call(self.sections[section].calls.len() as u32 - 1)
            }
            Step::Input(plane) => Action::Input(plane),
            Step::Coordinate(axis) => Action::Coordinate(axis),
            Step::Index => Action::Index,
            Step::Integral(number, imaginary) => Action::Integral(number, imaginary),
            Step::Second(_) | Step::Constant(_) | Step::Time | Step::Center(_) => return,
        };
        let results = [k as u32, k as u32 + 1];
        self.sections[section].code.push(Instruction {
            action,
            results,
            operands,
        });
    }

    /// A sum or a product as the operands of `a b + c`, with an unsigned register first.
    fn arithmetic(&mut self, result: Value, absorbed: &[bool]) -> [Operand; 3] {
        let (term, c, is_product) = match self.tape.steps[result.step()] {
            Step::Add(a, b) => {
                let first = absorbed[a.step()] || !absorbed[b.step()] && self.home(a) != SCALAR;
                let (term, addend) = if first { (a, b) } else { (b, a) };
                (
                    term.signed_by(result),
                    addend.signed_by(result),
                    absorbed[term.step()],
                )
            }
            _ => (result, Value::ZERO, true),
        };
        let (a, b) = match self.tape.steps[term.step()] {
            Step::Multiply(a, b) if is_product && self.home(a) == SCALAR => (b, a),
            Step::Multiply(a, b) if is_product => (a, b),
            _ => (term.unsigned(), Value::ONE),
        };
        let section = self.home(result);
        [
            self.operand(section, a),
            self.operand(section, b.signed_by(term)),
            self.operand(section, c),
        ]
    }

    fn operand(&mut self, section: usize, value: Value) -> Operand {
        let home = self.home(value);
        if home == SCALAR || home == section {
            return Operand {
                value,
                is_register: home != SCALAR,
            };
        }
        if self.spread[value.step()] == UNASSIGNED {
            let table = self.store(
                home,
                Operand {
                    value: value.unsigned(),
                    is_register: true,
                },
            );
            self.spread[value.step()] = self.temporary(
                section,
                Action::Spread(home as u8, table),
                Operand::default(),
            );
        }
        Operand {
            value: Value::of(self.spread[value.step()] as usize).signed_by(value),
            is_register: true,
        }
    }

    fn register(&mut self, section: usize, value: Value) -> Operand {
        let operand = self.operand(section, value);
        if operand.is_register {
            return operand;
        }
        Operand {
            value: Value::of(self.temporary(section, Action::Fill, operand) as usize),
            is_register: true,
        }
    }

    fn temporary(&mut self, section: usize, action: Action, operand: Operand) -> u32 {
        let operands = [operand, Operand::default(), Operand::default()];
        self.sections[section].code.push(Instruction {
            action,
            results: [self.names; 2],
            operands,
        });
        self.names += 1;
        self.names - 1
    }

    fn store(&mut self, section: usize, operand: Operand) -> u32 {
        let place = self.sections[section].stores as u32;
        self.sections[section].stores += 1;
        self.temporary(section, Action::Store(place), operand);
        place
    }
}

impl Section {
    /// Backwards, so that a register is taken at a name's last use and freed where it is made.
    /// Every instruction reads a point before it writes it, so results may overwrite operands.
    fn assign_registers(&mut self, assigned: &mut [u32]) {
        // Register 0 is skipped, because `Value` has no negative of step 0.
        let (mut free, mut count) = (Vec::with_capacity(self.code.len()), 0);
        let mut take = |name: usize, free: &mut Vec<u32>| {
            if assigned[name] == UNASSIGNED {
                assigned[name] = free.pop().unwrap_or_else(|| {
                    count += 1;
                    count
                });
            }
            assigned[name]
        };
        for instruction in self.code.iter_mut().rev() {
            let made = match instruction.action {
                Action::Store(_) | Action::StoreMultiplyAdd(_) => 0,
                Action::SinCos | Action::Call(_) => 2,
                _ => 1,
            };
            let results = &mut instruction.results[..made];
            results
                .iter_mut()
                .for_each(|result| *result = take(*result as usize, &mut free));
            free.extend_from_slice(results);
            let arguments = match instruction.action {
                Action::Call(call) => &mut self.calls[call as usize].operands[..],
                _ => &mut [],
            };
            let operands = instruction
                .operands
                .iter_mut()
                .filter(|operand| operand.is_register);
            for value in operands.map(|operand| &mut operand.value).chain(arguments) {
                *value = Value::of(take(value.step(), &mut free) as usize).signed_by(*value);
            }
        }
        self.registers = count as usize + 1;
    }
}
