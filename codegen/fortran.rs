//! Writes `module ahs_c`: the C interface in Fortran 2008, name for name.

use super::NOTICE;
use super::interface::{Interface, Kind, Number, Signature};

/// Keeps a line of argument names well inside the standard's 132 columns.
const NAMES_PER_LINE: usize = 6;

pub fn fortran_module(interface: &Interface) -> String {
    let mut lines = vec![
        format!("! {NOTICE}"),
        "!".into(),
        "! The C interface of ahs.h, whose conventions hold here: strings end in c_null_char,"
            .into(),
        "! axes count from 0 and lengths count doubles. Module ahs is the idiomatic layer.".into(),
        "module ahs_c".into(),
        "  use, intrinsic :: iso_c_binding, only: &".into(),
        "    c_char, c_double, c_funptr, c_int32_t, c_int64_t, c_ptr".into(),
        "  implicit none".into(),
        "  private :: c_char, c_double, c_funptr, c_int32_t, c_int64_t, c_ptr".into(),
        String::new(),
    ];
    lines.extend(interface.constants.iter().map(|constant| {
        let (name, value) = (&constant.name, constant.value);
        format!("  integer(c_int32_t), parameter :: {name} = {value}")
    }));
    for (opening, signatures) in [
        ("abstract interface", &interface.callbacks),
        ("interface", &interface.functions),
    ] {
        lines.push(format!("\n  {opening}"));
        lines.extend(signatures.iter().flat_map(procedure));
        lines.push("\n  end interface".into());
    }
    lines.push("end module ahs_c\n".into());
    lines.join("\n")
}

fn procedure(signature: &Signature) -> Vec<String> {
    let name = &signature.name;
    let keyword = match signature.result {
        Some(_) => "function",
        None => "subroutine",
    };
    let labels: Vec<&str> = signature.arguments.iter().map(|a| a.0.as_str()).collect();
    let rows: Vec<String> = labels
        .chunks(NAMES_PER_LINE)
        .map(|row| row.join(", "))
        .collect();
    let labels = rows.join(", &\n        ");

    let mut lines = vec![String::new()];
    let comments = signature.documentation.iter();
    lines.extend(comments.map(|line| format!("    ! {line}").trim_end().to_owned()));
    // Without `name=`, the C name is the Fortran name in lower case.
    lines.push(format!("    {keyword} {name}({labels}) bind(c)"));
    lines.push("      import".into());
    let arguments = signature.arguments.iter();
    lines.extend(arguments.map(|(label, kind)| format!("      {}", declaration(label, *kind))));
    lines.extend(signature.result.map(|kind| match kind {
        Kind::Value(number) => format!("      {} :: {name}", type_name(number)),
        _ => format!("      type(c_ptr) :: {name}"),
    }));
    lines.push(format!("    end {keyword} {name}"));
    lines
}

/// Outputs are `inout`, since a failed call leaves them as they were.
fn declaration(label: &str, kind: Kind) -> String {
    const TEXT: &str = "character(kind=c_char)";
    let (ty, attribute, shape) = match kind {
        Kind::Value(number) => (type_name(number), "value", ""),
        Kind::InputArray(number) => (type_name(number), "intent(in)", "(*)"),
        Kind::OutputArray(number) => (type_name(number), "intent(inout)", "(*)"),
        Kind::OutputScalar(number) => (type_name(number), "intent(inout)", ""),
        Kind::InputText => (TEXT, "intent(in)", "(*)"),
        Kind::OutputText => (TEXT, "intent(inout)", "(*)"),
        Kind::Handle | Kind::Address => ("type(c_ptr)", "value", ""),
        Kind::Callback => ("type(c_funptr)", "value", ""),
    };
    format!("{ty}, {attribute} :: {label}{shape}")
}

fn type_name(number: Number) -> &'static str {
    match number {
        Number::Int32 => "integer(c_int32_t)",
        Number::Int64 => "integer(c_int64_t)",
        Number::Double => "real(c_double)",
    }
}
