use super::*;

#[test]
fn what_people_type_has_the_usual_value() {
    let names = with_parameters(
        complex("x", "u"),
        &[
            ("T", 7.0),
            ("IM", 8.0),
            ("α", 3.0),
            ("μ", 5.0),
            ("k_x", 4.0),
            ("dx", 0.25),
            ("step", 6.0),
        ],
    );
    let (x, t, pi) = (1.5f64, 2.0, std::f64::consts::PI);
    let real_cases = [
        ("u = -x^2", -x * x),
        ("u = 2^3^2 + x**2 + 2^-1", 512.5 + x * x),
        ("u = 1.5d-3 + 1D2 + .5 + 5. + 1E+1 + 1e−1", 115.6015),
        (
            "u = 2x + 2(x+1) + 2x^2 + x^2 t",
            5.0 + 2.0 * x + 4.0 * x * x,
        ),
        ("u = (x - t)(t + 1) + x (t + 1)", 3.0 * (x - t) + 3.0 * x),
        ("u = 1/2*x - -x - 8/2/2", 1.5 * x - 2.0),
        ("U = EXP(X) + Sin(PI*x)", x.exp() - 1.0),
        ("u = T*t + 2IM", 30.0),
        ("U = 3; u = U*x", 3.0 * x),
        ("\u{feff}a\t= 2  \r\n\r\nu = a*x  \r\n", 2.0 * x),
        ("a = 2\ru = a", 2.0),
        ("u = x + # one\n  ! two\n  t ! three", x + t),
        ("u = x &\n  & + t & ! more\n + 1;;", x + t + 1.0),
        ("u =\n max(x,\n t)", t),
        ("u = −2·x × π\u{a0}+ x² + x⁻¹ + 2πx", x * x + 1.0 / x),
        ("u = α*\u{b5} + k_x", 19.0),
        ("u = dx*dx(x^2) + step*step(x) + step(0)", 0.5 * x + 6.5),
        ("pi = 3; i = 2; u = pi*i", 6.0),
        ("a = 1; a = a + x; u = a", 1.0 + x),
        ("u = pi + index", pi),
    ];
    let imaginary_cases = [
        "u = 0.5i",
        "u = 0.5im",
        "u = 0.5j",
        "u = 5e-1J",
        "u = I/2",
        "u = sqrt(-0.25)",
    ];
    let cases = real_cases.map(|(text, value)| (text, Complex64::from(value)));
    for (text, value) in cases
        .into_iter()
        .chain(imaginary_cases.map(|text| (text, 0.5 * I)))
    {
        assert_close(sample(&names, text, t, &[x])[0], value, 1e-14, text);
    }
}

#[test]
fn mistakes_are_named_and_placed() {
    let mut names = with_parameters(
        real("x y", "u v"),
        &[("kappa", 1.0), ("Ab", 1.0), ("aB", 2.0)],
    );
    bind_pointwise(&mut names, "f", |x, _| x);
    for (text, fragment) in [
        (
            "u_t = 1/2x",
            "line 2, column 10: a product without '*' after '/' is ambiguous",
        ),
        ("u_t = 1/2i", "ambiguous"),
        ("u_t = x^2y", "after '^' is ambiguous"),
        ("u_t = 0,5*u", "write decimals with a point"),
        ("u_t = exp(0,5)*u", "decimals take a point"),
        ("u_t = 1 000*u", "expected an operator"),
        ("u_t = kapa*u", "did you mean 'kappa'?"),
        ("u_t = sinn(u)", "did you mean 'sin'?"),
        ("u_t = Laplace(u)", "did you mean 'lap'?"),
        ("u_t = ln(u)", "write log"),
        ("u_t = ab*u", "several names"),
        ("u_t = u_z", "the coordinates are x, y"),
        ("u_t = f_x*u", "write dx(f)"),
        ("u_t = |u|", "abs(u)"),
        ("u_t = kappa(x)*u", "takes no arguments"),
        ("u_t = sin x", "takes one argument"),
        ("u_t = (u + v\nw = 1", "')' is missing"),
        ("u_t = (u + v", "column 7: this '(' is never closed"),
        ("u_t = u)", "closes nothing"),
        ("u_t = u +", "the statement ends"),
        (
            "u_t = u\n + v",
            "line 3, column 2: this statement has no '='",
        ),
        ("u_t = u & v", "only at the end of a line"),
        ("u_t = u/0", "divides by zero"),
        ("u_t = log(0)*u", "not finite"),
        ("u_t = 1e999*u", "out of range"),
        ("u_tt = u_xx", "\"u_t = w; w_t = ...\""),
        ("u_t - u_txx = u", "mixed derivatives"),
        ("u_t^2 = u", "linear in the time derivative"),
        ("0*u_t = u", "no time derivative"),
        ("u_t + v_t = u", "two unknowns"),
        ("u = x", "no time derivative"),
        ("x = 1", "is a coordinate"),
        ("kappa = 1", "is a parameter"),
        ("", "'u' has no equation"),
        ("u_t = u; u_t = v", "second time"),
        ("u_t = u; w_t = u", "not the rate of an unknown"),
        ("i*u_t = u_xx", "the solver is real"),
        ("u_t = sqrt(-1)*u", "the solver is real"),
        ("u_t = dx(step(x))", "differentiates a jump"),
        ("u_t = exp(dx(f))*u", "bind the derivative"),
        ("u_t = integral(u - exp(-x^2))*u", "must vanish"),
        ("u_t = u[0]", "not declared as an array"),
    ] {
        assert_refused(
            compile_equation(&names, &format!("v_t = 0\r\n{text}")),
            fragment,
        );
    }
    assert_refused(compile_initial(&names, "u = exp(-x^2)"), "write \"v = 0\"");
    assert_refused(compile_initial(&names, "u = v; v = 0"), "before it is set");
    assert_refused(
        compile_initial(&names, "exp(-x^2)"),
        "has the form \"u = ...\"",
    );
    assert_refused(
        compile_initial(&complex("x", "u"), "u = erf(i*x)"),
        "need real arguments",
    );
    assert_refused(compile_query(&names, " # nothing"), "no expression");
    assert_refused(compile_query(&names, "u; v"), "nothing may follow");
    assert_refused(compile_query(&names, "dx(f*u)"), "only in the equation");
}

#[test]
fn long_coordinate_names_work_in_suffixes() {
    let names = real("v1, vx ξ v", "f n_e");
    for (text, field, derivative) in [
        ("f_v1", 0, [1, 0, 0, 0, 0, 0]),
        ("f_vxvx", 0, [0, 2, 0, 0, 0, 0]),
        ("dvx(dξ(f_vv1))", 0, [1, 1, 1, 1, 0, 0]),
        ("N_E_VX", 1, [0, 1, 0, 0, 0, 0]),
    ] {
        let terms = model(&names, &format!("F_T = {text}; n_e_t = 0")).terms;
        assert_eq!(
            (terms.len(), terms[0].field, terms[0].derivative),
            (1, field, derivative),
            "{text}"
        );
    }
    assert_refused(
        compile_equation(&real("v x vx", "f"), "f_t = f_vx"),
        "several ways",
    );
}

#[test]
fn declarations_are_checked() {
    let names = real(" x,y\u{a0}z ", "f [ 10 ], g[10]");
    assert_eq!(
        (names.coordinates.len(), names.unknowns.len(), names.members),
        (3, 2, 10)
    );
    assert_eq!((names.axis("Y"), names.axis("w")), (Some(1), None));
    for (coordinates, unknowns, fragment) in [
        ("", "u", "no coordinate"),
        ("x", ",", "no unknown"),
        ("a b c d e f g", "u", "at most 6"),
        ("x t", "u", "the time"),
        ("x", "x", "a coordinate"),
        ("x", "u u_x", "a derivative"),
        ("x", "u_x u", "a derivative"),
        ("x", "2u", "not a name"),
        ("x", "f[0]", "members"),
        ("x", "f[3", "members"),
        ("x", "f[3] g", "same number"),
    ] {
        assert_refused(Names::declare(coordinates, unknowns, false), fragment);
    }
    assert_eq!(compile_query(&names, "f[3]*g[3]").unwrap().member, Some(3));
    assert_refused(compile_query(&names, "f[3]*g"), "same member");
    assert_refused(compile_query(&names, "f[10]"), "from 0 to 9");
}
