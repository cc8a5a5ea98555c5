//! Getting and setting by key.

use super::keys::{Access, Domain, KEYS, Key, Scope};
use super::{Settings, Setup, Solver};
use crate::archive::Archive;
use crate::equation::nearest;
use crate::error::{Result, fail};
use crate::field::MAX_DIMENSION;
use crate::linalg::{Pool, physical_memory};

/// A key longer than this is cut in messages.
const LONGEST_QUOTE: usize = 80;

/// Options that a checkpoint of format 1 lacks. They keep their defaults.
const ADDED_IN_VERSION_2: [&str; 4] = ["tilt", "basis", "period", "period.center"];

#[derive(Clone, Copy)]
pub enum Value<'a> {
    Real(f64),
    Int(i64),
    Text(&'a str),
}

fn hint<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    nearest(word, known).map_or(String::new(), |near| format!("; did you mean '{near}'?"))
}

fn named(name: &str) -> Option<&'static Key> {
    KEYS.iter()
        .find(|key| key.name.to_bytes() == name.as_bytes())
}

impl Key {
    /// The number that stands for `value`, if this key can take it.
    fn admit(&self, value: Value<'_>) -> Result<f64> {
        let name = self.label();
        let number = match (value, self.domain) {
            (Value::Text(word), Domain::Word(words)) => {
                let word = word.trim();
                let Some(place) = words
                    .iter()
                    .position(|known| known.eq_ignore_ascii_case(word))
                else {
                    let (all, hint) = (words.join(", "), hint(word, words.iter().copied()));
                    fail!(
                        Argument,
                        "{name} cannot be '{word:.LONGEST_QUOTE$}'; it must be one of {all}{hint}"
                    );
                };
                return Ok(place as f64);
            }
            (Value::Text(_), _) => {
                fail!(Key, "{name} is a number; use ahs_set_real or ahs_set_int")
            }
            (_, Domain::Word(_)) => fail!(Key, "{name} is a string; use ahs_set_string"),
            (Value::Real(number), _) => number,
            (Value::Int(number), _) => number as f64,
        };
        match self.domain {
            _ if self.domain.holds(number) => Ok(number),
            Domain::Real(_, range) => fail!(
                Argument,
                "{name} cannot be {number:?}; it must be finite and {range}"
            ),
            Domain::Int(least, i64::MAX) => fail!(
                Argument,
                "{name} cannot be {number:?}; it must be a whole number from {least} up"
            ),
            Domain::Int(least, most) => fail!(
                Argument,
                "{name} cannot be {number:?}; it must be a whole number from {least} to {most}"
            ),
            Domain::Word(_) => unreachable!("words were dealt with above"),
        }
    }

    fn slots(&self) -> usize {
        if self.scope == Scope::PerAxis {
            MAX_DIMENSION
        } else {
            1
        }
    }
}

impl Domain {
    fn holds(self, number: f64) -> bool {
        match self {
            Domain::Real(test, _) => number.is_finite() && test(number),
            Domain::Int(least, most) => {
                number.fract() == 0.0 && (least as f64..=most as f64).contains(&number)
            }
            Domain::Word(words) => Domain::Int(0, words.len() as i64 - 1).holds(number),
        }
    }
}

impl Settings {
    /// One record for each option, under its key.
    pub(super) fn persist(&mut self, archive: &mut Archive) -> Result<()> {
        for key in KEYS {
            let Access::Setting { get, set } = key.access else {
                continue;
            };
            if archive.version() == 1 && ADDED_IN_VERSION_2.contains(&key.label()) {
                continue;
            }
            let mut numbers: Vec<f64> = (0..key.slots()).map(|slot| get(self, slot)).collect();
            archive.array(key.label(), &mut numbers)?;
            for (slot, number) in numbers.into_iter().enumerate() {
                if !key.domain.holds(number) {
                    return Err(Archive::damaged(key.label()));
                }
                set(self, slot, number);
            }
        }
        Ok(())
    }
}

impl Setup {
    /// Takes new settings, with the threads and limits that follow from them.
    pub(super) fn configure(&mut self, settings: Settings) -> Result<()> {
        if settings.threads != self.pool.threads() {
            self.pool = Pool::new(settings.threads)?;
        }
        if settings.max_memory != self.settings.max_memory {
            // The system may grant more than it has, and then end the host.
            self.limits.max_memory = settings.max_memory.min(physical_memory());
        }
        self.limits.max_order = settings.max_order;
        self.settings = settings;
        Ok(())
    }
}

impl Solver {
    pub fn set(&mut self, word: &str, value: Value<'_>) -> Result<()> {
        let (key, suffix) = self.find(word)?;
        let Access::Setting { set, .. } = key.access else {
            fail!(Key, "{} is read only", key.label());
        };
        let number = key.admit(value)?;
        let mut settings = self.setup.settings;
        for slot in suffix.map_or(0..key.slots(), |axis| axis..axis + 1) {
            set(&mut settings, slot, number);
        }
        let periods = |s: &Settings| (s.period, s.period_center);
        let has_new_periods = periods(&settings) != periods(&self.setup.settings);
        if has_new_periods && self.has_data() {
            fail!(
                Sequence,
                "{} must be set before the initial data",
                key.label()
            );
        }
        let shaping = |s: &Settings| (s.tolerance, s.controller, s.max_order, s.max_memory, s.tilt);
        let reshapes = shaping(&settings) != shaping(&self.setup.settings);
        if has_new_periods {
            self.interpolate_again(&settings.period)?;
        }
        self.setup.configure(settings)?;
        if reshapes {
            self.project_again();
        }
        Ok(())
    }

    pub fn get_real(&mut self, word: &str) -> Result<f64> {
        let (key, suffix) = self.find(word)?;
        if let Domain::Word(_) = key.domain {
            fail!(Key, "{} is a string; use ahs_get_string", key.label());
        }
        self.read(key, suffix)
    }

    pub fn get_int(&mut self, word: &str) -> Result<i64> {
        let number = self.get_real(word)?;
        if !Domain::Int(i64::MIN, i64::MAX).holds(number) {
            fail!(
                Key,
                "{} is {number:?}, which no int can hold; use ahs_get_real",
                word.trim()
            );
        }
        Ok(number as i64)
    }

    pub fn get_string(&mut self, word: &str) -> Result<&'static str> {
        let (key, suffix) = self.find(word)?;
        let Domain::Word(words) = key.domain else {
            fail!(
                Key,
                "{} is a number; use ahs_get_real or ahs_get_int",
                key.label()
            );
        };
        Ok(words[self.read(key, suffix)? as usize])
    }

    fn read(&mut self, key: &Key, suffix: Option<usize>) -> Result<f64> {
        let get = match key.access {
            Access::Reading(read) => return read(self, suffix),
            Access::Setting { get, .. } => get,
        };
        let (settings, axes) = (&self.setup.settings, &self.setup.names.coordinates);
        let number = get(settings, suffix.unwrap_or(0));
        if suffix.is_none() && (1..axes.len()).any(|axis| get(settings, axis) != number) {
            let name = key.label();
            fail!(
                Key,
                "{name} differs between the axes; name one, as in '{name}.{}'",
                axes[0]
            );
        }
        Ok(number)
    }

    /// The key that `word` names, and the axis or unknown of its suffix.
    fn find(&self, word: &str) -> Result<(&'static Key, Option<usize>)> {
        let word = word.trim();
        if let Some(key) = named(word) {
            return Ok((key, None));
        }
        let (stem, suffix) = word.rsplit_once('.').unwrap_or((word, ""));
        let labels = || KEYS.iter().map(Key::label);
        let Some(key) = named(stem).filter(|key| key.scope != Scope::Single) else {
            let hint = [hint(word, labels()), hint(stem, labels())]
                .into_iter()
                .find(|hint| !hint.is_empty());
            fail!(
                Key,
                "there is no key '{word:.LONGEST_QUOTE$}'{}",
                hint.unwrap_or_default()
            );
        };
        self.dimension()?;
        let names = &self.setup.names;
        let (found, known) = match key.scope {
            Scope::PerAxis => (names.axis(suffix), &names.coordinates),
            _ => (
                names.unknowns.iter().position(|name| name == suffix),
                &names.unknowns,
            ),
        };
        if found.is_none() {
            fail!(
                Key,
                "{stem} cannot take the suffix '{suffix:.LONGEST_QUOTE$}'; it takes one of {}",
                known.join(", ")
            );
        }
        Ok((key, found))
    }
}
