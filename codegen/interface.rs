//! The C interface in the few types that may cross it. Any other type stops the build.

use cbindgen::Bindings;
use cbindgen::ir::{Documentation, IntKind, ItemContainer, Literal, PrimitiveType, Type};

pub struct Interface {
    pub constants: Vec<Constant>,
    pub callbacks: Vec<Signature>,
    pub functions: Vec<Signature>,
}

pub struct Constant {
    pub name: String,
    pub value: i32,
}

pub struct Signature {
    pub name: String,
    pub documentation: Vec<String>,
    pub arguments: Vec<(String, Kind)>,
    /// `None` for `void`.
    pub result: Option<Kind>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Number {
    Int32,
    Int64,
    Double,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Value(Number),
    InputArray(Number),
    OutputArray(Number),
    OutputScalar(Number),
    InputText,
    OutputText,
    Handle,
    /// `void *`
    Address,
    Callback,
}

impl Interface {
    pub fn new(bindings: &Bindings) -> Self {
        let constants = bindings.constants.iter().map(|constant| Constant {
            name: constant.export_name.clone(),
            value: integer(&constant.value)
                .unwrap_or_else(|| panic!("{} is not an integer literal", constant.export_name)),
        });
        let callbacks = bindings.items.iter().filter_map(|item| {
            let ItemContainer::Typedef(alias) = item else {
                return None;
            };
            let Type::FuncPtr { ret, args, .. } = &alias.aliased else {
                return None;
            };
            let arguments = args.iter().map(|(name, ty)| (name, ty));
            let name = &alias.export_name;
            Some(Signature::new(name, &alias.documentation, arguments, ret))
        });
        let functions = bindings.functions.iter().map(|function| {
            let arguments = function.args.iter().map(|arg| (&arg.name, &arg.ty));
            let name = function.path.name();
            Signature::new(name, &function.documentation, arguments, &function.ret)
        });
        Interface {
            constants: constants.collect(),
            callbacks: callbacks.collect(),
            functions: functions.collect(),
        }
    }
}

impl Signature {
    fn new<'a>(
        name: &str,
        documentation: &Documentation,
        arguments: impl Iterator<Item = (&'a Option<String>, &'a Type)>,
        result: &Type,
    ) -> Self {
        let arguments: Vec<(String, &Type)> = arguments
            .map(|(label, ty)| match label {
                Some(label) => (label.clone(), ty),
                None => panic!("an argument of {name} has no name"),
            })
            .collect();
        let has_length = arguments
            .iter()
            .any(|(label, _)| label == "count" || label.ends_with("len"));
        let kind =
            |ty| Kind::of(ty, has_length).unwrap_or_else(|| panic!("{name}: {ty:?} may not cross"));
        let lines = documentation.doc_comment.iter();
        Signature {
            name: name.into(),
            documentation: lines
                .map(|line| line.strip_prefix(' ').unwrap_or(line).into())
                .collect(),
            result: (*result != Type::Primitive(PrimitiveType::Void)).then(|| kind(result)),
            arguments: arguments
                .into_iter()
                .map(|(label, ty)| (label, kind(ty)))
                .collect(),
        }
    }
}

impl Kind {
    /// C spells an output array and an output scalar alike. The arrays are the `double *` of the
    /// calls that take a length.
    fn of(ty: &Type, has_length: bool) -> Option<Kind> {
        let (target, is_const) = match ty {
            Type::Ptr { ty, is_const, .. } => (ty.as_ref(), *is_const),
            Type::Path(_) => return Some(Kind::Callback),
            _ => return number(ty).map(Kind::Value),
        };
        Some(match target {
            Type::Path(_) => Kind::Handle,
            Type::Primitive(PrimitiveType::Void) => Kind::Address,
            Type::Primitive(PrimitiveType::Char) if is_const => Kind::InputText,
            Type::Primitive(PrimitiveType::Char) => Kind::OutputText,
            _ => match number(target)? {
                element if is_const => Kind::InputArray(element),
                Number::Double if has_length => Kind::OutputArray(Number::Double),
                element => Kind::OutputScalar(element),
            },
        })
    }
}

fn number(ty: &Type) -> Option<Number> {
    match ty {
        Type::Primitive(PrimitiveType::Double) => Some(Number::Double),
        Type::Primitive(PrimitiveType::Integer {
            signed: true, kind, ..
        }) => match kind {
            IntKind::B32 => Some(Number::Int32),
            IntKind::B64 => Some(Number::Int64),
            _ => None,
        },
        _ => None,
    }
}

fn integer(literal: &Literal) -> Option<i32> {
    match literal {
        Literal::Expr(digits) => digits.parse().ok(),
        _ => None,
    }
}
