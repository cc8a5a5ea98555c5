//! Hands a block of points to a bound function, in the host's layout and without padding.

use super::operands::Sources;
use super::tape::Call;
use super::{Binding, Names};
use crate::error::{Error, Result, Status, fail};
use crate::host::{Batch, HostFunction, check_return};
use crate::linalg::padded;
use crate::table::Tabulated;
use std::ops::Range;
use std::rc::Rc;

#[derive(Clone)]
pub struct Caller {
    functions: Vec<Binding<HostFunction>>,
    /// The table that each function stands for, if any.
    tables: Vec<Option<Rc<Tabulated>>>,
    dimension: usize,
    parts: usize,
    /// The places in the block that are not padding.
    places: Vec<u32>,
    /// The points, then the arguments.
    operands: Vec<f64>,
    values: Vec<f64>,
}

impl Caller {
    pub fn new(names: &Names) -> Self {
        Caller {
            functions: names.functions.clone(),
            tables: Vec::from_iter(
                names
                    .functions
                    .iter()
                    .map(|f| names.table(&f.name).cloned()),
            ),
            dimension: names.coordinates.len(),
            parts: names.layout().parts(),
            places: Vec::new(),
            operands: Vec::new(),
            values: Vec::new(),
        }
    }

    /// The places on `axis` where the function of `call` is known to peak.
    pub fn landmarks(&self, call: &Call, axis: usize) -> &[f64] {
        let table = self.tables[call.function].as_ref();
        table.map_or(&[], |table| &table.landmarks[axis])
    }

    /// Evaluates `call` on the `block` of a plane, from and to registers that are `stride` apart.
    pub fn call(
        &mut self,
        call: &Call,
        sources: &Sources<'_>,
        block: Range<usize>,
        registers: &mut [f64],
        stride: usize,
        results: [u32; 2],
    ) -> Result<()> {
        let (extent, parts) = (sources.extents[0], self.parts);
        let row_len = padded(extent);
        self.places.clear();
        for row in (block.start / row_len * row_len..block.end).step_by(row_len) {
            let real = row.max(block.start)..(row + extent).min(block.end);
            self.places
                .extend(real.map(|place| (place - block.start) as u32));
        }
        let count = self.places.len();
        self.operands.resize(count * call.operands.len(), 0.0);
        for (k, operand) in call.operands.iter().enumerate() {
            let (first, step) = match k.checked_sub(self.dimension) {
                Some(part) => ((k - part % parts) * count + part % parts, parts),
                None => (k * count, 1),
            };
            let register = &registers[operand.step() * stride..][..stride];
            let sign = if operand.is_negated() { -1.0 } else { 1.0 };
            for (out, &place) in self.operands[first..]
                .iter_mut()
                .step_by(step)
                .zip(&self.places)
            {
                *out = sign * register[place as usize];
            }
        }
        self.invoke(call.function, sources)?;
        for (part, &register) in results[..parts].iter().enumerate() {
            let register = &mut registers[register as usize * stride..][..block.len()];
            register.fill(0.0);
            for (&value, &place) in self.values[part..].iter().step_by(parts).zip(&self.places) {
                register[place as usize] = value;
            }
        }
        Ok(())
    }

    fn invoke(&mut self, function: usize, &Sources { t, probing, .. }: &Sources<'_>) -> Result<()> {
        let Binding { name, callback, .. } = &self.functions[function];
        let Some(callback) = callback else {
            fail!(
                Callback,
                "the function '{name}' is not bound; after a load, call ahs_bind_function again"
            );
        };
        let count = self.places.len();
        let (points, args) = self.operands.split_at(count * self.dimension);
        // NaN, so that a value which the callback forgets is caught.
        self.values.clear();
        self.values.resize(count * self.parts, f64::NAN);
        // An argument that has blown up is not the callback's fault; the NaN goes to the stepper.
        if !probing && !all_finite(args) {
            return Ok(());
        }
        let code = callback(
            &Batch {
                t,
                count,
                points,
                args,
                probing,
            },
            &mut self.values,
        );
        if probing && code == 1 {
            self.values.fill(f64::NAN);
            return Ok(());
        }
        check_return(code, name, t)?;
        if probing || all_finite(&self.values) {
            return Ok(());
        }
        let bad = self
            .values
            .iter()
            .position(|value| !value.is_finite())
            .unwrap_or(0);
        let point: Vec<f64> = points[bad / self.parts..]
            .iter()
            .step_by(count)
            .copied()
            .collect();
        let message = format!(
            "'{name}' gave {} at t = {t}, at the point {point:?}",
            self.values[bad]
        );
        Err(Error::new(Status::Callback, message).retryable())
    }
}

/// Without an early exit, so that it is vectorised.
pub fn all_finite(values: &[f64]) -> bool {
    values
        .iter()
        .fold(true, |all, value| all & value.is_finite())
}
