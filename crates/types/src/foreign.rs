//! Finds the C type of a foreign import, by looking through synonyms and newtypes.

use hoc_resolve::hir::{ForeignEntity, TypeConId, VarId, VarKind};
use hoc_source::Diagnostic;

use crate::Checker;
use crate::ty::{Node, Substitution, Ty};

/// The library's types that C has too, with the kernel's names for them.
const BASIC: [(&str, &str); 17] = [
    ("Int", "i64"),
    ("Word", "u64"),
    ("Char", "u32"),
    ("Double", "f64"),
    ("Float", "f32"),
    ("Bool", "bool"),
    ("Int8", "i8"),
    ("Int16", "i16"),
    ("Int32", "i32"),
    ("Int64", "i64"),
    ("Word8", "u8"),
    ("Word16", "u16"),
    ("Word32", "u32"),
    ("Word64", "u64"),
    ("Ptr", "ptr"),
    ("FunPtr", "ptr"),
    ("StablePtr", "ptr"),
];

/// A newtype may be defined by itself.
const MAX_DEPTH: usize = 1000;

/// A C function, in the kernel's names for types. For a wrapper, it is the function that is wrapped.
#[derive(PartialEq, Eq)]
pub struct ForeignType {
    pub params: Vec<&'static str>,
    pub result: &'static str,
    pub is_action: bool,
}

impl Checker<'_> {
    pub(crate) fn check_foreign_imports(&mut self) {
        for (var, declared) in &self.program.vars {
            if declared.module == self.module && matches!(declared.kind, VarKind::Foreign(..)) {
                self.foreign_type(var);
            }
        }
    }

    /// Reports an error if the import has no such type.
    pub fn foreign_type(&mut self, var: VarId) -> Option<ForeignType> {
        let declared = &self.program.vars[var];
        let VarKind::Foreign(import, _) = declared.kind else { return None };
        let errors = self.error_count;
        let ty = self.type_of(var);
        let scheme = self.types.scheme(ty);
        let found = match scheme.context.is_empty() {
            true => self.imported_type(import.entity, scheme.body),
            false => Err("it may have no class constraint".into()),
        };
        match found {
            Err(cause) if self.error_count == errors => {
                let error = Diagnostic::error(format!("`{}` cannot be imported at this type", declared.name))
                    .at(declared.span, cause)
                    .note("C takes and gives numbers of fixed size, `Char`, `Bool`, pointers, and newtypes of these");
                self.report(error);
                None
            }
            _ => found.ok(),
        }
    }

    fn imported_type(&mut self, entity: ForeignEntity, ty: Ty) -> Result<ForeignType, String> {
        let (params, result, is_action) = self.parts(ty);
        let first = params.first().copied();
        match entity {
            ForeignEntity::Address(_) if first.is_some() || is_action || self.pointee(result).is_none() => {
                Err("an address is a `Ptr` or a `FunPtr`".into())
            }
            ForeignEntity::Value(_) if first.is_some() => Err("a `value` takes no arguments".into()),
            ForeignEntity::Dynamic => {
                let (whole, called) = (self.c_function(ty)?, first.and_then(|first| self.pointee(first)));
                let rest = ForeignType { params: whole.params.iter().skip(1).copied().collect(), ..whole };
                match called.map(|called| self.c_function(called)) {
                    Some(Ok(called)) if called == rest => Ok(whole),
                    _ => Err("the type of a `dynamic` import has the form `FunPtr f -> f`".into()),
                }
            }
            ForeignEntity::Wrapper => {
                let wrong = || "the type of a `wrapper` has the form `f -> IO (FunPtr f)`".to_string();
                let ([function], true, Some(made)) = (&params[..], is_action, self.pointee(result)) else {
                    return Err(wrong());
                };
                let wrapped = self.c_function(*function)?;
                if self.c_function(made).as_ref() == Ok(&wrapped) { Ok(wrapped) } else { Err(wrong()) }
            }
            _ => self.c_function(ty),
        }
    }

    fn c_function(&mut self, ty: Ty) -> Result<ForeignType, String> {
        let (types, result, is_action) = self.parts(ty);
        let mut params = Vec::new();
        for (position, param) in (1..).zip(types) {
            let basic = self.basic(param).filter(|&name| name != "void");
            params.push(basic.ok_or_else(|| format!("argument {position} is {}", self.unfit(param)))?);
        }
        let result = self.basic(result).ok_or_else(|| format!("the result is {}", self.unfit(result)))?;
        Ok(ForeignType { params, result, is_action })
    }

    fn unfit(&mut self, ty: Ty) -> String {
        let ty = self.without_newtypes(ty);
        let what = match self.types.head_con(ty) {
            Some(TypeConId::ARROW) => "a function".into(),
            Some(TypeConId::LIST) => "a list".into(),
            Some(con) => format!("of the type `{}`", self.program.type_cons[con].name),
            None => "of any type".into(),
        };
        format!("{what}, which C does not know")
    }

    /// The parameters, the result, and whether that is in `IO`.
    fn parts(&mut self, mut ty: Ty) -> (Vec<Ty>, Ty, bool) {
        let mut params = Vec::new();
        ty = self.without_newtypes(ty);
        while let Some((param, rest)) = self.types.as_function(ty).filter(|_| params.len() < MAX_DEPTH) {
            params.push(param);
            ty = self.without_newtypes(rest);
        }
        match self.library_type(ty) {
            Some(("IO", Some(result))) => (params, result, true),
            _ => (params, ty, false),
        }
    }

    fn basic(&mut self, ty: Ty) -> Option<&'static str> {
        let ty = self.without_newtypes(ty);
        if self.types.head_con(ty) == Some(TypeConId::tuple(0)) {
            return Some("void");
        }
        self.library_type(ty).and_then(|(name, _)| basic_name(name))
    }

    fn pointee(&mut self, ty: Ty) -> Option<Ty> {
        let ty = self.without_newtypes(ty);
        self.library_type(ty).filter(|(name, _)| matches!(*name, "Ptr" | "FunPtr"))?.1
    }

    /// The name of a type of the library's core, and its last argument.
    fn library_type(&mut self, ty: Ty) -> Option<(&'static str, Option<Ty>)> {
        let (Node::Con(con), args) = self.types.spine(ty) else { return None };
        let declared = &self.program.type_cons[con];
        let module = &self.program.modules[declared.module];
        let is_core = module.is_library && module.name.as_str().starts_with("Hoc.");
        is_core.then(|| (declared.name.as_str(), args.last().copied()))
    }

    /// Takes off newtypes, until a basic type appears.
    fn without_newtypes(&mut self, mut ty: Ty) -> Ty {
        for _ in 0..MAX_DEPTH {
            let (Node::Con(con), args) = self.types.spine(ty) else { break };
            let declared = &self.program.type_cons[con];
            let is_basic = self.library_type(ty).is_some_and(|(name, _)| basic_name(name).is_some());
            if is_basic || !declared.is_newtype() || args.len() != declared.params.len() {
                break;
            }
            let field = self.constructor(declared.cons()[0]).fields[0];
            ty = self.types.substitute(field, &Substitution::new(&declared.params, &args));
        }
        ty
    }
}

fn basic_name(name: &str) -> Option<&'static str> {
    BASIC.iter().find(|(known, _)| *known == name).map(|&(_, basic)| basic)
}
