use super::*;

const T: f64 = 0.6;
const CENTER: f64 = 0.25;

/// Evaluates a real model in one dimension at single points, with differences for derivatives and
/// the trapezoidal rule for integrals. Every host operator is multiplication by x.
struct Reference {
    model: Model,
    integrals: Vec<Complex64>,
}

fn unknown(x: f64) -> f64 {
    (-(x - 0.3) * (x - 0.3)).exp()
}

fn slope(x: f64, mut f: impl FnMut(f64) -> f64) -> f64 {
    let h = 1.0 / 64.0;
    let weights = [
        (1.0, 0.8),
        (2.0, -0.2),
        (3.0, 4.0 / 105.0),
        (4.0, -1.0 / 280.0),
    ];
    weights
        .iter()
        .map(|(k, weight)| weight * (f(x + k * h) - f(x - k * h)))
        .sum::<f64>()
        / h
}

impl Reference {
    fn new(model: Model) -> Self {
        let mut reference = Reference {
            integrals: vec![Complex64::ZERO; model.integrals],
            model,
        };
        for stage in 0..reference.model.stages.len() {
            let Stage::Nodal(pass) = &reference.model.stages[stage] else {
                continue;
            };
            for (integral, output) in pass.integrals.clone().zip(pass.fields.len()..) {
                let sum: f64 = (-80..80)
                    .map(|k| reference.output(stage, output, f64::from(k) / 10.0))
                    .sum();
                reference.integrals[integral] = (sum / 10.0).into();
            }
        }
        reference
    }

    fn output(&mut self, stage: usize, output: usize, x: f64) -> f64 {
        let Stage::Nodal(pass) = &self.model.stages[stage] else {
            unreachable!()
        };
        let inputs = pass.inputs.clone().into_iter();
        let inputs: Vec<f64> = inputs
            .flat_map(|(field, derivative)| [self.field(field, derivative[0], x); 8])
            .collect();
        let Stage::Nodal(pass) = &mut self.model.stages[stage] else {
            unreachable!()
        };
        let mut out = vec![0.0; 8 * (pass.fields.len() + pass.integrals.len())];
        pass.program
            .at_points(T, 1, &[x], &self.integrals, false, &inputs, &mut out)
            .unwrap();
        out[8 * output]
    }

    fn field(&mut self, field: usize, order: u8, x: f64) -> f64 {
        if order > 0 {
            return slope(x, |x| self.field(field, order - 1, x));
        }
        for (k, stage) in self.model.stages.iter().enumerate() {
            match *stage {
                Stage::Nodal(ref pass) if pass.fields.contains(&field) => {
                    return self.output(k, field - pass.fields.start, x);
                }
                Stage::Host { input, output, .. } if output == field => {
                    return x * self.field(input, 0, x);
                }
                _ => {}
            }
        }
        unknown(x)
    }

    fn rate(&mut self, x: f64) -> f64 {
        let terms = self.model.terms.clone();
        let mut weights = vec![Complex64::ZERO; terms.len()];
        self.model
            .weights
            .evaluate(T, &[CENTER], &self.integrals, &mut weights);
        let part = |(term, weight): (&Term, Complex64)| {
            weight.re
                * (x - CENTER).powi(term.power[0].into())
                * self.field(term.field, term.derivative[0], x)
        };
        terms.iter().zip(weights).map(part).sum()
    }
}

fn names() -> Names {
    let mut names = real("x", "u");
    bind_pointwise(&mut names, "f", |x, _| 2.0 + x.sin());
    bind_pointwise(&mut names, "g", |x, u| u * u * x.cos());
    names.operators.push(Binding {
        name: "L".into(),
        steady: true,
        callback: None,
    });
    names
}

#[test]
fn a_split_equation_has_the_rate_of_its_text_in_the_fewest_transforms() {
    let (u, x) = (unknown, 0.9f64);
    let u_x = |x| slope(x, u);
    let u_xx = slope(x, u_x);
    let f = |x: f64| 2.0 + x.sin();
    let g = |x: f64| u(x) * u(x) * x.cos();
    let mass = std::f64::consts::PI.sqrt();
    // The text, its value, and the numbers of auxiliary fields and passes.
    let cases = [
        (
            "u_t = dx((x^3 - 2x + 0.3)*u) + 0.5*u_xx",
            slope(x, |x| (x.powi(3) - 2.0 * x + 0.3) * u(x)) + 0.5 * u_xx,
            0,
            0,
        ),
        (
            "2*u_t + cos(t)*x*dx(x*u_x) = u/(1 + t)",
            (u(x) / (1.0 + T) - T.cos() * x * slope(x, |x| x * u_x(x))) / 2.0,
            0,
            0,
        ),
        (
            "u_t = lap((x - t)^2*u)",
            slope(x, |x| slope(x, |x| (x - T).powi(2) * u(x))),
            0,
            0,
        ),
        (
            "u_t = dx((1 + tanh(x - t)/2)*u_x) - u/(1 + x^2) + f",
            slope(x, |x| (1.0 + (x - T).tanh() / 2.0) * u_x(x)) - u(x) / (1.0 + x * x) + f(x),
            2,
            1,
        ),
        ("u_t + u u_x = 0.1 u_xx", 0.1 * u_xx - u(x) * u_x(x), 1, 1),
        (
            "u_t = (1 + 6*u^2 - u)*u_x",
            (1.0 + 6.0 * u(x).powi(2) - u(x)) * u_x(x),
            1,
            1,
        ),
        (
            "u_t = (x^2 + u^2 + sin(x))*u",
            (x * x + u(x).powi(2) + x.sin()) * u(x),
            1,
            1,
        ),
        (
            "u_t = dx(exp(u) + tanh(x))",
            slope(x, |x| u(x).exp() + x.tanh()),
            2,
            1,
        ),
        (
            "u_t = sin(x)*dx(u^3) + x^13*u",
            x.sin() * slope(x, |x| u(x).powi(3)) + x.powi(13) * u(x),
            1,
            1,
        ),
        ("u_t = dx(f)*u", x.cos() * u(x), 2, 1),
        ("u_t = u*dx(g(u))", u(x) * slope(x, g), 2, 1),
        (
            "u_t = f*dx(f*u_x)",
            f(x) * slope(x, |x| f(x) * u_x(x)),
            2,
            2,
        ),
        ("u_t = dx(g(u))^2", slope(x, g).powi(2), 2, 2),
        ("u_t = dx(step(x)*u)/f", u_x(x) / f(x), 2, 2),
        (
            "u_t = L(u)*u + dx(L(L(u)))",
            x * u(x).powi(2) + slope(x, |x| x * x * u(x)),
            3,
            1,
        ),
        ("u_t = sin(L(u^2))", (x * u(x).powi(2)).sin(), 3, 2),
        (
            "u_t = dx((x - integral(x*u))*u) - u^3",
            slope(x, |x| (x - 0.3 * mass) * u(x)) - u(x).powi(3),
            1,
            1,
        ),
        (
            "u_t = sin(x*integral(u*integral(u)))*u",
            (x * mass * mass).sin() * u(x),
            1,
            3,
        ),
        ("(1 + x^2)*u_t = u_xx", u_xx / (1.0 + x * x), 1, 1),
    ];
    for (text, wanted, auxiliaries, pass_count) in cases {
        let model = model(&names(), text);
        assert_eq!(
            (model.auxiliaries, passes(&model).len()),
            (auxiliaries, pass_count),
            "{text}"
        );
        assert_close(Reference::new(model).rate(x), wanted, 1e-9, text);
    }
}

/// A random text, and its value as a function of x.
fn random_expression(state: &mut u64, depth: usize) -> (String, Rc<dyn Fn(f64) -> f64>) {
    type Leaf = (&'static str, fn(f64) -> f64);
    let leaves: [Leaf; 8] = [
        ("u", unknown),
        ("u", unknown),
        ("u_x", |x| -2.0 * (x - 0.3) * unknown(x)),
        ("x", |x| x),
        ("t", |_| T),
        ("1.5", |_| 1.5),
        ("cos(x)", f64::cos),
        ("(f*u)", |x| (2.0 + x.sin()) * unknown(x)),
    ];
    if depth == 0 || random(state, 8) == 0 {
        let (text, value) = leaves[random(state, leaves.len())];
        return (text.into(), Rc::new(value));
    }
    let ((left, a), (right, b)) = (
        random_expression(state, depth - 1),
        random_expression(state, depth - 1),
    );
    match random(state, 9) {
        0 => (format!("({left} + {right})"), Rc::new(move |x| a(x) + b(x))),
        1 => (format!("({left} - {right})"), Rc::new(move |x| a(x) - b(x))),
        2 | 3 => (format!("({left}*{right})"), Rc::new(move |x| a(x) * b(x))),
        4 => (
            format!("({left}/(9 + {right}^2))"),
            Rc::new(move |x| a(x) / (9.0 + b(x).powi(2))),
        ),
        5 => (
            format!("sin({left}/4)"),
            Rc::new(move |x| (a(x) / 4.0).sin()),
        ),
        6 => (
            format!("L({left}*u)"),
            Rc::new(move |x| x * a(x) * unknown(x)),
        ),
        _ => (format!("dx({left})"), Rc::new(move |x| slope(x, &*a))),
    }
}

#[test]
fn random_equations_keep_their_rate() {
    let mut state = 1;
    for _ in 0..2000 {
        let (text, value) = random_expression(&mut state, 4);
        let (found, wanted) = (
            Reference::new(model(&names(), &format!("u_t = {text}"))).rate(0.7),
            value(0.7),
        );
        assert!(
            (found - wanted).abs() < 1e-5 * (1.0 + wanted.abs()),
            "{text}: {found} is not {wanted}"
        );
    }
}

#[test]
fn a_polynomial_far_out_keeps_its_digits() {
    let mut model = model(&real("x", "u"), "u_t = (x - 1e9)^4*u");
    let mut weights = [Complex64::ZERO; 5];
    model.weights.evaluate(0.0, &[1e9 + 2.0], &[], &mut weights);
    assert_eq!(
        weights.map(|weight| weight.re),
        [16.0, 32.0, 24.0, 8.0, 1.0]
    );
}

#[test]
fn like_terms_merge_and_know_their_parts() {
    let model = model(
        &complex("x y", "u v"),
        "i*u_t = -lap(u)/2 + u_yy/2 + dx(x*v) - x*v_x; v_t = u_t + t*v",
    );
    let summary: Vec<_> = model
        .terms
        .iter()
        .map(|term| {
            (
                term.target,
                term.field,
                term.derivative[0],
                term.has_real,
                term.has_imaginary,
            )
        })
        .collect();
    assert_eq!(
        summary,
        [
            (0, 0, 2, false, true),
            (0, 1, 0, false, true),
            (1, 0, 2, false, true),
            (1, 1, 0, true, true)
        ]
    );
}

#[test]
fn a_model_knows_its_kind() {
    // Linear, steady, has a source; and for the first pass: free of phase, polynomial.
    for (text, wanted) in [
        ("i*abs(u)^2*u", [false, true, false, true, true]),
        ("conj(u)*u*u*t", [false, false, false, true, true]),
        ("sech(x)*u", [true, true, false, true, false]),
        ("sech(x - t)*u_x", [true, false, false, true, false]),
        ("x*conj(u)", [true, true, false, false, true]),
        ("sech(x)*(u - sin(t))", [true, true, true, false, false]),
        ("u^2 + exp(-x^2 - t)", [false, true, true, false, false]),
        ("integral(abs2(u))*u", [false, true, false, true, true]),
        ("integral(u)*exp(-x^2)", [true, true, true, false, true]),
        ("1 - exp(u)", [false, true, false, false, false]),
    ] {
        let model = model(&complex("x", "u"), &format!("u_t = u_xx + {text}"));
        let pass = passes(&model)[0];
        assert_eq!(
            [
                model.linear,
                model.steady,
                model.source.is_some(),
                pass.phase_free,
                pass.is_polynomial
            ],
            wanted,
            "{text}"
        );
    }
}

#[test]
fn the_linear_part_survives_beside_a_huge_source() {
    let mut model = model(&real("x", "u"), "u_t = cos(x)*(u + 1e100*exp(-x^2))");
    let Stage::Nodal(pass) = &mut model.stages[0] else {
        panic!("no pass")
    };
    let mut out = [0.0; 8];
    pass.homogeneous
        .as_mut()
        .unwrap()
        .at_points(0.0, 1, &[0.0], &[], false, &[3.0; 8], &mut out)
        .unwrap();
    assert_eq!(out[0], 3.0);
    model
        .source
        .unwrap()
        .at(0.0, &Pool::default())
        .at_points(1, &[0.0], false, &mut out)
        .unwrap();
    assert_eq!(out[0], 1e100);
}

#[test]
fn sources_are_listed_with_their_targets() {
    let mut names = names();
    names.unknowns.push("v".into());
    let model = model(&names, "u_t = dx(f); v_t = L(u + exp(-x^2)); unused = g(u)");
    assert_eq!(model.source_targets, [(0, [1, 0, 0, 0, 0, 0]), (1, [0; 6])]);
    assert_eq!(model.callbacks, ["L", "f"]);
}
