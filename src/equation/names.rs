//! The names that the host has declared.

use super::lexer::{MAX_NAME_BYTES, is_blank, is_name, normalised};
use crate::error::{Result, fail};
use crate::field::{Layout, MAX_DIMENSION};
use crate::host::{HostFunction, HostOperator};
use crate::table::Tabulated;
use num_complex::Complex64;
use std::rc::Rc;

/// More unknowns than this belong in an array; the limit keeps name lookup quick.
const MAX_UNKNOWNS: usize = 1024;

/// Keeps every product of counts far from overflow. Memory runs out long before.
const MAX_MEMBERS: usize = 1 << 31;

#[derive(Clone)]
pub struct Binding<F> {
    pub name: String,
    /// Does not depend on t.
    pub steady: bool,
    /// `None` after a load: text that uses the name compiles, but cannot be evaluated.
    pub callback: Option<F>,
}

/// What the unknowns tend to far out.
#[derive(Clone, PartialEq)]
pub struct Background {
    pub text: String,
    /// As they were when the run began. A change in mid-run would make the solution jump.
    pub parameters: Vec<(String, Complex64)>,
}

#[derive(Clone, Default)]
pub struct Names {
    pub coordinates: Vec<String>,
    pub unknowns: Vec<String>,
    pub members: usize,
    /// The unknowns were declared as `f[n]`.
    pub is_array: bool,
    pub complex: bool,
    pub parameters: Vec<(String, Complex64)>,
    pub functions: Vec<Binding<HostFunction>>,
    pub operators: Vec<Binding<HostOperator>>,
    /// Each is among the functions too.
    pub tables: Vec<Rc<Tabulated>>,
    pub background: Option<Background>,
}

impl Names {
    /// Takes two lists split by commas or blanks.
    pub fn declare(coordinates: &str, unknowns: &str, complex: bool) -> Result<Names> {
        let mut names = Names {
            coordinates: Vec::new(),
            unknowns: Vec::new(),
            members: 1,
            is_array: false,
            complex,
            parameters: Vec::new(),
            functions: Vec::new(),
            operators: Vec::new(),
            tables: Vec::new(),
            background: None,
        };
        for word in coordinates
            .split(is_separator)
            .filter(|word| !word.is_empty())
        {
            if names.coordinates.len() == MAX_DIMENSION {
                fail!(Argument, "there can be at most {MAX_DIMENSION} coordinates");
            }
            names.coordinates.push(names.check_new_name(word)?);
        }
        if names.coordinates.is_empty() {
            fail!(
                Argument,
                "no coordinate is named; give a list such as \"x y\""
            );
        }
        let mut rest = unknowns.trim_start_matches(is_separator);
        while !rest.is_empty() {
            rest = names
                .declare_unknown(rest)?
                .trim_start_matches(is_separator);
        }
        if names.unknowns.is_empty() {
            fail!(Argument, "no unknown is named; give a list such as \"u v\"");
        }
        Ok(names)
    }

    /// Declares the first unknown of `list` and returns the rest.
    fn declare_unknown<'a>(&mut self, list: &'a str) -> Result<&'a str> {
        let end = list.find(|c| is_separator(c) || c == '[');
        let (word, mut rest) = list.split_at(end.unwrap_or(list.len()));
        let name = self.check_new_name(word)?;
        if self
            .unknowns
            .iter()
            .any(|unknown| self.is_derivative(unknown, &name))
        {
            fail!(
                Argument,
                "another unknown is named like a derivative of '{name}'"
            );
        }
        let mut members = 1;
        if let Some(inside) = rest.trim_start_matches(is_blank).strip_prefix('[') {
            let (count, after) = inside.split_once(']').unwrap_or_default();
            let Ok(count @ 1..=MAX_MEMBERS) = count.trim_matches(is_blank).parse() else {
                fail!(
                    Argument,
                    "the array '{name}' needs from 1 to {MAX_MEMBERS} members, as in {name}[100]"
                );
            };
            (members, rest, self.is_array) = (count, after, true);
        }
        if !self.unknowns.is_empty() && members != self.members {
            let (first, count) = (&self.unknowns[0], self.members);
            fail!(
                Argument,
                "all unknowns need the same number of members: '{first}' has {count}, '{name}' has {members}"
            );
        }
        if self.unknowns.len() == MAX_UNKNOWNS {
            fail!(
                Argument,
                "there can be at most {MAX_UNKNOWNS} unknowns; use an array such as f[5000]"
            );
        }
        self.members = members;
        self.unknowns.push(name);
        Ok(rest)
    }

    /// Takes `text` as the background, with the parameters as they are. An empty one is none.
    pub fn state_background(&mut self, text: &str) {
        self.background = (!text.trim().is_empty()).then(|| Background {
            text: text.to_owned(),
            parameters: self.parameters.clone(),
        });
    }

    pub fn table(&self, name: &str) -> Option<&Rc<Tabulated>> {
        self.tables.iter().find(|known| known.name == name)
    }

    pub fn layout(&self) -> Layout {
        Layout {
            fields: self.unknowns.len(),
            members: self.members,
            complex: self.complex,
        }
    }

    /// The normal spelling of `word`, if it is a name and does not stand for the time, a coordinate,
    /// an unknown or a derivative of one. Parameters and callbacks are not compared, since the
    /// host may set them again.
    pub fn check_new_name(&self, word: &str) -> Result<String> {
        let word = word.trim_matches(is_blank);
        if word.len() > MAX_NAME_BYTES {
            fail!(
                Argument,
                "a name can be at most {MAX_NAME_BYTES} bytes long"
            );
        }
        if !is_name(word) {
            fail!(
                Argument,
                "'{word}' is not a name: use a letter, then letters, digits or underscores"
            );
        }
        let name = normalised(word).into_owned();
        let taken = if name == "t" {
            "the time"
        } else if self.coordinates.contains(&name) {
            "a coordinate"
        } else if self.unknowns.contains(&name) {
            "an unknown"
        } else if self
            .unknowns
            .iter()
            .any(|unknown| self.is_derivative(&name, unknown))
        {
            "a derivative of an unknown"
        } else {
            return Ok(name);
        };
        fail!(Argument, "the name '{name}' already stands for {taken}")
    }

    /// An exact match wins; else the only match that ignores case.
    pub fn axis(&self, word: &str) -> Option<usize> {
        let word = normalised(word.trim_matches(is_blank));
        let exact = self.coordinates.iter().position(|name| *name == word);
        let axes = 0..self.coordinates.len();
        exact.or_else(|| only(axes.filter(|&axis| same_letters(&self.coordinates[axis], &word))))
    }

    fn is_derivative(&self, word: &str, unknown: &str) -> bool {
        let suffix = word
            .strip_prefix(unknown)
            .and_then(|rest| rest.strip_prefix('_'));
        suffix.is_some_and(|suffix| !matches!(self.read_suffix(suffix, false), Suffix::None))
    }

    /// Reads the `xxy` of `u_xxy` as a run of coordinate names and `t`.
    pub(super) fn read_suffix(&self, suffix: &str, ignore_case: bool) -> Suffix {
        let fold = |text| match ignore_case {
            true => std::borrow::Cow::Owned(str::to_lowercase(text)),
            false => std::borrow::Cow::Borrowed(text),
        };
        let suffix = fold(suffix);
        // Entry n tells how the first n bytes can be read.
        let mut readings = vec![Suffix::None; suffix.len() + 1];
        readings[0] = Suffix::Orders([0; MAX_DIMENSION + 1]);
        for start in 0..suffix.len() {
            if readings[start] == Suffix::None {
                continue;
            }
            let coordinates = self.coordinates.iter().map(String::as_str).enumerate();
            for (axis, name) in coordinates.chain([(MAX_DIMENSION, "t")]) {
                let name = fold(name);
                if suffix[start..].starts_with(&*name) {
                    let mut longer = readings[start];
                    if let Suffix::Orders(orders) = &mut longer {
                        orders[axis] = orders[axis].saturating_add(1);
                    }
                    let known = &mut readings[start + name.len()];
                    let agrees = *known == Suffix::None || *known == longer;
                    *known = if agrees { longer } else { Suffix::Ambiguous };
                }
            }
        }
        match suffix.len() {
            0 => Suffix::None,
            len => readings[len],
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Suffix {
    None,
    /// How often each coordinate occurs, and last how often `t` does.
    Orders([u8; MAX_DIMENSION + 1]),
    Ambiguous,
}

fn is_separator(c: char) -> bool {
    c == ',' || c == '\n' || c == '\r' || is_blank(c)
}

pub(super) fn same_letters(a: &str, b: &str) -> bool {
    let lower = |text| str::chars(text).flat_map(char::to_lowercase);
    lower(a).eq(lower(b))
}

pub(super) fn only<T>(mut items: impl Iterator<Item = T>) -> Option<T> {
    items.next().filter(|_| items.next().is_none())
}

/// The candidate that `word` most likely misspells, if any is close.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if word.len() > MAX_NAME_BYTES {
        return None;
    }
    let word = word.to_lowercase();
    let allowed = word.chars().count().div_ceil(3);
    let close = candidates.into_iter().filter_map(|candidate| {
        let lower = candidate.to_lowercase();
        let distance = strsim::osa_distance(&word, &lower);
        let shares_stem = word.len().min(lower.len()) >= 3
            && (word.starts_with(&lower) || lower.starts_with(&word));
        (distance <= allowed || shares_stem).then_some((distance, candidate))
    });
    close
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}
