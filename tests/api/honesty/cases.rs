//! Inputs that once got wrong answers or wrong refusals, with values computed apart from these tests.

#![allow(clippy::approx_constant)]

use super::trials::{Case, Check};

pub const SKIP_ABSORBER: Case = Case {
    unknowns: "u",
    equation: "u_t=-u_x-exp(-(x-40)^2)*u",
    initial: "u=exp(-x^2)",
    times: (0.0, 80.0),
    pauses: &[],
    tolerance: 1e-6,
    may_refuse: false,
    checks: &[Check::new("u", Some(80.0), [0.169915529468, 0.0], 8.5e-7)],
};

pub const SKIP_BARRIER: Case = Case {
    unknowns: "u",
    equation: "i*u_t=-u_xx/2+200*exp(-(x-1000)^2)*u",
    initial: "u=exp(-x^2/18+200i*x)",
    times: (0.0, 10.0),
    pauses: &[],
    tolerance: 1e-6,
    may_refuse: false,
    checks: &[Check::new(
        "u",
        Some(2000.0),
        [-0.523963548486, -0.628029442385],
        4.1e-6,
    )],
};

pub const SKIP_MOVING_SOURCE: Case = Case {
    unknowns: "u",
    equation: "u_t=exp(-(x-100*(t-50))^2)*exp(-x^2)",
    initial: "u=exp(-x^2)",
    times: (0.0, 100.0),
    pauses: &[],
    tolerance: 1e-6,
    may_refuse: false,
    checks: &[Check::new("u", Some(0.0), [1.01772453851, 0.0], 5.1e-6)],
};

pub const NARROW_UNDER_WIDE: Case = Case {
    unknowns: "u",
    equation: "u_t=-exp(-x^2)*u",
    initial: "u=exp(-(x/100)^2)",
    times: (0.0, 1.0),
    pauses: &[],
    tolerance: 0.001,
    may_refuse: false,
    checks: &[Check::new("u", Some(0.0), [0.367879441171, 0.0], 0.005)],
};

pub const TRAIN_GAIN: Case = Case {
    unknowns: "u",
    equation: "u_t=exp(200*(cos(2*pi*(t-7)/20)-1))*u",
    initial: "u=exp(-x^2)",
    times: (0.0, 100.0),
    pauses: &[],
    tolerance: 1e-6,
    may_refuse: false,
    checks: &[Check::new("u", Some(0.0), [16.8224784475, 0.0], 8.4e-5)],
};

pub const PULSE_LOGNORMAL: Case = Case {
    unknowns: "u",
    equation: "u_t=exp(-log(t/37)^2/1e-5)*u",
    initial: "u=exp(-x^2)",
    times: (1.0, 100.0),
    pauses: &[],
    tolerance: 1e-6,
    may_refuse: false,
    checks: &[Check::new("u", Some(0.0), [1.23045644429, 0.0], 6.2e-6)],
};

pub const KINK_TRIANGLE: Case = Case {
    unknowns: "u",
    equation: "u_t=max(0,1-abs(t-5))*u",
    initial: "u=exp(-x^2)",
    times: (0.0, 10.0),
    pauses: &[],
    tolerance: 1e-6,
    may_refuse: false,
    checks: &[Check::new("u", Some(0.0), [2.71828182846, 0.0], 1.4e-5)],
};

pub const TAIL_FISHER: Case = Case {
    unknowns: "u",
    equation: "u_t=u_xx+u*(1-u)",
    initial: "u=exp(-x^2)",
    times: (0.0, 15.0),
    pauses: &[],
    tolerance: 1e-6,
    may_refuse: false,
    checks: &[Check::new("u", Some(-28.25), [0.121445946691, 0.0], 5e-6)],
};

pub const TAIL_IMAGINARY_TIME: Case = Case {
    unknowns: "u",
    equation: "u_t=u_xx/2-((x^2-9)^2/8+0.2*x)*u",
    initial: "u=exp(-1.5*(x-3)^2)",
    times: (0.0, 20.0),
    pauses: &[],
    tolerance: 0.0001,
    may_refuse: false,
    checks: &[Check::new(
        "u",
        Some(-2.94),
        [2.48698732246e-15, 0.0],
        1.2e-18,
    )],
};

pub const TAIL_SINK: Case = Case {
    unknowns: "u",
    equation: "u_t=-exp(-x^2/9)*u",
    initial: "u=exp(-x^2)",
    times: (0.0, 30.0),
    pauses: &[],
    tolerance: 1e-6,
    may_refuse: false,
    checks: &[Check::new(
        "u",
        Some(4.46),
        [8.55402203331e-11, 0.0],
        1.2e-14,
    )],
};

pub const BAND_TURING: Case = Case {
    unknowns: "u",
    equation: "u_t=-0.01*u_xxxx-0.32*u_xx-0.5*u",
    initial: "u=exp(-x^2/8)",
    times: (0.0, 15.0),
    pauses: &[],
    tolerance: 1e-6,
    may_refuse: true,
    checks: &[Check::new("u", Some(0.0), [317.567346594, 0.0], 0.0016)],
};

pub const SEED_SURVIVES: Case = Case {
    unknowns: "u",
    equation: "u_t=-exp(-x^2/100)*u",
    initial: "u=exp(-x^2)+1e-9*exp(-(x-30)^2)",
    times: (0.0, 25.0),
    pauses: &[],
    tolerance: 1e-6,
    may_refuse: true,
    checks: &[Check::new("u", Some(30.0), [9.96919509376e-10, 0.0], 5e-15)],
};

pub const EPOCH_WIND: Case = Case {
    unknowns: "u",
    equation: "u_t=0.1*u_xx-cos(t-1700000000)*u_x",
    initial: "u=exp(-x^2)",
    times: (1700000000.0, 1700000010.0),
    pauses: &[],
    tolerance: 1e-8,
    may_refuse: true,
    checks: &[Check::new("u", Some(1.04), [0.270754294382, 0.0], 2.2e-8)],
};

pub const LONG_OU: Case = Case {
    unknowns: "u",
    equation: "u_t=u_xx+dx(x*u)",
    initial: "u=exp(-x^2)",
    times: (0.0, 100000000000.0),
    pauses: &[],
    tolerance: 1e-6,
    may_refuse: true,
    checks: &[Check::new("u", Some(0.0), [0.707106781187, 0.0], 3.5e-6)],
};

pub const OVER_TOLERANCE_ABSORBER: Case = Case {
    unknowns: "u",
    equation: "u_t=-u_x-exp(-(x-20)^2)*u",
    initial: "u=exp(-x^2)",
    times: (0.0, 60.0),
    pauses: &[],
    tolerance: 1e-6,
    may_refuse: false,
    checks: &[Check::new("u", Some(61.4), [0.0239340331708, 0.0], 2.9e-7)],
};

pub const DEPOSIT: Case = Case {
    unknowns: "u v",
    equation: "u_t=-u_x; v_t=exp(-(x-12)^2)*u",
    initial: "u=exp(-x^2); v=0",
    times: (0.0, 24.0),
    pauses: &[],
    tolerance: 1e-6,
    may_refuse: false,
    checks: &[Check::new("v", Some(12.0), [1.77245385091, 0.0], 8.9e-6)],
};

pub const TWO_SURFACE_CROSSING: Case = Case {
    unknowns: "a b",
    equation: "V=0.01*tanh(1.6*x); W=0.005*exp(-x^2); i*a_t=-a_xx/4000+V*a+W*b; i*b_t=-b_xx/4000-V*b+W*a",
    initial: "a=exp(-(x+10)^2+20i*x); b=0",
    times: (0.0, 2000.0),
    pauses: &[],
    tolerance: 1e-6,
    may_refuse: false,
    checks: &[Check::new(
        "b",
        Some(10.0),
        [-0.309181904183, -0.334565732844],
        2.3e-6,
    )],
};

pub const FALSE_BLOWUP_LOGISTIC: Case = Case {
    unknowns: "u",
    equation: "u_t=u*(1-u)",
    initial: "u=exp(-x^2)",
    times: (0.0, 12.0),
    pauses: &[],
    tolerance: 0.01,
    may_refuse: false,
    checks: &[Check::new("u", Some(3.5), [0.437824676898, 0.0], 0.05)],
};

pub const TINY_ADVANCE: Case = Case {
    unknowns: "u",
    equation: "u_t=u_xx",
    initial: "u=exp(-x^2)",
    times: (0.0, 1.0),
    pauses: &[1e-200],
    tolerance: 1e-6,
    may_refuse: false,
    checks: &[Check::new("u", Some(0.0), [0.4472135955, 0.0], 2e-6)],
};

pub const DRIVEN_WELL: Case = Case {
    unknowns: "p",
    equation: "p_t = dx((x^3 - x - 0.1*cos(0.1*t))*p) + 0.1*p_xx",
    initial: "p = exp(-(x + 1)^2/0.02)/sqrt(0.02*pi)",
    times: (0.0, 600.0),
    pauses: &[],
    tolerance: 1e-6,
    may_refuse: false,
    checks: &[
        Check::new("abs2(p)", None, [0.562304867189, 0.0], 1.1e-6),
        Check::new("p", Some(-1.05625), [0.994021767838, 0.0], 3e-6),
        Check::new("p", Some(0.771875), [0.492968792993, 0.0], 3e-6),
        Check::new("p", Some(1.259375), [0.202977297066, 0.0], 3e-6),
        Check::new("p", None, [1.0, 0.0], 1e-6),
    ],
};

pub const TAIL_FISHER_LONG: Case = Case {
    unknowns: "u",
    equation: "u_t = u_xx + u*(1 - u)",
    initial: "u = 0.1*exp(-x^2)",
    times: (0.0, 40.0),
    pauses: &[],
    tolerance: 1e-8,
    may_refuse: true,
    checks: &[
        Check::new("abs2(u)", None, [139.004828354, 0.0], 2.8e-6),
        Check::new("u", Some(0.0), [1.0, 0.0], 3e-8),
        Check::new("u", Some(71.8), [0.495809971396, 0.0], 3e-8),
        Check::new("u", Some(-74.3), [0.203689491059, 0.0], 3e-8),
    ],
};
