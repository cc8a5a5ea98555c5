use super::*;
use crate::linalg::{Pool, Vector, norm, padded};
use num_complex::Complex64;

fn axis(kind: Kind, points: usize) -> GridAxis {
    let scale = if kind == Kind::Hermite { 1.1 } else { 3.0 };
    GridAxis {
        kind,
        points,
        center: 0.2,
        scale,
        wavenumber: 0.0,
    }
}

/// A Gaussian off the center, and its derivative along `along`, as two members.
fn gaussians(space: &Space, complex: bool, along: Option<usize>) -> (Layout, Vector) {
    let layout = Layout {
        fields: 1,
        members: 2,
        complex,
    };
    let (shape, nodes) = (
        space.shape(layout),
        space.coordinates(Picture::POSITION, complex),
    );
    let mut values = Vector::zeros(shape.len());
    for place in 0..shape.plane_len() {
        let x = |axis: usize| nodes[axis][place / shape.stride(axis) % shape.extents[axis]] - 0.5;
        let k = Complex64::new(0.0, f64::from(complex));
        let exponent: Complex64 = (0..space.len()).map(|a| (k - 0.6 * x(a)) * x(a)).sum();
        let factor = along.map_or(Complex64::ONE, |axis| k - 1.2 * x(axis));
        let value = factor * exponent.exp() * (1 + place / shape.member_len()) as f64;
        values[place] = value.re;
        if complex {
            values[shape.plane_len() + place] = value.im;
        }
    }
    (layout, values)
}

#[test]
fn every_picture_keeps_the_norm_and_differentiates() {
    use Kind::{Hermite, Window};
    let pool = Pool::new(2).unwrap();
    for kinds in [
        &[Hermite][..],
        &[Window],
        &[Window, Hermite],
        &[Hermite, Window],
        &[Hermite, Hermite, Window],
        &[Window, Window, Hermite],
    ] {
        let space: Space = kinds.iter().map(|&kind| axis(kind, 40)).collect();
        let mut transforms = Transforms::new(space);
        for (complex, mask) in (1..1 << kinds.len()).flat_map(|mask| [(false, mask), (true, mask)])
        {
            let picture = Picture::with_wavenumbers(mask);
            let along = mask.trailing_zeros() as usize;
            let (layout, mut values) = gaussians(&space, complex, None);
            transforms.forward(picture, layout, &mut values, &pool);
            if picture == space.spectrum() {
                let one = (std::f64::consts::PI / 1.2).powf(0.25 * kinds.len() as f64);
                assert!((norm(&values) * space.unit_norm() / one - 5f64.sqrt()).abs() < 1e-9);
            }
            let shape = space.shape_in(picture, layout);
            let k = &space.coordinates(picture, complex)[along];
            let (real, imaginary) = values.split_at_mut(shape.plane_len());
            for (place, (re, im)) in real.iter_mut().zip(imaginary).enumerate() {
                let k = k[place / shape.stride(along) % shape.extents[along]];
                (*re, *im) = (-k * *im, k * *re);
            }
            transforms.backward(picture, layout, &mut values, &pool);
            let exact = gaussians(&space, complex, Some(along)).1;
            let worst = values.iter().zip(exact.iter()).map(|(a, b)| (a - b).abs());
            let worst = worst.fold(0.0, f64::max);
            assert!(worst < 1e-7, "{kinds:?} {complex} {mask}: {worst}");
        }
    }
}

#[test]
fn a_window_interpolates_and_is_zero_outside() {
    let space: Space = [axis(Kind::Window, 48)].into_iter().collect();
    let values = gaussians(&space, false, None).1;
    let places = [0.369, -5.0, 48.369];
    let mut table = vec![0.0; 48 * padded(3)];
    let mut sum = |kind: Kind, point: usize| -> f64 {
        kind.tabulate(48, &places, &mut table);
        (0..48).map(|n| values[n] * table[n * 8 + point]).sum()
    };
    for (point, place) in places[..2].iter().enumerate() {
        let exact = (-0.6 * (place / 3.0 - 0.3).powi(2)).exp();
        assert!((sum(Kind::Window, point) - exact).abs() < 1e-12);
    }
    assert_eq!(sum(Kind::Window, 2), 0.0);
    assert!((sum(Kind::Periodic, 2) - sum(Kind::Window, 0)).abs() < 1e-12);
}

#[test]
fn good_counts_fill_whole_vectors_on_the_first_axis() {
    assert_eq!(Kind::Window.good_count(0, 130), 144);
    assert_eq!(Kind::Window.good_count(0, 33), 40);
    assert_eq!(Kind::Window.good_count(1, 33), 36);
    assert_eq!(Kind::Hermite.good_count(1, 33), 34);
}
