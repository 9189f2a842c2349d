//! Prints what the library offers, for `scripts/compare_exports.py`: a line for each module, each name that it
//! exports, and each instance, by its class and the type constructor of its last argument.

use hoc_resolve::hir::{Program, Type, TypeDefinition, TypeKind};
use hoc_source::SourceMap;

fn head_of<'p>(ty: &Type, program: &'p Program) -> &'p str {
    match &ty.kind {
        TypeKind::Con(con) => match &program.type_cons[*con].definition {
            TypeDefinition::Synonym(meaning) => head_of(meaning, program),
            _ => program.type_cons[*con].name.as_str(),
        },
        TypeKind::Apply(function, _) => head_of(function, program),
        _ => ".",
    }
}

fn main() {
    let library = hoc_library::MODULES;
    let loaded = hoc_resolve::load_library(library, &mut SourceMap::default());
    let program = loaded.expect("the library resolves");
    for (module, names) in hoc_resolve::library_exports(library) {
        println!("module {module}");
        for name in names {
            println!("export {module} {name}");
        }
    }
    for instance in program.instances.values() {
        let head = instance.head.args.last().map_or(".", |ty| head_of(ty, &program));
        println!("instance {} {head}", program.classes[instance.head.class].name);
    }
    for ty in program.type_cons.values() {
        if let TypeDefinition::Data { deriving, .. } = &ty.definition {
            for derived in deriving {
                println!("instance {} {}", program.classes[derived.class.class].name, ty.name);
            }
        }
    }
}
