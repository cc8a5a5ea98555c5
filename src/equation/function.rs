//! The built-in functions of one argument, and complex arithmetic on constants.

use super::special;
use num_complex::Complex64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Exp,
    Log,
    Sqrt,
    Sin,
    Cos,
    Tan,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Sech,
    Erf,
    Erfc,
    Abs,
    Abs2,
    Conjugate,
    RealPart,
    ImaginaryPart,
    Step,
    /// Its argument if that is real, else NaN. Guards the functions of a real variable.
    MustBeReal,
    /// 1 for a negative number, else 0.
    Negative,
    /// The argument of a complex number.
    Angle,
    Asin,
    Acos,
    Asinh,
    Acosh,
    Atanh,
    LogOfOnePlus,
    ExpMinusOne,
    Floor,
    Gamma,
    Polygamma(u8),
    Airy,
    AirySlope,
    /// J_n.
    Bessel(u16),
    /// A derivative of `sin(x)/x`.
    Sinc(u8),
}

use Function::*;

impl Function {
    pub fn needs_real_argument(self) -> bool {
        matches!(
            self,
            Erf | Erfc
                | Step
                | Negative
                | Floor
                | Gamma
                | Polygamma(_)
                | Airy
                | AirySlope
                | Bessel(_)
        ) || self.has_complex_formula()
    }

    /// Whether it is written with other functions for a complex argument.
    pub fn has_complex_formula(self) -> bool {
        matches!(
            self,
            Asin | Acos | Asinh | Acosh | Atanh | LogOfOnePlus | ExpMinusOne | Sinc(_)
        )
    }

    pub fn jumps(self) -> bool {
        matches!(self, Step | Negative | Floor)
    }

    pub fn of_real(self, x: f64) -> f64 {
        match self {
            Exp => x.exp(),
            Log => x.ln(),
            Sqrt => x.sqrt(),
            Sin => x.sin(),
            Cos => x.cos(),
            Tan => x.tan(),
            Atan => x.atan(),
            Sinh => x.sinh(),
            Cosh => x.cosh(),
            Tanh => x.tanh(),
            Sech => x.cosh().recip(),
            Erf => libm::erf(x),
            Erfc => libm::erfc(x),
            Abs => x.abs(),
            Abs2 => x * x,
            Conjugate | RealPart | MustBeReal => x,
            ImaginaryPart => 0.0,
            Step if x == 0.0 => 0.5,
            Step => 0.5 + 0.5 * x.signum(),
            Negative => f64::from(x < 0.0),
            Angle => 0f64.atan2(x + 0.0),
            Asin => x.asin(),
            Acos => x.acos(),
            Asinh => libm::asinh(x),
            Acosh if x < 1.0 => f64::NAN,
            Acosh => libm::acosh(x),
            Atanh => libm::atanh(x),
            LogOfOnePlus => x.ln_1p(),
            ExpMinusOne => x.exp_m1(),
            Floor => x.floor(),
            Gamma => libm::tgamma(x),
            Polygamma(order) => special::polygamma(order, x),
            Airy => special::airy(x)[0],
            AirySlope => special::airy(x)[1],
            Bessel(order) => libm::jn(order.into(), x),
            Sinc(order) => special::sinc(order, x),
        }
    }

    /// The principal value.
    pub fn of(self, z: Complex64) -> Complex64 {
        if z.im == 0.0 && (z.re >= 0.0 || !matches!(self, Log | Sqrt)) {
            return self.of_real(z.re).into();
        }
        // cosh(z) / cosh(z.re), which cannot overflow.
        let reduced_cosh = || Complex64::new(z.im.cos(), z.re.tanh() * z.im.sin());
        match self {
            Exp => z.exp(),
            Log => z.ln(),
            Sqrt => z.sqrt(),
            Sin => z.sin(),
            Cos => z.cos(),
            Tan => -Complex64::I * Tanh.of(Complex64::I * z),
            Atan => Complex64::new(
                0.5 * (2.0 * z.re).atan2(1.0 - z.norm_sqr()),
                0.25 * (4.0 * z.im / (z - Complex64::I).norm_sqr()).ln_1p(),
            ),
            Sinh => z.sinh(),
            Cosh => z.cosh(),
            Tanh => quotient(
                Complex64::new(z.re.tanh() * z.im.cos(), z.im.sin()),
                reduced_cosh(),
            ),
            Sech => quotient(Sech.of_real(z.re).into(), reduced_cosh()),
            Abs => z.norm().into(),
            Abs2 => z.norm_sqr().into(),
            Conjugate => z.conj(),
            RealPart => z.re.into(),
            ImaginaryPart => z.im.into(),
            Angle => z.arg().into(),
            _ => f64::NAN.into(),
        }
    }
}

/// `a b`, with no NaN in the imaginary part when a real factor is infinite.
pub fn product(a: Complex64, b: Complex64) -> Complex64 {
    if a.im == 0.0 && b.im == 0.0 {
        (a.re * b.re).into()
    } else {
        a * b
    }
}

/// `a / b`, without squaring `b`.
pub fn quotient(a: Complex64, b: Complex64) -> Complex64 {
    if b.im == 0.0 {
        return Complex64::new(a.re / b.re, if a.im == 0.0 { 0.0 } else { a.im / b.re });
    }
    let size = b.re.abs().max(b.im.abs());
    (a / size) / (b / size)
}

pub fn power(base: Complex64, exponent: Complex64) -> Complex64 {
    let whole = exponent.im == 0.0 && exponent.re.fract() == 0.0;
    if base.im == 0.0 && exponent.im == 0.0 && (base.re >= 0.0 || whole) {
        base.re.powf(exponent.re).into()
    } else if whole && exponent.re.abs() <= f64::from(u32::MAX) {
        let raised = base.powu(exponent.re.abs() as u32);
        if exponent.re < 0.0 {
            quotient(Complex64::ONE, raised)
        } else {
            raised
        }
    } else if exponent == 0.5.into() {
        base.sqrt()
    } else {
        base.powc(exponent)
    }
}
