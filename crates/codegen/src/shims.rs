//! The C source that `capi` imports need: a function for each, which does what the import says in C's own terms.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::hash::BuildHasher;

use hoc_kernel::{CTarget, CType, Foreign, Op, Prim, Program};

/// Gives nothing if the program has no such import.
pub fn source(program: &Program) -> Option<String> {
    let (mut headers, mut functions) = (BTreeSet::new(), BTreeMap::new());
    for fun in program.funs.values() {
        fun.body.for_each_op(&mut |_, op| {
            let Op::Prim(Prim::Foreign(import), _) = op else { return };
            if let CTarget::Declared(header, name) | CTarget::Constant(header, name) = import.target {
                headers.extend(Some(header).filter(|&header| header != "-"));
                functions.insert(symbol(import), function(import, name));
            }
        });
    }
    let mut text = String::from("#include <stdint.h>\n");
    headers.iter().for_each(|header| _ = writeln!(text, "#include \"{header}\""));
    text.extend(functions.values().map(String::as_str));
    (!functions.is_empty()).then_some(text)
}

pub fn symbol(import: &Foreign) -> String {
    format!("hoc_capi_{:016x}", rustc_hash::FxBuildHasher.hash_one(import.name))
}

fn function(import: &Foreign, name: &str) -> String {
    let numbered = || import.params.iter().enumerate();
    let params: Vec<String> = numbered().map(|(index, &kind)| format!("{} a{index}", c_type(kind))).collect();
    let args: Vec<String> = numbered().map(|(index, _)| format!("a{index}")).collect();
    let params = if params.is_empty() { "void".into() } else { params.join(", ") };
    let value = match import.target {
        CTarget::Constant(..) => name.into(),
        _ => format!("{name}({})", args.join(", ")),
    };
    let (result, ending) = (c_type(import.result), if import.result == CType::Void { "" } else { "return " });
    format!("{result} {}({params}) {{ {ending}({result}) {value}; }}\n", symbol(import))
}

fn c_type(kind: CType) -> String {
    match kind {
        CType::Signed(bits) => format!("int{bits}_t"),
        CType::Unsigned(bits) => format!("uint{bits}_t"),
        CType::Bool => "_Bool".into(),
        CType::Pointer => "void *".into(),
        CType::Single => "float".into(),
        CType::Double => "double".into(),
        _ => "void".into(),
    }
}
