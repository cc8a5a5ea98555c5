//! Equation text to a typed graph, split into terms and compiled for batches of points.
//!
//! | stage | modules |
//! |---|---|
//! | text to a graph | `lexer`, `parser`, `expression`, `atoms`, `statements`, `scope`, `names` |
//! | the graph | `graph`, `typing`, `algebra`, `calculus`, `function`, `special`, `composite` |
//! | nonlocal terms | `nonlocal`, `symmetry`, `weighting`, `spread` |
//! | graph to a model | `compile`, `split`, `polynomial`, `stages`, `features`, `quadratic` |
//! | graph to exact flows | `linear_form`, `sorting`, `parts` |
//! | bounds on the equation | `enclosure`, `far_field` |
//! | rough starts | `initial`, `ripple` |
//! | graph to code | `lower`, `tape`, `schedule` |
//! | running the code | `program`, `formula`, `runner`, `scalars`, `machine`, `caller` |
//! | limits where it has no value | `hazards`, `watch`, `mender`, `walker`, `limit` |

mod algebra;
mod atoms;
mod background;
mod calculus;
mod caller;
mod compile;
mod composite;
mod enclosure;
mod expression;
mod far_field;
mod features;
mod formula;
mod function;
mod graph;
mod hazards;
mod initial;
mod lexer;
mod limit;
mod linear_form;
mod lower;
mod machine;
mod mender;
mod model;
mod names;
mod nonlocal;
mod operands;
mod parser;
mod parts;
mod polynomial;
mod program;
mod quadratic;
mod ripple;
mod runner;
mod scalars;
mod schedule;
mod scope;
mod sorting;
mod special;
mod split;
mod spread;
mod stages;
mod statements;
mod switches;
mod symmetry;
mod tape;
#[cfg(test)]
mod tests;
mod typing;
mod walker;
mod watch;
mod weighting;

pub use compile::{
    compile_equation, compile_for_grid, compile_for_packet, compile_initial, compile_query,
};
pub use enclosure::{Findings, Interval, Scout, Track, Tube, next_switch};
pub use far_field::FarField;
pub use formula::Formula;
pub use graph::Action;
pub use initial::{InitialData, Piece, Pins};
pub use limit::{Limit, SLANTS};
pub use model::{Model, Nonlocal, Pass, Query, Stage, Term, check_confined};
pub use names::{Binding, Names, nearest};
pub use parts::{AlongAxis, Block, Diagonal, Part};
pub use program::Program;
pub use ripple::compile_ripple;
pub use runner::Grid;
pub use scalars::Weights;
pub use spread::Spread;
pub use switches::Switches;
pub use weighting::Weighting;
