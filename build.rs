//! Sets the soname, and writes the C, Fortran and Julia declarations from one cbindgen pass.

mod codegen;

use std::{env, fs, path::Path};

fn main() {
    set_soname();

    println!("cargo::rerun-if-changed=cbindgen.toml");
    println!("cargo::rerun-if-changed=src/ffi");
    println!("cargo::rerun-if-changed=include");
    let bindings = codegen::parse("cbindgen.toml", "src/ffi/mod.rs");
    let interface = codegen::Interface::new(&bindings);
    refresh("include/ahs.h", &codegen::c_header(&bindings));
    refresh("include/ahs_c.f90", &codegen::fortran_module(&interface));
    refresh("include/ahs_c.jl", &codegen::julia_module(&interface));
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
    if fs::read_to_string(path).is_ok_and(|present| present == text) {
        return;
    }
    let folder = Path::new(path).parent().unwrap_or(Path::new("."));
    if let Err(error) = fs::create_dir_all(folder).and_then(|()| fs::write(path, text)) {
        println!("cargo::warning={path} is stale and cannot be written: {error}");
    }
}
