//! Names, parameters, bindings, the equation and its stops.

use super::{Setup, Solver};
use crate::equation::{Binding, Names};
use crate::error::{Result, fail};
use crate::host::{HostFunction, HostOperator};
use crate::operator::Operator;
use crate::refusal::finally;
use crate::run::Equation;
use crate::table::Tabulated;
use num_complex::Complex64;
use std::rc::Rc;

/// Which list of `Names` a kind of callback belongs to, and what messages call it.
pub(super) struct Bindings<F>(pub fn(&mut Names) -> &mut Vec<Binding<F>>, pub &'static str);

pub(super) const FUNCTIONS: Bindings<HostFunction> =
    Bindings(|names| &mut names.functions, "function");
pub(super) const OPERATORS: Bindings<HostOperator> =
    Bindings(|names| &mut names.operators, "operator");

/// The normal spelling of `word`, unless it already names something other than a `kind`.
fn claim_name(names: &Names, word: &str, kind: &str) -> Result<String> {
    let name = names.check_new_name(word)?;
    let uses = [
        (
            "parameter",
            names.parameters.iter().any(|(known, _)| *known == name),
        ),
        (
            "function",
            names.functions.iter().any(|known| known.name == name),
        ),
        (
            "operator",
            names.operators.iter().any(|known| known.name == name),
        ),
    ];
    if let Some((other, _)) = uses
        .into_iter()
        .find(|&(other, used)| used && other != kind)
    {
        fail!(Argument, "the {other} '{name}' exists already");
    }
    Ok(name)
}

fn require_bound<F>(bindings: &[Binding<F>], used: &[String], kind: &str) -> Result<()> {
    match bindings
        .iter()
        .find(|binding| binding.callback.is_none() && used.contains(&binding.name))
    {
        Some(Binding { name, .. }) => fail!(
            Callback,
            "the {kind} '{name}' is not bound; after a load, call ahs_bind_{kind} again"
        ),
        None => Ok(()),
    }
}

impl Setup {
    pub(super) fn install(&mut self, equation: Option<Equation>) {
        self.equation = equation;
        self.stops.clone_from(&self.host_stops);
        if let Some(equation) = &self.equation {
            self.stops.extend(&equation.operator.model().stops);
            self.stops.sort_by(f64::total_cmp);
            self.stops.dedup();
        }
    }

    /// The operator, if it can run. Finding a missing callback only in a step would disturb the run.
    pub(super) fn require_equation(&mut self) -> Result<&mut Operator> {
        self.mend()?;
        let Some(Equation { operator, .. }) = &mut self.equation else {
            fail!(
                Sequence,
                "there is no equation yet; call ahs_set_equation first"
            );
        };
        require_bound(
            &self.names.functions,
            &operator.model().callbacks,
            FUNCTIONS.1,
        )?;
        require_bound(
            &self.names.operators,
            &operator.model().callbacks,
            OPERATORS.1,
        )?;
        Ok(operator)
    }

    /// The equation as it reads under other names.
    pub(super) fn recompiled(&self, names: &Names) -> Result<Option<Equation>> {
        self.equation
            .as_ref()
            .map(|equation| Equation::compile(names, &equation.text))
            .transpose()
    }
}

impl Solver {
    pub fn declare(&mut self, coordinates: &str, unknowns: &str, complex: bool) -> Result<()> {
        if self.dimension().is_ok() {
            fail!(
                Sequence,
                "this handle is already declared; create another for other names"
            );
        }
        let mut names = Names::declare(coordinates, unknowns, complex)?;
        names.functions.clone_from(&self.setup.names.functions);
        names.operators.clone_from(&self.setup.names.operators);
        let functions = names.functions.iter().map(|binding| &binding.name);
        for name in functions.chain(names.operators.iter().map(|binding| &binding.name)) {
            names.check_new_name(name)?;
        }
        self.setup.limits.coordinates.clone_from(&names.coordinates);
        self.setup.names = names;
        Ok(())
    }

    pub fn set_parameter(&mut self, word: &str, value: Complex64) -> Result<()> {
        self.dimension()?;
        let name = claim_name(&self.setup.names, word, "parameter")?;
        if value.im != 0.0 && !self.setup.names.complex {
            fail!(
                Argument,
                "'{name}' has the imaginary part {}, but the solver is real",
                value.im
            );
        }
        let known = &self.setup.names.parameters;
        let place = known.iter().position(|(known, _)| *known == name);
        if place.is_some_and(|place| known[place].1 == value) {
            return Ok(());
        }
        let mut names = self.setup.names.clone();
        match place {
            Some(place) => names.parameters[place].1 = value,
            None => names.parameters.push((name, value)),
        }
        let equation = self.setup.recompiled(&names)?;
        self.setup.names = names;
        self.adopt(equation);
        self.equation_changed();
        Ok(())
    }

    pub fn bind_function(
        &mut self,
        word: &str,
        callback: HostFunction,
        steady: bool,
    ) -> Result<()> {
        self.bind(&FUNCTIONS, word, (callback, None), steady)
    }

    pub fn bind_operator(
        &mut self,
        word: &str,
        callback: HostOperator,
        steady: bool,
    ) -> Result<()> {
        self.bind(&OPERATORS, word, (callback, None), steady)
    }

    /// `table` is what the callback interpolates, if it is not the host's.
    pub(super) fn bind<F>(
        &mut self,
        kind: &Bindings<F>,
        word: &str,
        (callback, table): (F, Option<Rc<Tabulated>>),
        steady: bool,
    ) -> Result<()> {
        let name = claim_name(&self.setup.names, word, kind.1)?;
        let binding = Binding {
            name: name.clone(),
            steady,
            callback: Some(callback),
        };
        let mut names = self.setup.names.clone();
        // A checkpoint has its tables, so after a load only a callback is restored by a binding.
        let is_restored = self.just_loaded && table.is_none() && names.table(&name).is_none();
        names.tables.retain(|known| known.name != name);
        names.tables.extend(table);
        let list = kind.0(&mut names);
        let old = match list.iter_mut().find(|known| known.name == name) {
            Some(known) => Some(std::mem::replace(known, binding)),
            None => {
                list.push(binding);
                None
            }
        };
        let replaces = !is_restored && old.as_ref().is_some_and(|old| old.callback.is_some());
        let differs = replaces || old.is_some_and(|old| old.steady != steady);
        let equation = self.setup.recompiled(&names)?;
        let in_equation = equation
            .as_ref()
            .is_some_and(|equation| equation.operator.model().callbacks.contains(&name));
        self.rebind_initial(&names, &name, replaces)?;
        self.setup.names = names;
        self.adopt(equation);
        if differs && in_equation {
            self.equation_changed();
        }
        Ok(())
    }

    pub fn set_equation(&mut self, text: &str) -> Result<()> {
        self.dimension()?;
        if self
            .setup
            .equation
            .as_ref()
            .is_none_or(|equation| equation.text != text)
        {
            self.setup
                .install(Some(Equation::compile(&self.setup.names, text)?));
            self.equation_changed();
        }
        Ok(())
    }

    pub fn set_background(&mut self, text: &str) -> Result<()> {
        self.dimension()?;
        if self.has_data() {
            fail!(
                Sequence,
                "the background must be set before the initial data"
            );
        }
        let mut names = self.setup.names.clone();
        names.state_background(text);
        names.compile_background()?;
        let equation = self.setup.recompiled(&names)?;
        self.setup.names = names;
        self.adopt(equation);
        Ok(())
    }

    /// Starts a new run, whose background takes the parameters as they are now.
    pub fn start_run(&mut self, time: f64, text: &str) -> Result<()> {
        let mut names = self.setup.names.clone();
        if let Some(background) = &self.setup.names.background {
            names.state_background(&background.text);
        }
        if names.background == self.setup.names.background {
            return self.set_initial(time, text);
        }
        let equation = self.setup.recompiled(&names)?;
        let earlier = std::mem::replace(&mut self.setup.names, names);
        finally(
            &mut (&mut *self, Some(earlier)),
            |(solver, earlier)| solver.set_initial(time, text).map(|()| *earlier = None),
            |(solver, earlier)| {
                if let Some(names) = earlier.take() {
                    solver.setup.names = names;
                }
            },
        )?;
        self.adopt(equation);
        Ok(())
    }

    pub fn add_stop(&mut self, t: f64) -> Result<()> {
        self.dimension()?;
        for stops in [&mut self.setup.host_stops, &mut self.setup.stops] {
            let place = stops.partition_point(|&stop| stop < t);
            if stops.get(place) != Some(&t) {
                stops.insert(place, t);
            }
        }
        Ok(())
    }

    /// Follows a change of names, for which `equation` has been compiled.
    fn adopt(&mut self, equation: Option<Equation>) {
        self.setup.install(equation);
        self.queries.clear();
    }

    fn equation_changed(&mut self) {
        self.bar_replay();
        if let Some(run) = &mut self.run {
            run.equation_changed();
        }
    }
}
