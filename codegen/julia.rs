//! Writes `module AhsC`: one `ccall` for each C function, name for name.

use super::NOTICE;
use super::interface::{Interface, Kind, Number, Signature};

/// C argument names that Julia would read as syntax.
const RESERVED: [&str; 6] = ["begin", "end", "function", "in", "local", "module"];

pub fn julia_module(interface: &Interface) -> String {
    let major = env!("CARGO_PKG_VERSION_MAJOR");
    let mut blocks = vec![format!(
        r#"# {NOTICE}
#
# The C interface of ahs.h, whose conventions hold here: axes count from 0 and lengths count
# doubles. The package AHS is the idiomatic layer.
module AhsC

# Read at the first call, so a host may assign a path until then.
libahs::String = "libahs.so.{major}"

function __init__()
    global libahs = get(ENV, "AHS_LIBRARY", libahs)
    return nothing
end"#
    )];
    let constants = interface.constants.iter();
    let constants = constants.map(|c| format!("const {} = Int32({})", c.name, c.value));
    blocks.push(constants.collect::<Vec<_>>().join("\n"));
    blocks.extend(interface.functions.iter().map(function));
    blocks.push("end\n".into());
    blocks.join("\n\n")
}

fn function(signature: &Signature) -> String {
    let name = &signature.name;
    let (labels, types): (Vec<String>, Vec<String>) = signature
        .arguments
        .iter()
        .map(|(label, kind)| (identifier(label), type_name(*kind)))
        .unzip();
    let result = signature.result.map_or("Cvoid".into(), type_name);
    let tuple_comma = if types.len() == 1 { "," } else { "" };
    let (labels, types) = (labels.join(", "), types.join(", "));

    let comments = signature.documentation.iter();
    let mut lines: Vec<String> = comments
        .map(|line| format!("# {line}").trim_end().to_owned())
        .collect();
    lines.push(format!("function {name}({labels})"));
    lines.push("    return ccall(".into());
    lines.push(format!("        (:{name}, libahs),"));
    lines.push(format!("        {result},"));
    lines.push(format!("        ({types}{tuple_comma}),"));
    if !labels.is_empty() {
        lines.push(format!("        {labels},"));
    }
    lines.push("    )\nend".into());
    lines.join("\n")
}

fn identifier(label: &str) -> String {
    let suffix = if RESERVED.contains(&label) { "_" } else { "" };
    format!("{label}{suffix}")
}

fn type_name(kind: Kind) -> String {
    match kind {
        Kind::Value(number) => number_name(number).into(),
        Kind::InputArray(number) | Kind::OutputArray(number) | Kind::OutputScalar(number) => {
            format!("Ptr{{{}}}", number_name(number))
        }
        Kind::InputText => "Cstring".into(),
        Kind::OutputText => "Ptr{UInt8}".into(),
        Kind::Handle | Kind::Address | Kind::Callback => "Ptr{Cvoid}".into(),
    }
}

fn number_name(number: Number) -> &'static str {
    match number {
        Number::Int32 => "Int32",
        Number::Int64 => "Int64",
        Number::Double => "Float64",
    }
}
