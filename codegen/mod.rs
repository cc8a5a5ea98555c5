//! The generators behind `build.rs`.

mod fortran;
mod interface;
mod julia;

pub use fortran::fortran_module;
pub use interface::Interface;
pub use julia::julia_module;

use cbindgen::{Bindings, Builder, Config};

const NOTICE: &str = "Generated from src/ffi by build.rs. Do not edit.";

/// Reads the exports of the module at `source` and of those below it.
pub fn parse(config: &str, source: &str) -> Bindings {
    let config = Config::from_file(config).unwrap_or_else(|error| panic!("{error}"));
    let mut bindings = Builder::new()
        .with_config(config)
        .with_src(source)
        .generate()
        .unwrap_or_else(|error| panic!("cannot read the exports: {error}"));
    bindings
        .constants
        .retain(|constant| constant.export_name.starts_with("AHS_"));
    for function in &mut bindings.functions {
        drop_safety_section(&mut function.documentation.doc_comment);
    }
    bindings
}

/// That section speaks to Rust callers; the header states its conventions once, at the top.
fn drop_safety_section(lines: &mut Vec<String>) {
    if let Some(start) = lines.iter().position(|line| line.trim() == "# Safety") {
        lines.truncate(start);
    }
    while lines.last().is_some_and(|line| line.trim().is_empty()) {
        lines.pop();
    }
}

pub fn c_header(bindings: &Bindings) -> String {
    let mut bytes = Vec::new();
    bindings.write(&mut bytes);
    String::from_utf8(bytes).expect("cbindgen writes UTF-8")
}
