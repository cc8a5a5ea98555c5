use super::*;

/// Runs `test` on a stack as small as those of some hosts' threads.
fn on_small_stack(test: fn()) {
    std::thread::Builder::new()
        .stack_size(128 << 10)
        .spawn(test)
        .unwrap()
        .join()
        .unwrap();
}

#[test]
fn nesting_is_limited_to_200() {
    on_small_stack(|| {
        let names = real("x", "u");
        for (open, close) in [("(", ")"), ("abs(", ")"), ("1^", "")] {
            let text = |depth| format!("u = {}x{}", open.repeat(depth), close.repeat(depth));
            assert_eq!(sample(&names, &text(200), 0.0, &[1.0])[0].re, 1.0);
            assert_refused(compile_initial(&names, &text(201)), "nested more than 200");
        }
        assert_eq!(
            sample(
                &names,
                &format!("u = {}x", "-".repeat(100_001)),
                0.0,
                &[1.0]
            )[0]
            .re,
            -1.0
        );
        assert_refused(compile_initial(&names, &" ".repeat((1 << 20) + 1)), "1 MB");
    });
}

#[test]
fn a_sum_of_100_000_terms_is_exact() {
    on_small_stack(|| {
        let sum = |name: &str| {
            (1..=100_000)
                .map(|k| format!("+{k}*{name}"))
                .collect::<String>()
        };
        let names = real("x y", "u");
        assert_eq!(
            sample(&names, &format!("u = {}", sum("x")), 0.0, &[1.0, 0.0])[0].re,
            5_000_050_000.0
        );
        let (mut model, mut weight) = (
            model(&names, &format!("u_t = dx({})", sum("u"))),
            [Complex64::ZERO],
        );
        model.weights.evaluate(0.0, &[0.0; 2], &[], &mut weight);
        assert_eq!((model.terms.len(), weight[0].re), (1, 5_000_050_000.0));
    });
}

#[test]
fn shorthands_that_double_stay_small() {
    on_small_stack(|| {
        let names = real("x", "u");
        let text = |first: &str, line: &str| {
            format!("a = {first}\n{}", format!("a = {line}\n").repeat(1000))
        };
        assert_eq!(
            sample(&names, &(text("x", "a + a") + "u = dx(a)"), 0.0, &[1.0])[0].re,
            2f64.powi(1000)
        );
        assert_eq!(
            model(&names, &(text("u", "(a + a)/2") + "u_t = a"))
                .terms
                .len(),
            1
        );
        assert_eq!(
            model(&names, &(text("x + u", "a*a + a") + "u_t = sin(x)*dx(a)")).auxiliaries,
            1
        );
        assert_eq!(
            model(&names, &(text("x", "a*a") + "u_t = a*u + x^1000000*u")).auxiliaries,
            1
        );
    });
}

#[test]
fn towers_of_derivatives_are_refused_in_time() {
    on_small_stack(|| {
        let tower = |call: &str, depth, inside: &str| {
            format!("u_t = {}{inside}{}", call.repeat(depth), ")".repeat(depth))
        };
        let (line, space) = (real("x", "u"), real("x y z p q r", "u"));
        assert_eq!(
            model(&line, &tower("lap(", 24, "u")).terms[0].derivative[0],
            48
        );
        assert_refused(
            compile_equation(&line, &tower("dx(", 49, "u")),
            "at most 48",
        );
        assert_refused(
            compile_equation(&line, &tower("dx(", 199, "u^2")),
            "at most 48",
        );
        assert_refused(
            compile_equation(&line, &tower("dx(", 40, "x^12*u")),
            "at most 48",
        );
        assert_refused(
            compile_equation(&space, &tower("lap(", 100, "sech(x*y*z*p*q*r)")),
            "too large",
        );
    });
}

#[test]
fn scrambled_text_never_panics() {
    let pieces = "u v u_x u_t u_t= v_t= u= a= a x y t i 0 1 2.5 1e300 - + * / ^ ( ( ) ) ) , ; \n & # ² π [ ] . \
        dx( lap( exp( sqrt( log( abs( step( conj( max( integral( f f( L( index";
    let pieces: Vec<_> = pieces.split(' ').collect();
    let (mut state, mut compiled) = (7, 0);
    for round in 0..100_000 {
        let mut names =
            Names::declare("x y", ["u", "u[2]"][round / 2 % 2], round % 2 == 0).unwrap();
        bind_pointwise(&mut names, "f", |x, _| x);
        names.operators.push(Binding {
            name: "L".into(),
            steady: false,
            callback: None,
        });
        let mut text: String = (0..1 + random(&mut state, 7))
            .map(|_| pieces[random(&mut state, pieces.len())])
            .collect();
        text += &")".repeat(
            text.matches('(')
                .count()
                .saturating_sub(text.matches(')').count()),
        );
        compiled += usize::from(compile_equation(&names, &format!("u_t = {text}")).is_ok());
        compiled += usize::from(compile_initial(&names, &format!("u = {text}")).is_ok());
        compiled += usize::from(compile_query(&names, &text).is_ok());
    }
    assert!(compiled > 10_000, "only {compiled} texts were valid");
}
