use super::*;
use crate::field::Shape;
use std::cell::Cell;

type Reference = fn(Complex64) -> Complex64;

const FUNCTIONS: [(&str, Reference); 24] = [
    ("exp(z)", |z| z.exp()),
    ("log(z)", |z| z.ln()),
    ("sqrt(z)", |z| z.sqrt()),
    ("sin(z)", |z| z.sin()),
    ("cos(z)", |z| z.cos()),
    ("tan(z)", |z| z.tan()),
    ("atan(z)", |z| z.atan()),
    ("sinh(z)", |z| z.sinh()),
    ("cosh(z)", |z| z.cosh()),
    ("tanh(z)", |z| z.tanh()),
    ("sech(z)", |z| z.cosh().inv()),
    ("abs(z)", |z| z.norm().into()),
    ("abs2(z) + conj(z)", |z| z.norm_sqr() + z.conj()),
    ("real(z) - 2*imag(z) + 9", |z| {
        (z.re - 2.0 * z.im + 9.0).into()
    }),
    ("1/sqrt(z)", |z| z.sqrt().inv()),
    ("1/z", |z| z.inv()),
    ("(1 + z)/(i*z)", |z| (1.0 + z) / (I * z)),
    ("z^7", |z| z.powi(7)),
    ("z^-3", |z| z.powi(-3)),
    ("z^1.5", |z| z.powf(1.5)),
    ("z^0.3", |z| z.powf(0.3)),
    ("z^(0.3 - 2i)", |z| z.powc(0.3 - 2.0 * I)),
    ("2^z", |z| z.expf(2.0)),
    ("z^z", |z| z.powc(z)),
];

#[test]
fn functions_take_their_principal_values_as_constants_in_time_and_in_space() {
    let names = complex("x", "u");
    for (text, reference) in FUNCTIONS {
        for z in [
            0.7 + 0.0 * I,
            -1.3 + 0.0 * I,
            0.4 + 1.2 * I,
            -0.6 + 0.3 * I,
            -2.0 - 0.9 * I,
            0.5 - 0.2 * I,
        ] {
            for variable in ["1", "t", "x"] {
                let text = format!("z = ({} + {}*i)*{variable}; u = {text}", z.re, z.im);
                assert_close(
                    sample(&names, &text, 1.0, &[1.0])[0],
                    reference(z),
                    1e-14,
                    &text,
                );
            }
        }
    }
}

#[test]
fn symbolic_derivatives_agree_with_differences() {
    let names = complex("x", "u");
    let of_reals = [
        "erf(x^2)",
        "erfc(2x)",
        "abs(x - 3)*x",
        "min(x^2, x)",
        "max(x^2, x)",
        "max(sqrt(t + x), 0)",
    ];
    for text in FUNCTIONS.map(|entry| entry.0).into_iter().chain(of_reals) {
        let (prefix, h) = ("z = x^2 + 0.3i*x; u =", 1e-5);
        let values = sample(
            &names,
            &format!("{prefix} {text}"),
            0.0,
            &[0.8 - h, 0.8 + h],
        );
        let slope = sample(&names, &format!("{prefix} dx({text})"), 0.0, &[0.8])[0];
        assert_close(slope, (values[1] - values[0]) / (2.0 * h), 1e-8, text);
    }
}

#[test]
fn nothing_is_lost_far_from_one() {
    let names = complex("x", "u");
    for (text, x, wanted) in [
        ("sech(x*(1 + i))", 1e4, 0.0),
        ("tanh(x*(1 + i))", -1e4, -1.0),
        ("exp(-x^2 + i*x)", 1e100, 0.0),
        ("abs(x*(3 + 4i))", 1e-200, 5e-200),
        ("abs(x*(3 + 4i))", 1e200, 5e200),
        ("x/(x + i*x)*(1 + i)", 1e-200, 1.0),
        ("sqrt(x*(1 + i)) + abs(x)^0.3", 0.0, 0.0),
        ("exp(-((x - 1e9)/0.125)^2)", 1e9 + 0.125, (-1f64).exp()),
        ("dx(abs(x*(3 + 4i))) + dx(abs(exp(i*x - 1/x)))", 1e-100, 5.0),
        ("dx(abs(x*(3 + 4i)))", 1e-200, 5.0),
        ("x^1000000", -1.0, 1.0),
        ("step(x) + step(-x)", 0.0, 1.0),
    ] {
        assert_close(
            sample(&names, &format!("u = {text}"), 0.0, &[x])[0],
            wanted,
            1e-15,
            text,
        );
    }
    assert!(sample(&names, "u = step(sqrt(x))", 0.0, &[-1.0])[0].is_nan());
    assert_close(
        sample(&real("x", "u"), "u = real(exp(i*x))", 0.0, &[2.0])[0],
        2f64.cos(),
        1e-15,
        "real",
    );
}

#[test]
fn a_formula_that_is_not_finite_is_reported_with_its_point() {
    let mut formula = compile_initial(&real("x y", "u"), "u = log(x*y)").unwrap();
    let (pool, mut out) = (Pool::default(), [0.0; 16]);
    formula
        .at(0.0, &pool)
        .on_grid(&[&[1.0, 2.0], &[3.0, 4.0]], false, &mut out)
        .unwrap();
    assert_refused(
        formula
            .at(0.0, &pool)
            .on_grid(&[&[1.0, 2.0], &[3.0, -4.0]], false, &mut out),
        "[1.0, -4.0]",
    );
}

#[test]
fn grids_with_members_inputs_and_callbacks_agree_with_a_plain_loop() {
    let text = "exp(-(x^2 + (y - 1)^2)/3 - z^2)*f + sin(y*t)*index - cos(x)*f^2 + integral(f)*z + exp(x - y)";
    for (extents, members, threads, call) in [
        ([5, 3, 2], 1, 1, true),
        ([37, 21, 11], 3, 2, false),
        ([300, 7, 3], 2, 2, true),
    ] {
        let mut names = real("x y z", &format!("f[{members}]"));
        bind_pointwise(&mut names, "g", |x, f| x * f);
        let text = format!("{text} + {}", if call { "g(-f)" } else { "x*(-f)" });
        let mut query = compile_query(&names, &text).unwrap();
        let nodes = extents.map(|count| {
            (0..count)
                .map(|k| 2.0 * k as f64 / count as f64 - 0.9)
                .collect::<Vec<_>>()
        });
        let shape = Shape::new(extents, names.layout());
        let inputs: Vec<f64> = (0..shape.len()).map(|k| (k as f64).sin()).collect();
        let integrals: Vec<_> = (0..members)
            .map(|member| Complex64::from(2.0 + member as f64))
            .collect();
        let grid = Grid {
            t: 0.7,
            axes: &[&nodes[0], &nodes[1], &nodes[2]],
            integrals: &integrals,
            probing: false,
        };
        let mut out = vec![0.0; shape.len()];
        query
            .last
            .program
            .on_grid(&grid, &inputs, &mut out, &Pool::new(threads).unwrap())
            .unwrap();
        for k in (0..shape.len()).filter(|k| k % shape.row_len() < extents[0]) {
            let (x, f, member) = (
                nodes[0][k % shape.row_len()],
                inputs[k],
                (k / shape.member_len()) as f64,
            );
            let [y, z] = [1, 2].map(|axis| nodes[axis][k / shape.stride(axis) % extents[axis]]);
            let bump = (-(x * x + (y - 1.0).powi(2)) / 3.0 - z * z).exp();
            let wanted = bump * f + (0.7 * y).sin() * member - x.cos() * f * f
                + (2.0 + member) * z
                + (x - y).exp()
                - x * f;
            assert!(
                (out[k] - wanted).abs() < 1e-14,
                "{extents:?} at {k}: {} is not {wanted}",
                out[k]
            );
        }
    }
}

#[test]
fn a_gaussian_split_by_axes_does_not_overflow_where_the_whole_is_finite() {
    let values = sample(&real("x y", "u"), "u = exp(x^2 - y^2)", 0.0, &[40.0, 40.0]);
    assert_eq!(values[0].re, 1.0);
}

#[test]
fn a_complex_callback_gets_one_interleaved_batch() {
    let (mut names, calls) = (complex("x y", "u"), Rc::new(Cell::new(0)));
    let counter = calls.clone();
    bind(&mut names, "g", move |batch, out| {
        counter.set(counter.get() + 1);
        assert_eq!(batch.points, [1.0, 2.0, 3.0, 4.0]);
        assert_eq!(batch.args, [1.0, -3.0, 2.0, -4.0, 5.0, 0.0, 5.0, 0.0]);
        out.copy_from_slice(&[6.0, 7.0, 8.0, 9.0]);
        0
    });
    let values = sample(
        &names,
        "u = g(x - i*y, t) + i*g(x - i*y, t)",
        5.0,
        &[1.0, 2.0, 3.0, 4.0],
    );
    assert_eq!(
        (values, calls.get()),
        (vec![-1.0 + 13.0 * I, -1.0 + 17.0 * I], 1)
    );
}

#[test]
fn a_failing_callback_is_named() {
    let run = |code: i32, value: f64, probing| {
        let mut names = real("x", "u");
        bind(&mut names, "f", move |_, out| {
            out.fill(value);
            code
        });
        compile_initial(&names, "u = f")
            .unwrap()
            .at(0.5, &Pool::default())
            .at_points(1, &[0.0], probing, &mut [0.0; 8])
    };
    assert_refused(run(0, f64::NAN, false), "'f' gave NaN at t = 0.5");
    assert!(run(0, f64::NAN, false).unwrap_err().retry && run(1, 0.0, false).unwrap_err().retry);
    assert!(run(0, f64::NAN, true).is_ok() && run(1, 0.0, true).is_ok());
    assert_refused(run(-3, 0.0, true), "'f' returned -3");
}
