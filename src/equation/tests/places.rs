use super::*;

fn landmarks(names: &Names, text: &str, axis: usize) -> (Vec<f64>, bool) {
    let (mut formula, pool) = (
        compile_initial(names, &format!("u = {text}")).unwrap(),
        Pool::default(),
    );
    let (mut sampler, mut places) = (formula.at(2.0, &pool), Vec::new());
    sampler.landmarks(axis, &mut places);
    (places, sampler.is_opaque())
}

#[test]
fn landmarks_are_where_bumps_and_switches_lie() {
    for (text, wanted) in [
        ("(x - 3)*exp(-(x - 116)^2/29)", &[116.0][..]),
        ("exp(-x^2 + 232x - 13456)", &[0.0, 116.0]),
        (
            "exp(i*(t + 1)*x - (x - 2t)^2/(4*(t + 1)))/sqrt(t + 1)",
            &[4.0],
        ),
        (
            "sech(x + 50)*sin(x - 7) + 1/(1 + (x/1e-9 - 5)^4)",
            &[-50.0, 5e-9],
        ),
        ("max(1 - (x - 1e9)^2, 0)", &[1e9 - 1.0, 1e9, 1e9 + 1.0]),
        ("exp(-(x^2 - 1e4)^2)", &[-100.0, 0.0, 100.0]),
    ] {
        let (mut places, opaque) = landmarks(&complex("x", "u"), text, 0);
        places.sort_by(f64::total_cmp);
        places.dedup();
        assert!(
            places.len() == wanted.len() && !opaque,
            "{text}: {places:?}"
        );
        places
            .iter()
            .zip(wanted)
            .for_each(|(&place, &wanted)| assert_close(place, wanted, 1e-15, text));
    }
    assert!(
        landmarks(&real("x y", "u"), "exp(-(x - y - 5)^2 - (y - 50)^2)", 0)
            .0
            .contains(&55.0)
    );
    assert!(
        landmarks(&real("x", "u[3]"), "exp(-(x - 40*index)^2)", 0)
            .0
            .contains(&80.0)
    );
}

#[test]
fn the_landmarks_of_one_bump_have_the_same_rank_on_every_axis() {
    let text = "exp(-(x - 9)^2 - (y - 1)^2) + exp(-(x - 2)^2 - (y - 1)^2) + exp(-(x - 9)^2 - y^2)";
    let places = [0, 1].map(|axis| landmarks(&real("x y", "u"), text, axis).0);
    assert_eq!(places, [[9.0, 2.0, 9.0], [1.0, 1.0, 0.0]]);
}

#[test]
fn a_formula_whose_bumps_cannot_be_listed_is_opaque() {
    for (text, wanted) in [
        ("exp(-(x^2 + (y - 4)^2)/3) + exp(-(x - 9)^2 - y^2)", false),
        ("exp(-x^2 - y^2)/(1 + 9*erfc(x))", false),
        ("exp(-(sqrt(x^2 + y^2) - 50)^2)", true),
        ("exp(-(x^2 + y^2 - 2500)^2)", true),
        ("exp(-(x - y - 100)^2 - (x + y)^2)", true),
        ("exp(-x^2 + x*y - y^2 + 300x - 30000)", true),
        ("exp(-(x^3 - 1e6)^2 - y^2)", true),
        ("exp(-log(abs(x)/100)^2 - y^2)", true),
    ] {
        assert_eq!(landmarks(&real("x y", "u"), text, 0).1, wanted, "{text}");
    }
}

#[test]
fn stops_are_the_jumps_kinks_and_pulses() {
    for (text, wanted) in [
        (
            "step(t - 2)*u + abs(2t - 7)*u_x + min(t, 9)*u_xx",
            &[2.0, 3.5, 9.0][..],
        ),
        (
            "exp(-x^2 - (t - 5)^2/0.01) + sech(50(t - 1))*exp(-x^2)",
            &[1.0, 5.0],
        ),
        ("u/(1 + (t - 4)^2)", &[4.0]),
        ("step(1 - (t - 3)^2)*u", &[2.0, 3.0, 4.0]),
        (
            "(t - 3)^3*exp(-(x - 2t)^2/(t - 8))/sqrt(t + 1) + cos(t - 1)*u + step(x - t)*u",
            &[],
        ),
    ] {
        assert_eq!(
            model(&real("x", "u"), &format!("u_t = {text}")).stops,
            wanted,
            "{text}"
        );
    }
}
