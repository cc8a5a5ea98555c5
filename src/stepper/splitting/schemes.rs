//! Symmetric splitting methods, laid out for any number of parts.
//!
//! The coefficients are those of Blanes and Moan (2002).

/// For two parts, a step alternates between the outer and the inner one. Listed is its first half,
/// without the last coefficient of each, which makes the sum 1.
#[derive(Debug, PartialEq)]
pub struct Scheme {
    pub order: u8,
    pub stages: usize,
    outer: &'static [f64],
    inner: &'static [f64],
}

static GENERAL: [Scheme; 2] = [
    Scheme {
        order: 4,
        stages: 6,
        outer: &[0.0792036964311957, 0.353172906049774, -0.0420650803577195],
        inner: &[0.209515106613362, -0.143851773179818],
    },
    Scheme {
        order: 6,
        stages: 10,
        outer: &[
            0.0502627644003922,
            0.413514300428344,
            0.0450798897943977,
            -0.188054853819569,
            0.541960678450780,
        ],
        inner: &[
            0.148816447901042,
            -0.132385865767784,
            0.067307604692185,
            0.432666402578175,
        ],
    },
];

/// For a potential and a kinetic term, whose deeper commutators vanish.
static NYSTROM: [Scheme; 2] = [
    Scheme {
        order: 4,
        stages: 6,
        outer: &[0.0829844064174052, 0.396309801498368, -0.0390563049223486],
        inner: &[0.245298957184271, 0.604872665711080],
    },
    Scheme {
        order: 6,
        stages: 11,
        outer: &[
            0.0414649985182624,
            0.198128671918067,
            -0.0400061921041533,
            0.0752539843015807,
            -0.0115113874206879,
        ],
        inner: &[
            0.123229775946271,
            0.290553797799558,
            -0.127049212625417,
            -0.246331761062075,
            0.357208872795928,
        ],
    },
];

/// The flow of one part. Times are in units of the whole step.
#[derive(Clone, Copy, Debug)]
pub struct Substep {
    pub part: usize,
    pub length: f64,
    /// When the part's coefficients are read.
    pub elapsed: f64,
}

/// Number `index` of `count` symmetric coefficients.
fn coefficient(half: &[f64], count: usize, index: usize) -> f64 {
    let rest = 1.0 - 2.0 * half.iter().sum::<f64>();
    let middle = if count % 2 == 1 { rest } else { 0.5 * rest };
    *half.get(index.min(count - 1 - index)).unwrap_or(&middle)
}

impl Scheme {
    pub fn new(is_nystrom: bool, is_sixth_order: bool) -> &'static Scheme {
        let family = if is_nystrom { &NYSTROM } else { &GENERAL };
        &family[usize::from(is_sixth_order)]
    }

    /// `steps` equal steps. Each runs through the parts forwards and backwards in turn, which for
    /// two parts is the listed method. Time passes along with the part `clock`, which must not
    /// depend on it, and may be one more than the last.
    pub fn substeps(&self, parts: usize, clock: usize, steps: usize) -> Vec<Substep> {
        let (mut substeps, mut elapsed) = (Vec::<Substep>::new(), 0.0);
        let count = parts.max(clock + 1);
        for _ in 0..steps {
            let mut share = 0.0;
            for pass in 0..2 * self.stages {
                share = match pass % 2 {
                    0 => coefficient(self.outer, self.stages + 1, pass / 2),
                    _ => coefficient(self.inner, self.stages, pass / 2),
                } - share;
                let length = share / steps as f64;
                for place in 0..count {
                    let part = [place, count - 1 - place][pass % 2];
                    match substeps.last_mut() {
                        Some(last) if last.part == part => last.length += length,
                        _ => substeps.push(Substep {
                            part,
                            length,
                            elapsed,
                        }),
                    }
                    elapsed += if part == clock { length } else { 0.0 };
                }
            }
        }
        substeps.retain(|substep| substep.part < parts);
        // Mirrored lengths differ by rounding, and a flow may keep a table for each length.
        for index in 0..substeps.len() {
            let length = substeps[index].length;
            let is_alike = |other: &&Substep| (other.length - length).abs() < 1e-14;
            substeps[index].length = substeps.iter().find(is_alike).map_or(length, |s| s.length);
        }
        substeps
    }
}
