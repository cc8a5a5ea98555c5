//! The solution in the space of any engine, and its passage from one to another.

use super::equation::Equation;
use super::march::march;
use crate::control::{HEADROOM, HYSTERESIS, Journal, LEAST_LOSS, Meter, with_headroom};
use crate::engine::Counters;
use crate::engine::frame::{self, FrameEngine, FrameState, INITIAL_SHARE};
use crate::engine::grid::{Fill, GridEngine, GridMethod, GridState, GridWork, Origin, enter};
use crate::engine::packet::{PacketEngine, PacketState};
use crate::equation::{Formula, Program};
use crate::error::{Result, fail};
use crate::estimate::{Budget, Cause, Trend, largest};
use crate::field::{Basis, Placement, Sampler, Tilt};
use crate::linalg::norm;
use crate::search::{Smoothed, find_departure, find_open_axes, find_tilted};
use crate::settings::Method;
use crate::space::Shape;
use crate::space::hermite::Axis;
use crate::surroundings::Surroundings;

/// Nanoseconds for each entry of a Hermite axis's tables, shared out over a trial's evaluations.
const TABLE_COST: f64 = 2.0;

/// An engine, with its stepper if that is a matter of choice between calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Way {
    Frame,
    Grid(GridMethod),
    Packet,
}

pub enum Working {
    Frame(Box<FrameState>),
    Grid(Box<GridState>),
    Packet(Box<PacketState>),
}

/// What moves on with the solution.
pub struct Progress<'a> {
    pub time: &'a mut f64,
    pub counters: &'a mut Counters,
    pub journal: &'a mut Journal,
    pub meter: &'a mut Meter,
}

impl Working {
    /// The state at `t0` of a run that aims at `margin` times the tolerance.
    pub fn start(
        t0: f64,
        (data, hints): (&mut Formula, &[Option<Axis>]),
        around: Surroundings<'_>,
        margin: f64,
    ) -> Result<Self> {
        match around.has_period() || around.names.background.is_some() {
            true => Working::start_on_grid(t0, (data, hints), around, margin),
            false => match Working::start_tilted(t0, (data, hints), around, margin)? {
                Some(packet) => Ok(Working::Packet(packet)),
                None => frame::start(t0, data, hints, around, margin).map(Working::Frame),
            },
        }
    }

    #[inline(never)]
    fn start_tilted(
        t0: f64,
        (data, hints): (&mut Formula, &[Option<Axis>]),
        around: Surroundings<'_>,
        margin: f64,
    ) -> Result<Option<Box<PacketState>>> {
        let (settings, is_single) = (around.settings, around.names.unknowns.len() == 1);
        if !(settings.tilt && is_single && around.keeps_tolerance()) || around.ranks.are_many() {
            return Ok(None);
        }
        let goal = (INITIAL_SHARE * margin * settings.tolerance).max(LEAST_LOSS);
        let Some((found, tilt)) = find_tilted(&mut data.at(t0, around.pool), hints, goal, around)?
        else {
            return Ok(None);
        };
        let (u, size) = (&found.expansion, norm(&found.expansion.coefficients));
        let plain = Placement::of(&u.basis, &tilt).enclosing(&u.basis, goal);
        let trend = Trend::new(
            t0,
            size,
            std::array::from_fn(|axis| plain.get(axis).map_or(0.0, Axis::bandwidth)),
        );
        let mut budget = Budget::new(vec![size]);
        budget.margin = margin;
        budget.ledger.add_fine(Cause::Initial, found.errors);
        Ok(Some(Box::new(PacketState::entered(
            found.expansion,
            tilt,
            (budget, trend),
            settings.tolerance,
        ))))
    }

    // Out of line, as are the other ways to start, so that their large locals do not share the stack.
    #[inline(never)]
    fn start_on_grid(
        t0: f64,
        (data, hints): (&mut Formula, &[Option<Axis>]),
        around: Surroundings<'_>,
        margin: f64,
    ) -> Result<Self> {
        let (mut sampler, layout) = (data.at(t0, around.pool), around.names.layout());
        let goal = (INITIAL_SHARE * margin * around.settings.tolerance).max(LEAST_LOSS);
        let zeros = vec![0.0; layout.fields];
        let is_zero = !around
            .ranks
            .any((0..layout.fields).any(|field| !sampler.is_zero(field)))?;
        let found = match around.names.background {
            Some(_) => Some(find_departure((&mut sampler, t0), hints, goal, around)?),
            None => find_open_axes(&mut sampler, hints, (goal, &zeros), around)?.map(|f| f.0),
        };
        let basis = match found {
            Some(basis) => basis,
            None if is_zero => hints.iter().map(|hint| hint.unwrap_or_default()).collect(),
            None => return Err(frame::not_found()),
        };
        drop(sampler);
        let formula = data.program().clone();
        let mut sampler = data.at(t0, around.pool);
        let fill = &mut |axes: &[&[f64]], out: &mut [f64]| sampler.on_grid(axes, false, out);
        let work = (
            GridMethod::Splitting,
            &mut *GridWork::at_rest(around.names)?,
        );
        Working::first_grid((t0, basis, fill, Some(&formula)), work, around, margin)
    }

    /// As `start`, for rough data that has been smoothed. That can take many points, so the grid is
    /// chosen for the equation at once.
    #[inline(never)]
    pub fn from_smoothed(
        (t0, data): (f64, &Smoothed),
        equation: &mut Equation,
        around: Surroundings<'_>,
        margin: f64,
    ) -> Result<Self> {
        let fill = &mut |axes: &[&[f64]], out: &mut [f64]| {
            data.on_grid(axes, out);
            Ok(())
        };
        let mut at_rest = None;
        let work = match equation.operator.model().has_host_operator() {
            true => at_rest.insert(GridWork::at_rest(around.names)?),
            false => equation.for_grid(around.names)?,
        };
        if around.settings.stepper != Method::Multistep && work.splits(around)? {
            let work = (GridMethod::Splitting, &mut *work);
            match Working::first_grid((t0, data.basis(), fill, None), work, around, margin) {
                Err(error) if error.is_limit() => {}
                started => return started,
            }
        }
        let work = (GridMethod::Multistep, work);
        Working::first_grid((t0, data.basis(), fill, None), work, around, margin)
    }

    /// For data that `basis` holds.
    #[inline(never)]
    fn first_grid(
        (t0, basis, fill, formula): (f64, Basis, Fill<'_>, Option<&Program>),
        (method, work): (GridMethod, &mut GridWork),
        around: Surroundings<'_>,
        margin: f64,
    ) -> Result<Self> {
        let layout = around.names.layout();
        let mut budget = Budget::new(vec![0.0; layout.fields]);
        budget.margin = margin;
        let origin = Origin {
            basis,
            layout,
            time: t0,
            fill,
            formula,
            budget: &budget,
            trend: &Trend::new(t0, 0.0, Default::default()),
        };
        let entered = enter(origin, (method, f64::INFINITY), work, around)?;
        let mut grid = entered.expect("no cost is too high");
        let bandwidth = |axis: usize| grid.space.get(axis).map_or(0.0, |axis| axis.bandwidth());
        let norm = largest(&grid.budget.norms);
        grid.trend = Trend::new(t0, norm, std::array::from_fn(bandwidth));
        Ok(Working::Grid(Box::new(grid)))
    }

    /// A copy of a state that has not been stepped, unless it is on a grid.
    pub fn copy_of_start(&self, t0: f64) -> Option<Working> {
        match self {
            Working::Frame(frame) => {
                let mut copy = Box::new(FrameState::from_solution(t0, frame.solution().clone()));
                copy.memory.clone_from(&frame.memory);
                Some(Working::Frame(copy))
            }
            Working::Packet(packet) => Some(Working::Packet(packet.clone())),
            Working::Grid(_) => None,
        }
    }

    pub fn way(&self) -> Way {
        match self {
            Working::Frame(_) => Way::Frame,
            Working::Grid(grid) => Way::Grid(grid.method),
            Working::Packet(_) => Way::Packet,
        }
    }

    pub fn budget(&self) -> &Budget {
        match self {
            Working::Frame(frame) => frame.budget(),
            Working::Grid(grid) => &grid.budget,
            Working::Packet(packet) => &packet.budget,
        }
    }

    pub fn budget_mut(&mut self) -> &mut Budget {
        match self {
            Working::Frame(frame) => &mut frame.memory.u.budget,
            Working::Grid(grid) => &mut grid.budget,
            Working::Packet(packet) => &mut packet.budget,
        }
    }

    pub fn trend(&self) -> &Trend {
        match self {
            Working::Frame(frame) => &frame.memory.trend,
            Working::Grid(grid) => &grid.trend,
            Working::Packet(packet) => &packet.trend,
        }
    }

    pub fn method(&self) -> Method {
        match self {
            Working::Frame(frame) if frame.memory.pace.exponential => Method::Exponential,
            Working::Frame(_) => Method::Explicit,
            Working::Grid(grid) if grid.method == GridMethod::Splitting => Method::Splitting,
            Working::Grid(_) => Method::Multistep,
            Working::Packet(_) => Method::Exact,
        }
    }

    /// Steps until `target`, or until the meter is up.
    pub fn march(
        &mut self,
        equation: &mut Equation,
        around: Surroundings<'_>,
        progress: Progress<'_>,
        target: f64,
    ) -> Result<()> {
        let Progress {
            time,
            counters,
            journal,
            meter,
        } = progress;
        match self {
            Working::Frame(frame) => {
                let (operator, controller) = (&mut equation.operator, around.settings.controller);
                let mut engine = FrameEngine::new(frame, operator, journal, controller, meter);
                march(&mut engine, around, time, counters, target)
            }
            Working::Grid(grid) => {
                let work = equation.for_grid(around.names)?;
                let mut engine = GridEngine::new(grid, work, around, meter);
                march(&mut engine, around, time, counters, target)
            }
            Working::Packet(packet) => {
                let work = equation
                    .for_packet(around.names)
                    .expect("the way was chosen for it");
                // The coefficients lag behind the steps, so a refusal of memory must leave neither.
                let (mut next, mut reached, mut counted) = (packet.clone(), *time, *counters);
                let mut engine = PacketEngine::new(&mut next, work, around, meter);
                let result = march(&mut *engine, around, &mut reached, &mut counted, target);
                engine.finish();
                (*packet, *time, *counters) = (next, reached, counted);
                result
            }
        }
    }

    /// The same solution for another `way`, unless an evaluation there would cost more than `most`.
    /// `data` is the formula that the solution still is, if any.
    #[inline(never)]
    pub fn converted(
        &mut self,
        (way, most): (Way, f64),
        (time, data): (f64, Option<&mut Formula>),
        equation: &mut Equation,
        around: Surroundings<'_>,
    ) -> Result<Option<Working>> {
        match (self, way) {
            (Working::Frame(frame), Way::Grid(method)) => {
                let u = &mut frame.memory.u;
                u.measure_norms(around.ranks)?;
                u.charge_host_data(around.ranks)?;
                let level = 0.1 * INITIAL_SHARE * u.budget.margin * around.settings.tolerance;
                let mut sampler = data.map(|data| data.at(time, around.pool));
                let origin = Origin {
                    basis: u.trimmed(around.ranks, level)?,
                    layout: u.solution.layout,
                    time,
                    fill: &mut |axes, out| match &mut sampler {
                        Some(sampler) => sampler.on_grid(axes, false, out),
                        None => {
                            u.solution.on_grid(axes, out, around.pool);
                            Ok(())
                        }
                    },
                    formula: None,
                    budget: &u.budget,
                    trend: &frame.memory.trend,
                };
                let entered = enter(
                    origin,
                    (method, most),
                    equation.for_grid(around.names)?,
                    around,
                )?;
                Ok(entered.map(|grid| Working::Grid(Box::new(grid))))
            }
            (Working::Grid(grid), Way::Grid(method)) => {
                around.limits.check_grid(
                    &grid.space,
                    grid.layout,
                    method == GridMethod::Multistep,
                )?;
                let mut grid = grid.clone();
                grid.set_method(method, around.pool);
                Ok(Some(Working::Grid(grid)))
            }
            (Working::Frame(frame), Way::Packet) => {
                let u = &mut frame.memory.u;
                u.measure_norms(around.ranks)?;
                u.charge_host_data(around.ranks)?;
                let past = (u.budget.clone(), frame.memory.trend.clone());
                let packet = PacketState::entered(
                    u.solution.clone(),
                    Tilt::default(),
                    past,
                    around.settings.tolerance,
                );
                let cost = (equation.for_packet(around.names))
                    .and_then(|(work, _)| work.cost(&packet, around.limits));
                Ok(cost
                    .filter(|&cost| cost <= most)
                    .map(|_| Working::Packet(Box::new(packet))))
            }
            (Working::Frame(_), Way::Frame) | (Working::Packet(_), Way::Packet) => Ok(None),
            // All other passages lead through plain Hermite functions.
            (working, _) => {
                let shape = working.plain_shape(around);
                let tables: f64 = (shape.extents[..shape.dimension].iter())
                    .map(|&count| TABLE_COST * (count as f64).powi(2))
                    .sum();
                let mut cost = [tables + frame::evaluation_cost(&equation.operator, shape)];
                around.ranks.max(&mut cost)?;
                if cost[0] > most {
                    return Ok(None);
                }
                let (frame, loss) = working.view(time, around)?;
                check_loss(loss, around)?;
                match way {
                    Way::Frame => Ok(Some(Working::Frame(frame))),
                    _ => {
                        Working::Frame(frame).converted((way, most), (time, None), equation, around)
                    }
                }
            }
        }
    }

    /// About that of the view.
    fn plain_shape(&self, around: Surroundings<'_>) -> Shape {
        match self {
            Working::Frame(frame) => frame.solution().shape(),
            Working::Grid(grid) => Shape::new(
                grid.space.iter().map(|axis| axis.as_hermite().modes()),
                grid.layout,
            ),
            Working::Packet(packet) => {
                let (u, level) = (&packet.solution, INITIAL_SHARE * around.settings.tolerance);
                let mut basis = packet.placement().enclosing(&u.basis, level);
                // The count of all modes must not overflow.
                let most = 1 << (48 / basis.len());
                basis
                    .iter_mut()
                    .for_each(|axis| axis.order = axis.order.min(most));
                basis.shape(u.layout)
            }
        }
    }

    /// The frame engine's state for the solution, and the relative norm that this loses.
    pub fn view(&self, time: f64, around: Surroundings<'_>) -> Result<(Box<FrameState>, f64)> {
        if around.has_period() {
            fail!(
                Argument,
                "the indicators need Hermite functions on every axis, and one is periodic"
            );
        }
        let ((solution, loss), last_step) = match self {
            Working::Frame(frame) => ((frame.solution().clone(), 0.0), frame.memory.last_step),
            Working::Grid(grid) => (
                grid.view(around).map(|view| (view.solution, view.loss))?,
                grid.last_step,
            ),
            Working::Packet(packet) => (packet.view(around)?, packet.last_step),
        };
        let mut frame = Box::new(FrameState::from_solution(time, solution));
        let (memory, budget) = (&mut frame.memory, self.budget());
        let u = &mut memory.u;
        u.resize(with_headroom(
            &u.solution.basis,
            HEADROOM + HYSTERESIS,
            u.solution.layout,
            around.limits,
        ));
        memory.controllers.tolerance.headroom.is_included = true;
        (memory.trend, memory.last_step) = (self.trend().clone(), last_step);
        (u.budget, u.has_host_data) = (budget.clone(), false);
        u.budget.ledger.hand_to_probe();
        (u.budget.ledger).add_fine(Cause::Adaptation, budget.sizes().map(|size| loss * size));
        Ok((frame, loss))
    }
}

/// How exactly rough data is smoothed for a run at `margin`. A grid must not see where it is cut off.
pub fn smoothing_goal(margin: f64, around: Surroundings<'_>) -> f64 {
    0.3 * (INITIAL_SHARE * margin * around.settings.tolerance).max(LEAST_LOSS)
}

/// Refuses a view that its order limit has spoilt.
pub fn check_loss(loss: f64, around: Surroundings<'_>) -> Result<()> {
    if loss > around.settings.tolerance {
        fail!(
            OrderLimit,
            "Hermite functions within the key 'order.max' miss {loss:.1e} of the solution; read it \
             with ahs_evaluate_grid"
        );
    }
    Ok(())
}
