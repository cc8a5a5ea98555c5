use super::*;
use crate::error::Result;
use crate::linalg::tests::{Noise, assert_close};
use crate::linalg::{Pool, norm, padded};
use crate::ranks::Ranks;
use crate::ranks::Reduction;
use crate::space::hermite::{Axis, Frame, functions};
use num_complex::Complex64;

const SIZES: [&[usize]; 8] = [
    &[1],
    &[21],
    &[600],
    &[13, 6],
    &[3, 70],
    &[9, 1, 5],
    &[4, 3, 2, 5],
    &[2, 3, 2, 2, 3, 2],
];

fn random(modes: &[usize], layout: Layout, noise: &mut Noise) -> Expansion {
    let axes = modes.iter().map(|modes| {
        let modulation = f64::from(layout.complex);
        let frame = Frame {
            center: noise.next(),
            scale: 1.0 + 0.3 * noise.next(),
            wavenumber: modulation * noise.next(),
            chirp: modulation * 0.2 * noise.next(),
        };
        Axis {
            order: modes - 1,
            frame,
        }
    });
    let mut u = Expansion::zero(axes.collect(), layout);
    let shape = u.shape();
    from_host(shape, &noise.take(shape.host_len()), &mut u.coefficients);
    u
}

/// Real and complex expansions of two fields with three members, in every size.
fn samples() -> impl Iterator<Item = Expansion> {
    let mut noise = Noise(5);
    let cases = SIZES
        .into_iter()
        .flat_map(|modes| [(modes, false), (modes, true)]);
    cases.map(move |(modes, complex)| {
        random(
            modes,
            Layout {
                fields: 2,
                members: 3,
                complex,
            },
            &mut noise,
        )
    })
}

fn host(shape: Shape, data: &[f64]) -> Vec<f64> {
    let mut host = vec![f64::NAN; shape.host_len()];
    to_host(shape, data, &mut host);
    host
}

#[track_caller]
fn assert_all_close(actual: &[f64], expected: &[f64], relative: f64) {
    assert_eq!(actual.len(), expected.len());
    let errors: Vec<f64> = actual.iter().zip(expected).map(|(a, b)| a - b).collect();
    assert_close(norm(&errors), 0.0, relative * norm(expected));
}

/// Every point of a tensor grid: all x, then all y.
fn grid_points(axes: &[Vec<f64>]) -> (usize, Vec<f64>) {
    let (count, mut step) = (axes.iter().map(Vec::len).product(), 1);
    let mut points = Vec::new();
    for axis in axes {
        points.extend((0..count).map(|index| axis[index / step % axis.len()]));
        step *= axis.len();
    }
    (count, points)
}

/// In the host's layout.
fn at_points(u: &Expansion, count: usize, points: &[f64], pool: &Pool) -> Vec<f64> {
    let shape = Shape::new([count], u.layout);
    let mut values = vec![f64::NAN; shape.len()];
    u.at_points(count, points, &mut values, pool);
    host(shape, &values)
}

fn nodes(basis: &Basis) -> (usize, Vec<f64>) {
    grid_points(
        &basis
            .iter()
            .map(|axis| axis.nodes(axis.modes()).0)
            .collect::<Vec<_>>(),
    )
}

#[test]
fn a_value_is_the_sum_that_defines_it() {
    for u in samples() {
        let point = Noise(6).take(u.basis.len());
        let mut terms = vec![Complex64::ONE];
        for (axis, x) in u.basis.iter().zip(&point) {
            let Frame {
                center,
                scale,
                wavenumber,
                chirp,
            } = axis.frame;
            let (y, mut table) = (x - center, vec![0.0; 8 * axis.modes()]);
            functions(axis.modes(), &[scale * y], &mut table);
            let factor = Complex64::from_polar(scale.sqrt(), wavenumber * y + chirp * y * y / 2.0);
            let products = table
                .chunks(8)
                .flat_map(|psi| terms.iter().map(move |term| term * factor * psi[0]));
            terms = products.collect();
        }
        let (parts, mut expected) = (u.layout.parts(), Vec::new());
        for member in host(u.shape(), &u.coefficients).chunks(parts * terms.len()) {
            let coefficients = member
                .chunks(parts)
                .map(|c| Complex64::new(c[0], *c.get(1).unwrap_or(&0.0)));
            let sum: Complex64 = coefficients.zip(&terms).map(|(c, term)| c * term).sum();
            expected.extend(&[sum.re, sum.im][..parts]);
        }
        assert_all_close(
            &at_points(&u, 1, &point, &Pool::default()),
            &expected,
            1e-14,
        );
    }
}

#[test]
fn grids_agree_with_points_on_any_number_of_threads() {
    let mut noise = Noise(7);
    for (u, threads) in samples().flat_map(|u| [(u.clone(), 1), (u, 2)]) {
        let pool = Pool::new(threads).unwrap();
        let counts: &[usize] = if u.basis.len() > 2 {
            &[3, 1, 150, 2, 1, 2]
        } else {
            &[140, 131]
        };
        let mut axes: Vec<_> = counts[..u.basis.len()]
            .iter()
            .map(|&count| noise.take(count))
            .collect();
        axes[0][0] = -1.7e308;
        let grid = Shape::new(axes.iter().map(Vec::len), u.layout);
        let mut values = vec![f64::NAN; grid.len()];
        u.on_grid(
            &axes.iter().map(Vec::as_slice).collect::<Vec<_>>(),
            &mut values,
            &pool,
        );
        let (count, points) = grid_points(&axes);
        assert_all_close(
            &host(grid, &values),
            &at_points(&u, count, &points, &pool),
            1e-14,
        );
    }
}

#[test]
fn nodal_values_are_the_values_at_the_nodes_and_invert() {
    let pool = Pool::default();
    for u in samples() {
        let (values, (count, points)) = (u.nodal_values(&pool), nodes(&u.basis));
        assert_all_close(
            &host(u.shape(), &values),
            &at_points(&u, count, &points, &pool),
            2e-13,
        );
        let back = Expansion::from_nodal_values(u.basis, u.layout, &values, &pool);
        assert_all_close(&back.coefficients, &u.coefficients, 1e-13);
    }
}

#[test]
fn threads_change_no_bit_of_a_transform() {
    for (modes, members) in [(&[20][..], 3000), (&[30, 33, 29], 1), (&[20, 20], 50)] {
        let u = random(
            modes,
            Layout {
                fields: 1,
                members,
                complex: true,
            },
            &mut Noise(8),
        );
        let mut transform = Transform::new(u.shape(), [37; MAX_DIMENSION]);
        let [one, two] = [1, 2].map(|threads| {
            let pool = Pool::new(threads).unwrap();
            let mut values = vec![f64::NAN; transform.node_shape().len()];
            transform.to_nodes(&u.coefficients, 4.0, &mut values, &pool);
            values
                .chunks_mut(padded(37))
                .for_each(|row| row[37..].fill(f64::NAN));
            let mut back = vec![f64::NAN; u.coefficients.len()];
            transform.to_modes(&values, 0.25, &mut back, &pool);
            back
        });
        assert_eq!(one, two);
        assert_all_close(&one, &u.coefficients, 1e-14);
    }
}

struct Exact<'a>(&'a Expansion);

impl Sampler for Exact<'_> {
    fn dimension(&self) -> usize {
        self.0.basis.len()
    }

    fn layout(&self) -> Layout {
        self.0.layout
    }

    fn on_grid(&mut self, axes: &[&[f64]], _: bool, out: &mut [f64]) -> Result<()> {
        self.0.on_grid(axes, out, &Pool::default());
        Ok(())
    }

    fn at_points(&mut self, count: usize, points: &[f64], _: bool, out: &mut [f64]) -> Result<()> {
        self.0.at_points(count, points, out, &Pool::default());
        Ok(())
    }

    fn landmarks(&mut self, _: usize, _: &mut Vec<f64>) {}

    fn is_opaque(&self) -> bool {
        true
    }

    fn is_zero(&self, _: usize) -> bool {
        false
    }
}

fn field_norms(u: &Expansion) -> [f64; 2] {
    let mut out = [0.0; 2];
    norms(u.shape(), &u.coefficients, &Ranks::default(), &mut out).unwrap();
    out
}

#[test]
fn rebasing_is_the_projection_and_reports_what_it_loses() {
    let (mut noise, pool, ranks) = (Noise(9), Pool::new(2).unwrap(), Ranks::default());
    let layout = Layout {
        fields: 2,
        members: 2,
        complex: true,
    };
    for modes in [&[17][..], &[12, 9], &[24, 25, 23]] {
        let u = random(modes, layout, &mut noise);
        let mut to = random(&[14, 11, 20][..modes.len()], layout, &mut noise).basis;
        if let Some(third) = to.get_mut(2) {
            third.frame = u.basis[2].frame;
        }
        let (projection, losses) = u.rebase(&to, &ranks, &pool).unwrap();
        let sampled = project(&mut Exact(&u), &to, [96, 96, 32, 1, 1, 1], &pool).unwrap();
        assert_all_close(&projection.coefficients, &sampled.coefficients, 1e-13);
        let (interpolant, errors) = u.interpolate(&to, &ranks, &pool).unwrap();
        let (count, points) = nodes(&to);
        let [given, met] = [&u, &interpolant].map(|u| at_points(u, count, &points, &pool));
        assert_all_close(&met, &given, 1e-13);
        for field in 0..2 {
            let (before, after) = (field_norms(&u)[field], field_norms(&projection)[field]);
            assert_close(losses[field].hypot(after), before, 1e-7 * before);
            assert!(losses[field] < errors[field]);
        }
    }
}

#[test]
fn refining_loses_nothing_and_cutting_loses_the_tail() {
    let (pool, ranks) = (Pool::default(), Ranks::default());
    for u in samples() {
        let finer = u.basis.iter().map(|axis| Axis {
            order: axis.order + 2,
            ..*axis
        });
        let (mut fine, losses) = u.rebase(&finer.collect(), &ranks, &pool).unwrap();
        assert_eq!(losses, [0.0; 2]);
        let corner = fine.coefficients.len() - fine.shape().row_len() + fine.basis[0].order;
        fine.coefficients[corner] = 1e-250;
        let (back, losses) = fine.rebase(&u.basis, &ranks, &pool).unwrap();
        assert_eq!(
            (&*back.coefficients, &*losses),
            (&*u.coefficients, &[0.0, 1e-250][..])
        );
    }
}

#[test]
fn derivatives_match_differences() {
    const STEP: f64 = 1e-5;
    let pool = Pool::default();
    for u in samples().filter(|u| u.basis.len() == 2) {
        for axis in 0..2 {
            let mut orders = [1, 1, 0, 0, 0, 0];
            let lower = u.derivative(1, orders);
            orders[axis] += 1;
            let [left, right] = [-STEP, STEP].map(|step| {
                let mut point = [0.3, -0.4];
                point[axis] += step;
                at_points(&lower, 1, &point, &pool)
            });
            let slopes: Vec<f64> = right
                .iter()
                .zip(left)
                .map(|(a, b)| (a - b) / (2.0 * STEP))
                .collect();
            assert_all_close(
                &at_points(&u.derivative(1, orders), 1, &[0.3, -0.4], &pool),
                &slopes,
                1e-7,
            );
        }
    }
}

#[test]
fn energies_are_sums_over_the_other_axes() {
    let mut energies = Default::default();
    for u in samples() {
        let (shape, weights) = (u.shape(), [2.0, 0.5]);
        mode_energies(shape, &u.coefficients, &weights, &mut energies);
        for axis in 0..shape.dimension {
            let extent = if axis == 0 {
                shape.row_len()
            } else {
                shape.extents[axis]
            };
            let mut expected = vec![0.0; extent];
            for (at, c) in u.coefficients.iter().enumerate() {
                expected[at / shape.stride(axis) % extent] +=
                    (weights[at / shape.field_len()] * c).powi(2);
            }
            assert_all_close(&energies[axis], &expected[..shape.extents[axis]], 1e-14);
        }
    }
}

#[test]
fn norms_combine_over_ranks_without_underflow() {
    // The other rank holds a norm of 4e-200, which is also the larger.
    let ranks = Ranks(Some(std::rc::Rc::new(|operation, values: &mut [f64]| {
        match (operation, values) {
            (Reduction::Max, [unit, _]) => *unit = 4e-200,
            (Reduction::Sum, [squares, _]) => *squares += 1.0,
            _ => {}
        }
        0
    })));
    let mut norms = [3e-200, 0.0];
    super::measure::combine_norms(&ranks, &mut norms).unwrap();
    assert_close(norms[0], 5e-200, 1e-215);
    assert_eq!(norms[1], 0.0);
}
