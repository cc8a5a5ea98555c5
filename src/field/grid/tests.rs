use super::*;
use crate::linalg::{Pool, Vector};
use crate::ranks::Ranks;
use crate::space::{GridAxis, Kind, Layout, Picture, Shape, Space, Transforms};
use num_complex::Complex64;

const LAYOUT: Layout = Layout {
    fields: 1,
    members: 1,
    complex: true,
};

fn packet(x: f64, y: f64) -> Complex64 {
    Complex64::new(-0.5 * (x - 1.0).powi(2) - 0.5 * y * y, 3.0 * x).exp()
}

fn axis(kind: Kind, points: usize, center: f64, scale: f64, wavenumber: f64) -> GridAxis {
    GridAxis {
        kind,
        points,
        center,
        scale,
        wavenumber,
    }
}

fn sampled(space: &Space) -> Vector {
    let fill = |axes: &[&[f64]], out: &mut [f64]| {
        let (real, imaginary) = out.split_at_mut(out.len() / 2);
        for (place, (re, im)) in real.iter_mut().zip(imaginary).enumerate() {
            let value = packet(
                axes[0][place % axes[0].len()],
                axes[1][place / axes[0].len()],
            );
            (*re, *im) = (value.re, value.im);
        }
        Ok(())
    };
    sample(space, LAYOUT, &Pool::default(), fill).unwrap()
}

fn first_space() -> Space {
    let axes = [
        axis(Kind::Window, 64, 0.0, 3.2, 2.0),
        axis(Kind::Hermite, 24, 0.0, 1.0, 0.0),
    ];
    axes.into_iter().collect()
}

fn resized(targets: &[[GridAxis; 2]]) -> (Space, Vector, f64) {
    let (ranks, pool) = (Ranks::default(), Pool::default());
    let mut resize = Resize {
        space: first_space(),
        layout: LAYOUT,
        values: sampled(&first_space()),
        weights: &[std::f64::consts::PI.sqrt().recip()],
        level: 1e-10,
        most_modes: None,
        loss: 0.0,
        check: &|_| Ok(()),
        ranks: &ranks,
        pool: &pool,
    };
    for target in targets {
        resize.move_to(&Space::from_iter(*target)).unwrap();
    }
    (resize.space, resize.values, resize.loss)
}

#[test]
fn a_field_and_its_slope_survive_every_change_of_kind() {
    let targets = [
        [
            axis(Kind::Window, 96, 2.5, 3.84, 3.1),
            axis(Kind::Window, 48, 0.0, 3.0, 0.0),
        ],
        [
            axis(Kind::Hermite, 8, 1.2, 1.1, 2.5),
            axis(Kind::Window, 56, 0.0, 2.8, 0.0),
        ],
        [
            axis(Kind::Window, 56, 1.0, 3.0, 3.0),
            axis(Kind::Hermite, 16, 0.3, 0.9, 0.0),
        ],
    ];
    for count in 0..=targets.len() {
        let (space, values, loss) = resized(&targets[..count]);
        assert!(loss < 1e-9, "{count}: {loss}");
        let pool = Pool::default();
        let slope = series(&space, LAYOUT, values, &pool).derivative(0, [1, 1, 0, 0, 0, 0], &pool);
        let mut out = vec![0.0; Shape::new([1], LAYOUT).len()];
        slope.at_points(1, &[0.37, -0.81], &mut out, &pool);
        let exact = packet(0.37, -0.81) * Complex64::new(0.63, 3.0) * 0.81;
        let miss = (Complex64::new(out[0], out[8]) - exact).norm();
        assert!(miss < 1e-8, "{count}: {miss}");
    }
}

#[test]
fn a_cut_reports_what_it_loses() {
    // Nodes up to 3.4375 are kept, which stand for the line up to half a spacing further.
    let loss = resized(&[[axis(Kind::Window, 40, -2.5, 3.2, 2.0), first_space()[1]]]).2;
    let exact = (0.5 * libm::erfc(3.4375 + 0.15625 - 1.0)).sqrt();
    assert!((loss / exact - 1.0).abs() < 0.08, "{loss} {exact}");
}

#[test]
fn a_profile_finds_the_extents_of_a_packet() {
    let (space, mut profile) = (first_space(), Profile::default());
    let tools = (&mut Transforms::new(space), &Quadratures::new(&space));
    let (state, weights) = (sampled(&space), [std::f64::consts::PI.sqrt().recip()]);
    let (form, ranks, pool) = (
        (Picture::POSITION, LAYOUT),
        Ranks::default(),
        Pool::default(),
    );
    (profile.measure(tools, form, &state, &weights, &ranks, &pool)).unwrap();
    let level = (0.5 * libm::erfc(4.0)).sqrt();
    for (axis, exact) in [[3.0, 5.0, 1.0, 7.0, 0.0], [4.0, 4.0, 4.0, 4.0, 5.0]]
        .iter()
        .enumerate()
    {
        let extents = profile.extents(axis, [level; 5], 0.0);
        let is_near = |(found, exact): (&f64, &f64)| (found - exact).abs() < 0.7;
        assert!(extents.iter().zip(exact).all(is_near), "{extents:?}");
    }
    assert!(SIDES.iter().all(|&side| profile.beyond(0, side) < 1e-12));
}
