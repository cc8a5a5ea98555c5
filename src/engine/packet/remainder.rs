//! A term beside the quadratic part, by an Adams method whose past rates go through the exact flow.

use super::symbol::Symbol;
use crate::archive::Archive;
use crate::equation::{Model, Pass};
use crate::error::Result;
use crate::field::{Basis, Expansion, MultiIndex, Placement, Point, Shape, Shells, Transform};
use crate::linalg::dense::{add_scaled, inner, scale};
use crate::linalg::{Pool, Vector, large, norm, rotate, sin_cos};
use crate::space::hermite::good_node_count;
use num_complex::Complex64;

/// Past rates that a step reads. Its order is one more.
const MOST_RATES: usize = 8;

/// Two rates closer than this share of a step differ mostly by noise.
const SLIVER: f64 = 0.02;

/// On each axis, for each mode.
const NODES_PER_MODE: f64 = 1.5;

/// The rate's top degrees, which stand for what lies above them: so many, or one in so many.
const TOP_DEGREES: (usize, usize) = (3, 20);

/// The relative change of the solution that measures how the term answers an error.
const NUDGE: f64 = 1e-7;

/// Gauss's rule on [0, 1], exact to the degree 9.
const GAUSS: [(f64, f64); 5] = [
    (0.046_910_077_030_668_004, 0.118_463_442_528_094_54),
    (0.230_765_344_947_158_45, 0.239_314_335_249_683_23),
    (0.5, 0.284_444_444_444_444_44),
    (0.769_234_655_052_841_6, 0.239_314_335_249_683_23),
    (0.953_089_922_969_332, 0.118_463_442_528_094_54),
];

/// The solution and then the rates of the last steps, newest first, as fields in the present frame.
#[derive(Clone, Default)]
pub(super) struct History {
    pub fields: Option<Expansion>,
    /// How long ago each rate was taken.
    pub ages: Vec<f64>,
}

/// The norms of a step's errors.
#[derive(Clone, Copy, Default)]
pub(super) struct Defects {
    pub time: f64,
    pub order: usize,
    /// In a unit of time.
    pub spill: f64,
    /// The fastest growth that the term can give an error.
    pub growth: f64,
}

pub(super) struct Remainder {
    /// The term of the model that adds the pass's field.
    pub term: usize,
    pub evaluations: u64,
    transform: Option<(Shape, Transform)>,
    points: Vector,
    /// The frame's phase at the nodes: its angles, sines and cosines.
    phases: [Vector; 3],
    values: [Vector; 4],
    /// The predicted solution, its rate, and an error.
    modes: [Vector; 3],
    energies: Vec<f64>,
}

/// Where and when the term is evaluated, and its weight there.
pub(super) struct Site<'a> {
    pub pass: &'a mut Pass,
    pub frame: &'a Placement,
    pub time: f64,
    pub weight: f64,
    pub pool: &'a Pool,
}

/// The place at which a remainder is evaluated, with the weights that `symbol` has read.
pub(super) fn site<'a>(
    (model, symbol, remainder): (&'a mut Model, &Symbol, &Remainder),
    (frame, time): (&'a Placement, f64),
    pool: &'a Pool,
) -> Site<'a> {
    Site {
        pass: model.passes_mut().next().expect("a remainder has a pass"),
        weight: symbol.weights[remainder.term].re,
        frame,
        time,
        pool,
    }
}

/// The integrals over [0, 1] of the Lagrange polynomials of `nodes`.
fn adams_weights(nodes: &[f64]) -> [f64; MOST_RATES + 1] {
    let lagrange = |own: usize, at: f64| -> f64 {
        let others = nodes.iter().enumerate().filter(|other| other.0 != own);
        others
            .map(|(_, other)| (at - other) / (nodes[own] - other))
            .product()
    };
    let integral = |own: usize| {
        GAUSS
            .iter()
            .map(|&(at, weight)| weight * lagrange(own, at))
            .sum()
    };
    std::array::from_fn(|own| {
        if own < nodes.len() {
            integral(own)
        } else {
            0.0
        }
    })
}

impl History {
    pub fn persist(&mut self, u: &Expansion, archive: &mut Archive<'_>) -> Result<()> {
        let mut values = large::collect(
            self.fields
                .iter()
                .flat_map(|own| own.coefficients.iter().copied()),
        );
        archive.reals("packet.ages", &mut self.ages)?;
        archive.reals("packet.rates", &mut values)?;
        let (count, order) = (self.ages.len(), u.basis[0].order);
        let fits = count <= MOST_RATES
            && self.ages.is_sorted_by(|a, b| a < b)
            && values
                .iter()
                .chain(&self.ages)
                .all(|value| value.is_finite())
            && (count == 0
                || values.len() == (MOST_RATES + 1) * u.coefficients.len()
                    && u.basis.iter().all(|axis| axis.order == order));
        if !fits {
            return Err(Archive::damaged("packet.rates"));
        }
        if archive.is_loading() && count > 0 {
            let fields = self.fields.insert(Expansion::zero(
                u.basis,
                u.layout.with_fields(MOST_RATES + 1),
            ));
            fields.coefficients.copy_from_slice(&values);
        }
        Ok(())
    }

    /// Becomes `other`, without the rates that are too close to the newest to serve a step of `h`.
    pub fn copy_for_step(&mut self, other: &History, h: f64) {
        self.ages.clone_from(&other.ages);
        match (&mut self.fields, &other.fields) {
            (Some(own), Some(other)) if own.shape() == other.shape() => {
                own.coefficients.clone_from(&other.coefficients)
            }
            (own, other) => own.clone_from(other),
        }
        while let Some(fields) = self
            .fields
            .as_mut()
            .filter(|_| self.ages.get(1).is_some_and(|&age| age < SLIVER * h))
        {
            let len = fields.shape().field_len();
            fields.coefficients.copy_within(3 * len.., 2 * len);
            self.ages.remove(1);
        }
    }

    /// The fields, with room for all degrees up to `degree` at least. At first they are those of `u`.
    pub fn with_degree(&mut self, u: &Expansion, degree: usize) -> &mut Expansion {
        let fields = self.fields.get_or_insert_with(|| {
            let mut fields = Expansion::zero(u.basis, u.layout.with_fields(MOST_RATES + 1));
            fields.coefficients[..u.coefficients.len()].copy_from_slice(&u.coefficients);
            fields
        });
        let mut cube: Basis = fields.basis;
        let order = cube.iter().fold(degree, |most, axis| most.max(axis.order));
        cube.iter_mut().for_each(|axis| axis.order = order);
        fields.resize(cube);
        fields
    }
}

impl Remainder {
    /// `None` unless all that is not quadratic is one function of the place, the time and the unknown.
    pub fn of(model: &Model) -> Option<Self> {
        let (mut others, none) = (
            model
                .terms
                .iter()
                .enumerate()
                .filter(|term| term.1.field != 0),
            MultiIndex::default(),
        );
        let ((term, own), pass) = (others.next()?, model.passes().next()?);
        let is_pointwise = others.next().is_none()
            && model.stages.len() == 1
            && (own.power, own.derivative, own.has_imaginary) == (none, none, false)
            && pass.inputs == [(0, none)]
            && pass.fields.len() == 1;
        is_pointwise.then(|| Remainder {
            term,
            evaluations: 0,
            transform: None,
            points: Vector::default(),
            phases: Default::default(),
            values: Default::default(),
            modes: Default::default(),
            energies: Vec::new(),
        })
    }

    /// Takes the rate of the first of `fields` as the only one.
    pub fn start(
        &mut self,
        site: &mut Site<'_>,
        fields: &mut Expansion,
        ages: &mut Vec<f64>,
    ) -> Result<()> {
        let shape = fields.shape().with_fields(1);
        let (u, rates) = fields.coefficients.split_at_mut(shape.len());
        rates.fill(0.0);
        self.place(site, shape);
        self.evaluate(site, shape, u, &mut rates[..shape.len()])?;
        ages.clear();
        ages.push(0.0);
        Ok(())
    }

    /// Completes a step of `h` for `fields` that have gone through the flow, to `site`. Then the
    /// rate of the result is still to be taken by `finish`.
    pub fn step(
        &mut self,
        site: &mut Site<'_>,
        fields: &mut Expansion,
        (ages, h): (&[f64], f64),
    ) -> Result<Defects> {
        let (shape, count) = (fields.shape().with_fields(1), ages.len());
        let (u, rates) = fields.coefficients.split_at_mut(shape.len());
        let mut nodes = [1.0; MOST_RATES + 1];
        (nodes[1..].iter_mut().zip(ages)).for_each(|(node, age)| *node = -age / h);
        let [mut predicted, mut newest, mut error] = std::mem::take(&mut self.modes);
        let add = |weights: &[f64], rates: &[f64], out: &mut [f64]| {
            (weights.iter().zip(rates.chunks(shape.len())))
                .for_each(|(weight, rate)| add_scaled(h * weight, rate, out));
        };
        predicted.assign(u);
        add(
            &adams_weights(&nodes[1..=count])[..count],
            rates,
            &mut predicted,
        );
        newest.reshape(shape.len());
        self.place(site, shape);
        self.evaluate(site, shape, &predicted, &mut newest)?;

        // The last correction of each of the two highest orders, to find the better.
        let corrector = |rates: usize| adams_weights(&nodes[..=rates]);
        let mut best = (f64::INFINITY, count);
        for used in (count.saturating_sub(1).max(1)..=count).rev() {
            let (higher, lower) = (corrector(used), corrector(used - 1));
            let change: [f64; MOST_RATES + 1] = std::array::from_fn(|k| higher[k] - lower[k]);
            error.reset(shape.len());
            add(&change[..1], &newest, &mut error);
            add(&change[1..=used], rates, &mut error);
            let size = norm(&error);
            if size < best.0 {
                best = (size, used);
            }
        }
        let weights = corrector(best.1);
        add(&weights[..1], &newest, u);
        add(&weights[1..=best.1], rates, u);
        let (growth, sensitivity) = self.response(site, shape)?;
        // The corrector read the rate of the prediction, and not that of its own result.
        add_scaled(-1.0, u, &mut predicted);
        let lag = h * weights[0] * sensitivity * norm(&predicted);

        let size = norm(&newest).max(f64::MIN_POSITIVE);
        Shells::energies(shape, &newest, size.recip(), &mut self.energies);
        let top: f64 = self.energies[..shape.extents[0]]
            .iter()
            .rev()
            .take(TOP_DEGREES.0.max(shape.extents[0] / TOP_DEGREES.1))
            .sum();
        self.modes = [predicted, newest, error];
        Ok(Defects {
            time: best.0 + lag,
            order: best.1,
            spill: size * top.sqrt(),
            growth,
        })
    }

    /// Takes the rate of the first of `fields` as the newest, and keeps up to `kept` older ones.
    pub fn finish(
        &mut self,
        site: &mut Site<'_>,
        fields: &mut Expansion,
        ages: &mut Vec<f64>,
        (h, kept): (f64, usize),
    ) -> Result<()> {
        let shape = fields.shape().with_fields(1);
        let (u, rates) = fields.coefficients.split_at_mut(shape.len());
        let kept = kept.min(MOST_RATES - 1);
        rates.copy_within(..kept * shape.len(), shape.len());
        rates[(kept + 1) * shape.len()..].fill(0.0);
        self.evaluate(site, shape, u, &mut rates[..shape.len()])?;
        ages.truncate(kept);
        ages.iter_mut().for_each(|age| *age += h);
        ages.insert(0, 0.0);
        Ok(())
    }

    /// On each axis of a basis with so many modes.
    pub fn node_count(modes: usize) -> usize {
        good_node_count((NODES_PER_MODE * modes as f64) as usize)
    }

    /// Finds the nodes of the frame in space, and its phase there.
    fn place(&mut self, site: &Site<'_>, shape: Shape) {
        self.transform.take_if(|known| known.0 != shape);
        let made = || {
            (
                shape,
                Transform::new(shape, shape.extents.map(Remainder::node_count)),
            )
        };
        let (transform, frame) = (&self.transform.get_or_insert_with(made).1, site.frame);
        let (nodes, widths) = (transform.node_shape(), frame.scales.inverse().0);
        let (count, first) = (nodes.member_len(), transform.nodes(0));
        self.points.reshape(count * shape.dimension);
        self.phases.iter_mut().for_each(|part| part.reshape(count));
        let ([angles, sines, cosines], is_phased) = (
            &mut self.phases,
            shape.layout.complex && !site.pass.phase_free,
        );
        for start in (0..count).step_by(nodes.row_len()) {
            let node = |axis: usize| {
                transform.nodes(axis)[start / nodes.stride(axis) % nodes.extents[axis]]
            };
            let z = std::array::from_fn(|axis| {
                Complex64::from(if 0 < axis && axis < shape.dimension {
                    node(axis)
                } else {
                    0.0
                })
            });
            let moved = widths.apply(&z);
            let x: Point = std::array::from_fn(|axis| frame.center[axis] + moved[axis].re);
            for (axis, points) in self.points.chunks_mut(count).enumerate() {
                points[start..][..nodes.row_len()].fill(x[axis]);
            }
            (self.points[start..].iter_mut().zip(first))
                .for_each(|(x, z)| *x += widths[(0, 0)].re * z);
            if is_phased {
                let swept = frame.chirps.apply(&z);
                let level = (inner(&frame.wavenumbers, &z) + 0.5 * inner(&swept, &z)).re;
                let (slope, bend) = (
                    (frame.wavenumbers[0] + swept[0]).re,
                    0.5 * frame.chirps[(0, 0)].re,
                );
                (angles[start..].iter_mut().zip(first))
                    .for_each(|(angle, z)| *angle = level + z * (slope + bend * z));
            }
        }
        if is_phased {
            sin_cos(angles, sines, cosines);
            // From here on the angles' room holds the sines of the way back.
            (angles.iter_mut().zip(sines.iter())).for_each(|(back, sine)| *back = -sine);
        }
    }

    fn evaluate(
        &mut self,
        site: &mut Site<'_>,
        shape: Shape,
        u: &[f64],
        out: &mut [f64],
    ) -> Result<()> {
        self.evaluations += 1;
        let transform = &mut self.transform.as_mut().expect("the nodes were placed").1;
        let (nodes, [values, rates, back, _]) = (transform.node_shape(), &mut self.values);
        let amplitude: f64 = (0..shape.dimension)
            .map(|axis| site.frame.scales[(axis, axis)].re.sqrt())
            .product();
        [&mut *values, &mut *rates]
            .into_iter()
            .for_each(|own| own.reshape(nodes.len()));
        transform.to_nodes(u, amplitude, values, site.pool);
        let ([back_sines, sines, cosines], is_phased) =
            (&self.phases, shape.layout.complex && !site.pass.phase_free);
        let turn = |values: &mut [f64], sines: &[f64]| {
            let (real, imaginary) = values.split_at_mut(nodes.plane_len());
            if is_phased {
                rotate(real, imaginary, [cosines, sines], |_| Complex64::ONE);
            }
        };
        if shape.layout.complex {
            turn(values, sines);
        }
        site.run(nodes, &self.points, values, rates)?;
        back.assign(rates);
        if shape.layout.complex {
            turn(back, back_sines);
        }
        transform.to_modes(back, site.weight / amplitude, out, site.pool);
        Shells::cut(shape, out, shape.extents[0] - 1);
        Ok(())
    }

    /// For the values of the last evaluation: the most that the term makes an error grow at any
    /// node, and the most that it changes one, both as rates.
    fn response(&mut self, site: &mut Site<'_>, shape: Shape) -> Result<(f64, f64)> {
        let nodes = self
            .transform
            .as_ref()
            .expect("the nodes were placed")
            .1
            .node_shape();
        let ([values, rates, along_real, along_imaginary], plane) =
            (&mut self.values, nodes.plane_len());
        let nudge = NUDGE
            * values
                .iter()
                .fold(f64::MIN_POSITIVE, |most, value| value.abs().max(most));
        for (part, slopes) in [&mut *along_real, &mut *along_imaginary]
            .into_iter()
            .take(shape.layout.parts())
            .enumerate()
        {
            slopes.reshape(nodes.len());
            values[part * plane..][..plane]
                .iter_mut()
                .for_each(|value| *value += nudge);
            site.run(nodes, &self.points, values, slopes)?;
            values[part * plane..][..plane]
                .iter_mut()
                .for_each(|value| *value -= nudge);
            add_scaled(-1.0, rates, slopes);
            scale(site.weight / nudge, slopes);
        }
        let (mut growth, mut sensitivity) = (f64::MIN, 0.0_f64);
        for node in (0..plane)
            .step_by(nodes.row_len())
            .flat_map(|start| start..start + nodes.extents[0])
        {
            let [a, b, c, d] = match shape.layout.complex {
                true => [
                    along_real[node],
                    along_imaginary[node],
                    along_real[plane + node],
                    along_imaginary[plane + node],
                ],
                false => [along_real[node], 0.0, 0.0, along_real[node]],
            };
            let skew = 0.5 * ((a - d) * (a - d) + (b + c) * (b + c)).sqrt();
            growth = growth.max(0.5 * (a + d) + skew);
            sensitivity = sensitivity.max(0.5 * ((a + d).abs() + (c - b).abs()) + skew);
        }
        Ok((growth, sensitivity))
    }
}

impl Site<'_> {
    /// The term's values. Those in the padding are zero.
    fn run(
        &mut self,
        nodes: Shape,
        points: &[f64],
        values: &[f64],
        rates: &mut [f64],
    ) -> Result<()> {
        (self.pass.program).at_points(
            self.time,
            nodes.member_len(),
            points,
            &[],
            true,
            values,
            rates,
        )?;
        rates
            .chunks_mut(nodes.row_len())
            .for_each(|row| row[nodes.extents[0]..].fill(0.0));
        Ok(())
    }
}
