//! The vector functions against the C library's, on every instruction set of this processor.

use super::{Wide, sin_cos};
use pulp::Simd;
use pulp::bytemuck::cast_slice;

fn arguments() -> Vec<f64> {
    let special = [
        0.0,
        1.0,
        0.5,
        709.0,
        1e300,
        f64::MAX,
        f64::INFINITY,
        f64::NAN,
    ];
    let even = (0..4000).map(|k| f64::from(k) * 0.007_31);
    let spread = (-3000..3000).map(|k| 1.259f64.powi(k));
    let near_zeros = (0..400).map(|k| 1.08f64.powi(k).round() * std::f64::consts::FRAC_PI_2);
    let sizes = special
        .into_iter()
        .chain(even)
        .chain(spread)
        .chain(near_zeros);
    sizes.flat_map(|x| [x, -x]).collect()
}

fn check<S: Simd>(simd: S) {
    type Case<S> = (&'static str, fn(Wide<S>) -> Wide<S>, fn(f64) -> f64, f64);
    // The last number is the error allowed, in epsilons of the result; the reference has its own.
    let cases: [Case<S>; 11] = [
        ("exp", Wide::exp, f64::exp, 1.0),
        ("ln", Wide::ln, f64::ln, 1.0),
        ("sin", |x| x.sin_cos().0, f64::sin, 2.0),
        ("cos", |x| x.sin_cos().1, f64::cos, 2.0),
        ("sinh", Wide::sinh, f64::sinh, 3.0),
        ("cosh", Wide::cosh, f64::cosh, 2.0),
        ("tanh", Wide::tanh, f64::tanh, 3.0),
        ("sech", Wide::sech, |x| x.cosh().recip(), 3.0),
        ("erf", Wide::erf, libm::erf, 3.0),
        ("erfc", Wide::erfc, libm::erfc, 4.0),
        ("hypot", |x| x.hypot(x * 0.75), |x| x.hypot(x * 0.75), 2.0),
    ];
    for (name, function, reference, allowed) in cases {
        for x in arguments() {
            let lanes = [function(Wide {
                simd,
                lanes: simd.splat_f64s(x),
            })
            .lanes];
            let (found, wanted): (f64, _) = (cast_slice(&lanes)[S::F64_LANES - 1], reference(x));
            let bound = allowed * f64::EPSILON * wanted.abs() + f64::MIN_POSITIVE;
            let is_close = wanted.is_finite() && (found - wanted).abs() <= bound;
            let is_same = found == wanted || found.is_nan() && wanted.is_nan();
            assert!(
                is_close || is_same,
                "{name}({x:e}) = {found:e}, not {wanted:e}"
            );
        }
    }
}

#[test]
fn vector_functions_are_right_to_a_few_units_in_the_last_place() {
    check(pulp::Scalar);
    super::with_best_simd!(|simd| check(simd));
    #[cfg(target_arch = "x86_64")]
    pulp::x86::V3::try_new().into_iter().for_each(check);
}

#[test]
fn sin_cos_takes_any_length() {
    for len in 0..20 {
        let angles: Vec<f64> = (0..len).map(|k| 7f64.powi(k)).collect();
        let (mut sines, mut cosines) = ([9.0; 20], [9.0; 20]);
        sin_cos(&angles, &mut sines, &mut cosines);
        for (k, angle) in angles.iter().enumerate() {
            assert!((sines[k] - angle.sin()).hypot(cosines[k] - angle.cos()) < 4e-16);
        }
        assert_eq!((sines[angles.len()], cosines[angles.len()]), (9.0, 9.0));
    }
}
