//! The eight reference problems; `docs/problems.md` states them.

use super::gaussians::{Flow, Normal, mixture};
use super::{I, Problem};
use ndarray::array;
use std::f64::consts::PI;

pub fn chirp() -> Problem {
    let equation = "e = exp(i*(t+1)*x - (x - 2*t)^2/(4*(t+1)))/sqrt(t+1)
                    u_t = u_xx + e*((x - 2*t) + (t+1)^3 + 2*i*(x - t)*(t+1))/(t+1)";
    Problem::new(
        "chirp",
        equation,
        "u = exp(i*x - x^2/4)",
        2.0,
        &[(-20.0, 28.0, 1201)],
    )
    .complex("u", |x| {
        (3.0 * I * x[0] - (x[0] - 4.0).powi(2) / 12.0).exp() / 3f64.sqrt()
    })
}

pub fn shuttle() -> Problem {
    let equation = "s = 2 - 4*step(t - 2); r = x + s*t + 8*step(t - 2)
                    u_t = u_xx + exp(-r^2)*((3 - 2*r*(s + 2*r))*sin(r) + (s + 4*r)*cos(r))";
    Problem::new(
        "shuttle",
        equation,
        "u = exp(-x^2)*sin(x)",
        6.0,
        &[(-20.0, 20.0, 1201)],
    )
    .real("u", |x| (-(x[0] - 4.0).powi(2)).exp() * (x[0] - 4.0).sin())
}

pub fn layer() -> Problem {
    let equation = "a = 1 + tanh(x - t)/2; c = 1/(1 + x^2); r = x - 3*t
                    g = exp(-r^2/(2*(1 + t))); e = g*cos(r)
                    f = -3*dx(e) + e*r^2/(2*(1 + t)^2) - dx(a*dx(e)) + c*e
                    u_t = dx(a*u_x) - c*u + f";
    Problem::new(
        "layer",
        equation,
        "u = exp(-x^2/2)*cos(x)",
        3.0,
        &[(-20.0, 30.0, 1201)],
    )
    .real("u", |x| {
        (-(x[0] - 9.0).powi(2) / 8.0).exp() * (x[0] - 9.0).cos()
    })
}

/// `wind` is 2 in the reference problem.
pub fn plume(wind: f64) -> Problem {
    let flow = Flow {
        matrix: array![[0.0, 0.5], [0.0, 0.0]],
        forcing: Box::new(move |t| array![wind, t.cos()]),
        diffusion: array![0.1, 0.05],
    };
    let equation = format!("u_t + ({wind} + y/2)*u_x + cos(t)*u_y = 0.1*u_xx + 0.05*u_yy");
    let bumps = [
        Normal::new(&[0.0, 0.0], &[0.09; 2]),
        Normal::new(&[0.6, 0.4], &[0.0625; 2]),
    ];
    mixture("plume", &equation, &flow, bumps, 10.0, 161)
}

pub fn trap() -> Problem {
    let pull = array![[1.0, 0.3, 0.0], [-0.3, 0.8, 0.2], [0.0, -0.2, 0.6]];
    let flow = Flow {
        matrix: -&pull,
        forcing: Box::new(move |t| pull.dot(&array![6.0 * t.sin(), 6.0 - 6.0 * t.cos(), 2.0 * t])),
        diffusion: array![0.1, 0.1, 0.1],
    };
    let equation = "a = x - 6*sin(t); b = y - 6 + 6*cos(t); c = z - 2*t
                    u_t = dx((a + 0.3*b)*u) + dy((-0.3*a + 0.8*b + 0.2*c)*u) +
                          dz((-0.2*b + 0.6*c)*u) + 0.1*lap(u)";
    let bumps = [
        Normal::new(&[0.0; 3], &[1.0; 3]),
        Normal::new(&[1.0, -0.5, 0.5], &[0.64, 1.0, 0.81]),
    ];
    mixture("trap", equation, &flow, bumps, 4.0, 45)
}

pub fn burgers() -> Problem {
    let initial = "s = x/sqrt(0.4*t); r = exp(3) - 1
                   u = sqrt(0.1/(pi*t))*r*exp(-s^2)/(1 + r*erfc(s)/2)";
    let mut problem = Problem::new(
        "burgers",
        "u_t + u*u_x = 0.1*u_xx",
        initial,
        100.0,
        &[(-45.0, 45.0, 1201)],
    );
    problem.times.0 = 1.0;
    problem.real("u", |x| {
        let (z, r) = (x[0] / 40f64.sqrt(), 3f64.exp_m1());
        (0.001 / PI).sqrt() * r * (-z * z).exp() / (1.0 + r * libm::erfc(z) / 2.0)
    })
}

pub fn soliton() -> Problem {
    let equation = "i*u_t = -u_xx/2 - abs2(u)*u";
    Problem::new(
        "soliton",
        equation,
        "u = sech(x)*exp(3*i*x)",
        10.0,
        &[(-10.0, 70.0, 2001)],
    )
    .complex("u", |x| {
        (I * (3.0 * x[0] - 40.0)).exp() / (x[0] - 30.0).cosh()
    })
}

pub fn flight() -> Problem {
    let initial = "u = (x + i*y)*exp(-x^2/2 - 2*y^2)";
    let grid = [(-65.0, 65.0, 161), (-162.0, 98.0, 161)];
    Problem::new("flight", "i*u_t = -lap(u)/2 + y*u", initial, 8.0, &grid).complex("u", |point| {
        let (x, y, t) = (point[0], point[1], 8.0);
        let (p, q, w) = (1.0 + I * t, 1.0 + 4.0 * I * t, y + t * t / 2.0);
        let exponent = -I * (t * y + t * t * t / 6.0) - x * x / (2.0 * p) - 2.0 * w * w / q;
        exponent.exp() * (x / p + I * w / q) / (p.sqrt() * q.sqrt())
    })
}

pub fn linear() -> [Problem; 6] {
    [chirp(), shuttle(), layer(), plume(2.0), trap(), flight()]
}
