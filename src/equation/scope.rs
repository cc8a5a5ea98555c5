//! What each name in a text stands for.
//!
//! The host's names come before the built-in ones, so a new built-in breaks no program.

use super::composite::Composite;
use super::function::Function;
use super::graph::{Action, Id};
use super::names::{Names, Suffix, nearest, only, same_letters};
use crate::field::{MAX_DIMENSION, MultiIndex};
use num_complex::Complex64;
use rustc_hash::FxHashMap;
use std::borrow::Cow;

#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    /// The place in `Scope::shorthands`.
    Shorthand(usize),
    Constant(Complex64),
    Parameter(usize),
    Time,
    Index,
    Coordinate(u8),
    Wavenumber(u8),
    /// An unknown, its derivatives in space, and their number in time.
    Field(u32, MultiIndex, u8),
    AmbiguousField,
    Bound(u32),
    Operator(u32),
    BuiltIn(BuiltIn),
}

#[derive(Clone, Copy, PartialEq)]
pub enum BuiltIn {
    Apply(Function),
    Min,
    Max,
    Derivative(u8),
    Laplacian,
    Integral,
    Composite(Composite),
    Nonlocal(Action),
    PointMass,
}

const PI: Meaning = Meaning::Constant(Complex64::new(std::f64::consts::PI, 0.0));
const VALUES: [(&str, Meaning); 5] = [
    ("t", Meaning::Time),
    ("i", Meaning::Constant(Complex64::I)),
    ("pi", PI),
    ("π", PI),
    ("index", Meaning::Index),
];

const FUNCTIONS: [(&str, BuiltIn); 23] = {
    use {BuiltIn::Apply, Function::*};
    [
        ("exp", Apply(Exp)),
        ("log", Apply(Log)),
        ("sqrt", Apply(Sqrt)),
        ("sin", Apply(Sin)),
        ("cos", Apply(Cos)),
        ("tan", Apply(Tan)),
        ("atan", Apply(Atan)),
        ("sinh", Apply(Sinh)),
        ("cosh", Apply(Cosh)),
        ("tanh", Apply(Tanh)),
        ("sech", Apply(Sech)),
        ("erf", Apply(Erf)),
        ("erfc", Apply(Erfc)),
        ("abs", Apply(Abs)),
        ("abs2", Apply(Abs2)),
        ("conj", Apply(Conjugate)),
        ("real", Apply(RealPart)),
        ("imag", Apply(ImaginaryPart)),
        ("step", Apply(Step)),
        ("min", BuiltIn::Min),
        ("max", BuiltIn::Max),
        ("lap", BuiltIn::Laplacian),
        ("integral", BuiltIn::Integral),
    ]
};

/// These came after the first release, so they yield even to a name that differs in case.
const LATER_FUNCTIONS: [(&str, BuiltIn); 24] = {
    use {
        BuiltIn::{Apply, Composite as Of, Nonlocal},
        Composite::*,
        Function::*,
    };
    [
        ("asin", Apply(Asin)),
        ("acos", Apply(Acos)),
        ("atan2", Of(Atan2)),
        ("asinh", Apply(Asinh)),
        ("acosh", Apply(Acosh)),
        ("atanh", Apply(Atanh)),
        ("log10", Of(Log10)),
        ("log1p", Apply(LogOfOnePlus)),
        ("expm1", Apply(ExpMinusOne)),
        ("sign", Of(Sign)),
        ("sinc", Apply(Sinc(0))),
        ("arg", Apply(Angle)),
        ("floor", Apply(Floor)),
        ("mod", Of(Modulo)),
        ("gamma", Apply(Gamma)),
        ("airy", Apply(Airy)),
        ("besselj", Of(BesselJ)),
        ("hermite", Of(Hermite)),
        ("laguerre", Of(Laguerre)),
        ("where", Of(Where)),
        ("delta", BuiltIn::PointMass),
        ("invlap", Nonlocal(Action::InverseLaplacian)),
        ("convolve", Nonlocal(Action::Convolution)),
        ("multiplier", Nonlocal(Action::Multiplier)),
    ]
};

/// What other languages call our functions, where the spelling is too far off to guess.
const FOREIGN: [(&str, &str); 23] = [
    ("e", "exp(...)"),
    ("im", "i"),
    ("j", "i"),
    ("ln", "log"),
    ("pow", "a^b"),
    ("re", "real"),
    ("aimag", "imag"),
    ("arctan", "atan"),
    ("heaviside", "step"),
    ("arcsin", "asin"),
    ("arccos", "acos"),
    ("arctan2", "atan2"),
    ("sgn", "sign"),
    ("angle", "arg"),
    ("if", "where(condition, a, b)"),
    ("ifelse", "where(condition, a, b)"),
    ("merge", "where(condition, a, b)"),
    ("j0", "besselj(0, ...)"),
    ("j1", "besselj(1, ...)"),
    ("δ", "lap"),
    ("div", "dx(...) for each coordinate"),
    ("grad", "dx(...) for each coordinate"),
    ("dt", "u_t, for an unknown u"),
];

pub struct Shorthand<'a> {
    pub name: Cow<'a, str>,
    pub value: Id,
    /// The byte at which it is defined.
    pub place: usize,
    pub is_used: bool,
}

pub struct Scope<'a> {
    pub names: &'a Names,
    pub shorthands: Vec<Shorthand<'a>>,
    by_name: FxHashMap<Cow<'a, str>, usize>,
    /// By lower-case name; `None` if several share it. Filled when first needed.
    by_letters: FxHashMap<String, Option<usize>>,
    folded: usize,
}

impl<'a> Scope<'a> {
    pub fn new(names: &'a Names) -> Self {
        Scope {
            names,
            shorthands: Vec::new(),
            by_name: FxHashMap::default(),
            by_letters: FxHashMap::default(),
            folded: 0,
        }
    }

    /// Defines a shorthand, or gives it a new value for what follows.
    pub fn define(&mut self, name: Cow<'a, str>, value: Id, place: usize) {
        let next = self.shorthands.len();
        match *self.by_name.entry(name.clone()).or_insert(next) {
            known if known < next => self.shorthands[known].value = value,
            _ => self.shorthands.push(Shorthand {
                name,
                value,
                place,
                is_used: false,
            }),
        }
    }

    fn declared(&self) -> impl Iterator<Item = (&'a str, Meaning)> + use<'a> {
        fn listed<T>(
            items: &[T],
            name: fn(&T) -> &str,
            meaning: fn(usize) -> Meaning,
        ) -> impl Iterator<Item = (&str, Meaning)> {
            items
                .iter()
                .enumerate()
                .map(move |(k, item)| (name(item), meaning(k)))
        }
        let names = self.names;
        let unknown = |k| Meaning::Field(k as u32, [0; MAX_DIMENSION], 0);
        listed(
            &names.coordinates,
            |name| name,
            |k| Meaning::Coordinate(k as u8),
        )
        .chain(listed(&names.unknowns, |name| name, unknown))
        .chain(listed(
            &names.parameters,
            |pair| &pair.0,
            Meaning::Parameter,
        ))
        .chain(listed(
            &names.functions,
            |f| &f.name,
            |k| Meaning::Bound(k as u32),
        ))
        .chain(listed(
            &names.operators,
            |f| &f.name,
            |k| Meaning::Operator(k as u32),
        ))
    }

    /// The ways to read `word` as a derivative of an unknown.
    fn derivatives(&self, word: &str, ignore_case: bool) -> impl Iterator<Item = Meaning> {
        word.match_indices('_').flat_map(move |(split, _)| {
            let (stem, suffix) = (&word[..split], &word[split + 1..]);
            let unknowns = self.names.unknowns.iter().enumerate();
            let stems = unknowns
                .filter(move |(_, name)| *name == stem || ignore_case && same_letters(name, stem));
            stems.filter_map(move |(k, _)| {
                let exact = self.names.read_suffix(suffix, false);
                let folds = ignore_case && exact == Suffix::None;
                match if folds {
                    self.names.read_suffix(suffix, true)
                } else {
                    exact
                } {
                    Suffix::None => None,
                    Suffix::Ambiguous => Some(Meaning::AmbiguousField),
                    Suffix::Orders([space @ .., time]) => {
                        Some(Meaning::Field(k as u32, space, time))
                    }
                }
            })
        })
    }

    /// What `word` stands for by the host's declarations or as a shorthand.
    pub fn own(&self, word: &str) -> Option<Meaning> {
        let shorthand = self.by_name.get(word).map(|&k| Meaning::Shorthand(k));
        let declared = || {
            self.declared()
                .find(|&(name, _)| name == word)
                .map(|found| found.1)
        };
        let derivative = || {
            self.derivatives(word, false)
                .reduce(|_, _| Meaning::AmbiguousField)
        };
        shorthand.or_else(declared).or_else(derivative)
    }

    fn function(&self, word: &str, ignore_case: bool) -> Option<Meaning> {
        let matches = |name: &str| name == word || ignore_case && name.eq_ignore_ascii_case(word);
        let listed = FUNCTIONS
            .iter()
            .find(|(name, _)| matches(name))
            .map(|found| found.1);
        let axis = || match ignore_case {
            true => self.names.axis(word.strip_prefix(['d', 'D'])?),
            false => self
                .names
                .coordinates
                .iter()
                .position(|name| word.strip_prefix('d') == Some(name)),
        };
        listed
            .or_else(|| axis().map(|axis| BuiltIn::Derivative(axis as u8)))
            .map(Meaning::BuiltIn)
    }

    /// What `word` stands for; `called` if a bracket follows it. An exact match wins, and else the
    /// only match that ignores case.
    pub fn find(&mut self, word: &str, called: bool) -> Option<Meaning> {
        let value = || {
            VALUES
                .iter()
                .find(|(name, _)| *name == word)
                .map(|found| found.1)
        };
        let exact = self.own(word).or_else(value);
        let is_callable = |meaning| matches!(meaning, Meaning::Bound(_) | Meaning::Operator(_));
        if exact.is_some_and(|meaning| !called || is_callable(meaning)) {
            return exact;
        }
        // A parameter `dx` leaves `dx(u)` alone.
        if let Some(meaning) = self.function(word, false).filter(|_| called).or(exact) {
            return Some(meaning);
        }
        let similar = self.ignoring_case(word);
        let function = self.function(word, true);
        match similar[..] {
            [] => function.or_else(|| self.later_built_in(word, called)),
            [meaning] if !called || is_callable(meaning) => Some(meaning),
            [meaning] => function.or(Some(meaning)),
            _ => function.filter(|_| called && !similar.iter().copied().any(is_callable)),
        }
    }

    /// Without a bracket, `gamma` is more likely a parameter that was not set.
    fn later_built_in(&self, word: &str, called: bool) -> Option<Meaning> {
        let mut functions = LATER_FUNCTIONS.iter().filter(|_| called);
        match functions.find(|(name, _)| name.eq_ignore_ascii_case(word)) {
            Some(&(_, function)) => Some(Meaning::BuiltIn(function)),
            None => (self.names.axis(word.strip_prefix(['k', 'K'])?))
                .map(|axis| Meaning::Wavenumber(axis as u8)),
        }
    }

    /// The values and bound names that match `word` if case is ignored.
    pub fn ignoring_case(&mut self, word: &str) -> Vec<Meaning> {
        for (k, shorthand) in self.shorthands.iter().enumerate().skip(self.folded) {
            let entry = self.by_letters.entry(shorthand.name.to_lowercase());
            entry.and_modify(|known| *known = None).or_insert(Some(k));
        }
        self.folded = self.shorthands.len();
        let mut found = match self.by_letters.get(&word.to_lowercase()) {
            None => Vec::new(),
            Some(&Some(k)) => vec![Meaning::Shorthand(k)],
            Some(None) => vec![Meaning::Shorthand(0); 2],
        };
        // A Greek capital is a symbol in its own right, and so is never pi.
        let values = VALUES.into_iter().filter(|(name, _)| name.is_ascii());
        let values = values.filter(|(name, _)| self.own(name).is_none());
        let listed = self
            .declared()
            .chain(values)
            .filter(|(name, _)| same_letters(name, word));
        found.extend(
            listed
                .map(|(_, meaning)| meaning)
                .chain(self.derivatives(word, true)),
        );
        found
    }

    /// The message for a name that `find` does not know.
    #[cold]
    pub fn complaint(&mut self, word: &str) -> String {
        if self.ignoring_case(word).len() > 1 {
            return format!(
                "'{word}' matches several names if case is ignored; spell it as it was declared"
            );
        }
        let names = self.names;
        let stem = word.rsplit_once('_').map_or("", |split| split.0);
        let lower = word.to_lowercase();
        let advice = if names.unknowns.iter().any(|name| same_letters(name, stem)) {
            format!("the coordinates are {}", names.coordinates.join(", "))
        } else if stem == "k" && names.axis(&word[2..]).is_some() {
            format!("the wavenumber is k{}", &word[2..])
        } else if let Some((_, ours)) = FOREIGN.iter().find(|(foreign, _)| *foreign == lower) {
            format!("write {ours}")
        } else if self.own(stem).is_some()
            && names.read_suffix(&word[stem.len() + 1..], false) != Suffix::None
        {
            format!(
                "only unknowns take a suffix; write d{}({stem})",
                names.coordinates[0]
            )
        } else {
            let built_in = VALUES
                .iter()
                .map(|entry| entry.0)
                .chain(FUNCTIONS.iter().map(|entry| entry.0))
                .chain(
                    LATER_FUNCTIONS
                        .iter()
                        .map(|entry| entry.0)
                        .filter(|name| *name != lower),
                );
            let derived: Vec<String> = (names.coordinates.iter())
                .flat_map(|x| {
                    [
                        format!("d{x}"),
                        format!("{}_{x}", names.unknowns[0]),
                        format!("{}_{x}{x}", names.unknowns[0]),
                    ]
                })
                .collect();
            let candidates = (self.shorthands.iter().map(|shorthand| &*shorthand.name))
                .chain(self.declared().map(|entry| entry.0))
                .chain(built_in)
                .chain(derived.iter().map(String::as_str));
            // Any two single letters are one edit apart.
            match nearest(word, candidates).filter(|_| word.chars().count() > 1) {
                Some(name) => format!("did you mean '{name}'?"),
                None => {
                    "set it as a parameter, bind it as a function or define it on an earlier line"
                        .into()
                }
            }
        };
        format!("unknown name '{word}'; {advice}")
    }

    /// The value and place of the only shorthand whose name is `word` if case is ignored.
    pub fn shorthand_like(&self, word: &str) -> Option<(Id, usize)> {
        let similar = self
            .shorthands
            .iter()
            .filter(|shorthand| same_letters(&shorthand.name, word));
        only(similar).map(|shorthand| (shorthand.value, shorthand.place))
    }
}
