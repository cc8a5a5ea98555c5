//! Problems made from others: in other units, at a later time, in more dimensions.

use super::{Bound, Exact, Problem, evenly};
use num_complex::Complex64;
use std::rc::Rc;

/// `text` with each word for which `rewrite` has a replacement replaced.
fn reworded(text: &str, rewrite: impl Fn(&str) -> Option<String>) -> String {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    text.split_inclusive(|c| !is_word(c))
        .map(|piece| {
            let word = piece.trim_end_matches(|c| !is_word(c));
            rewrite(word).unwrap_or_else(|| word.to_owned()) + &piece[word.len()..]
        })
        .collect()
}

fn divided(point: &[f64], length: f64) -> [f64; 6] {
    std::array::from_fn(|axis| point.get(axis).map_or(0.0, |x| x / length))
}

impl Problem {
    /// The same problem with x, t and the unknowns multiplied by these factors.
    pub fn rescaled(&self, length: f64, time: f64, size: f64) -> Self {
        let is_unknown = |word: &str| self.exact.iter().any(|exact| exact.0 == word);
        let rewrite = |word: &str| match (word, word.split_once('_')) {
            ("x" | "y" | "z", _) => Some(format!("({word}/{length:e})")),
            ("t", _) => Some(format!("(t/{time:e})")),
            ("dx" | "dy" | "dz", _) => Some(format!("{length:e}*{word}")),
            ("lap", _) => Some(format!("{:e}*lap", length * length)),
            (_, Some((name, "t"))) if is_unknown(name) => Some(format!("{:e}*{word}", time / size)),
            (_, Some((name, axes))) if is_unknown(name) => Some(format!(
                "({:e}*{word})",
                length.powi(axes.len() as i32) / size
            )),
            _ => is_unknown(word).then(|| format!("({word}/{size:e})")),
        };
        let statement = |text: &str| match text.split_once('=') {
            Some((name, value)) if is_unknown(name.trim()) => {
                format!("{name}= {size:e}*({})", reworded(value.trim(), rewrite))
            }
            _ => reworded(text, rewrite),
        };
        let statements: Vec<_> = self
            .initial
            .split_inclusive([';', '\n'])
            .map(|text| {
                let body = text.trim_end_matches([';', '\n']);
                statement(body) + &text[body.len()..]
            })
            .collect();
        let exact = self.exact.iter().cloned().map(|(name, exact)| {
            let exact: Exact = Rc::new(move |x| size * exact(&divided(x, length)[..x.len()]));
            (name, exact)
        });
        let bound = self.bound.iter().cloned().map(|bound| Bound {
            formula: Rc::new(move |t, x, u| {
                (bound.formula)(t / time, &divided(x, length)[..x.len()], u)
            }),
            nodes: bound.nodes.map(|(a, b, n)| (a * length, b * length, n)),
            ..bound
        });
        Problem {
            name: format!(
                "{} with x * {length:e}, t * {time:e}, u * {size:e}",
                self.name
            ),
            equation: reworded(&self.equation, rewrite),
            initial: statements.concat(),
            times: (self.times.0 * time, self.times.1 * time),
            stops: self.stops.iter().map(|stop| stop * time).collect(),
            periods: self.periods.iter().map(|period| period * length).collect(),
            bound: bound.collect(),
            exact: exact.collect(),
            grid: self
                .grid
                .iter()
                .map(|&(a, b, n)| (a * length, b * length, n))
                .collect(),
            ..self.clone()
        }
    }

    /// The same problem, in pure text, `delay` later.
    pub fn delayed(&self, delay: f64) -> Self {
        let rewrite = |word: &str| (word == "t").then(|| format!("(t - ({delay}))"));
        let times = (self.times.0 + delay, self.times.1 + delay);
        assert_eq!(
            (times.0 - delay, times.1 - delay),
            self.times,
            "the delay rounds the times"
        );
        Problem {
            name: format!("{} from t = {delay:e}", self.name),
            equation: reworded(&self.equation, rewrite),
            initial: reworded(&self.initial, rewrite),
            times,
            ..self.clone()
        }
    }

    /// The problem whose solution is the product of those of `lines`, one on each axis. Each must
    /// be `u_t = ` something linear in `u`, without a source or shorthands.
    pub fn product(lines: &[Problem]) -> Self {
        let (mut rates, mut factors, mut grid, mut tables) = (vec![], vec![], vec![], vec![]);
        for (line, axis) in lines.iter().zip(["x", "y", "z"]) {
            assert_eq!(line.times, lines[0].times);
            let rewrite = |word: &str| {
                (word == "x" || word == "dx" || word.starts_with("u_x"))
                    .then(|| word.replace('x', axis))
            };
            let side = |text: &str, left| {
                format!("({})", reworded(text.strip_prefix(left).unwrap(), rewrite))
            };
            rates.push(side(&line.equation, "u_t = "));
            factors.push(side(&line.initial, "u = "));
            let (from, to, _) = line.grid[0];
            let span = (from, to, if lines.len() == 2 { 180 } else { 48 });
            let table: Vec<_> = evenly(span)
                .iter()
                .map(|&x| line.exact[0].1(&[x]))
                .collect();
            grid.push(span);
            tables.push((from, (to - from) / (span.2 - 1) as f64, table));
        }
        // The error is measured only on the grid, so each factor is computed once for each line of it.
        let exact = move |point: &[f64]| -> Complex64 {
            let factors = tables.iter().zip(point);
            factors
                .map(|((from, gap, table), x)| table[((x - from) / gap).round() as usize])
                .product()
        };
        let names: Vec<_> = lines.iter().map(|line| line.name.as_str()).collect();
        let equation = format!("u_t = {}", rates.join(" + "));
        let initial = format!("u = {}", factors.join("*"));
        Problem {
            complex: lines.iter().any(|line| line.complex),
            times: lines[0].times,
            uncertainty: lines.iter().map(|line| line.uncertainty).sum(),
            ..Problem::new(&names.join(" by "), &equation, &initial, 0.0, &grid).complex("u", exact)
        }
    }
}
