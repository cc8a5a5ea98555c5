//! Sets the soname, links OpenBLAS, and writes the C, Fortran and Julia declarations.

mod codegen;

use std::{env, fs, path::Path};

fn main() {
    set_soname();
    if env::var_os("CARGO_FEATURE_OPENBLAS").is_some() {
        link_openblas();
    }

    println!("cargo::rerun-if-changed=cbindgen.toml");
    println!("cargo::rerun-if-changed=src/ffi");
    let bindings = codegen::parse("cbindgen.toml", "src/ffi/mod.rs");
    let interface = codegen::Interface::new(&bindings);
    refresh("include/ahs.h", &codegen::c_header(&bindings));
    // Each package holds a copy, because a package manager may fetch its folder alone.
    for folder in ["include", "bindings/fortran/src"] {
        let module = codegen::fortran_module(&interface);
        refresh(&format!("{folder}/ahs_c.f90"), &module);
    }
    for folder in ["include", "bindings/julia/src"] {
        let module = codegen::julia_module(&interface);
        refresh(&format!("{folder}/ahs_c.jl"), &module);
    }
}

/// Stands in for the build script of openblas-src, which `.cargo/config.toml` turns off.
fn link_openblas() {
    let found = pkg_config::probe_library("openblas");
    for name in found.map_or_else(|_| vec!["openblas".into()], |library| library.libs) {
        println!("cargo::rustc-link-lib={name}");
        // The benchmarks include the sources, so they inherit nothing from the library.
        println!("cargo::rustc-link-arg-benches=-l{name}");
    }
}

fn set_soname() {
    let is_elf = env::var_os("CARGO_CFG_UNIX").is_some()
        && env::var("CARGO_CFG_TARGET_VENDOR").as_deref() != Ok("apple");
    if is_elf {
        let major = env!("CARGO_PKG_VERSION_MAJOR");
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libahs.so.{major}");
    }
}

/// Leaves a current file untouched, and only warns where the source tree is read-only.
fn refresh(path: &str, text: &str) {
    println!("cargo::rerun-if-changed={path}");
    if fs::read_to_string(path).is_ok_and(|present| present == text) {
        return;
    }
    let folder = Path::new(path).parent().unwrap_or(Path::new("."));
    if let Err(error) = fs::create_dir_all(folder).and_then(|()| fs::write(path, text)) {
        println!("cargo::warning={path} is stale and cannot be written: {error}");
    }
}
