//! Foreign imports. Each becomes a primitive, but for a wrapper, which also unpacks what C passes.

use hoc_kernel::tree::{Builtin, Expr, Local};
use hoc_kernel::{Origin, OriginKind, Prim};
use hoc_source::Span;
use hoc_types::foreign::ForeignType;
use hoc_types::hir::{ForeignEntity, ForeignImport, VarId};
use hoc_types::known::KnownVar;

use crate::literals::{int, primitive};
use crate::lowering::{Lowering, apply, lambda, seq};

const WORD_BYTES: i64 = 8;

impl Lowering<'_, '_> {
    pub fn foreign(&mut self, var: VarId, import: ForeignImport) -> Expr {
        let Some(ty) = self.checker.foreign_type(var) else { return self.unit() };
        let header = import.header.map_or("-", |header| header.as_str());
        let target = match import.entity {
            ForeignEntity::Wrapper => return self.wrapper(&ty),
            ForeignEntity::Function(name) if import.is_capi => format!("capi {header} {name}"),
            ForeignEntity::Function(name) => format!("ccall {name}"),
            ForeignEntity::Value(name) => format!("value {header} {name}"),
            ForeignEntity::Address(name) => format!("address {name}"),
            ForeignEntity::Dynamic => "dynamic".into(),
        };
        let gives_nothing = ty.result == "void" && !ty.is_action;
        let effect = if ty.is_action || gives_nothing { "io " } else { "" };
        let is_call = matches!(import.entity, ForeignEntity::Function(_) | ForeignEntity::Dynamic);
        let safety = if import.is_safe && is_call { "safe " } else { "" };
        let call = foreign_primitive(&format!("{effect}{safety}{target}"), &ty);
        if !gives_nothing && !ty.params.contains(&"bool") {
            return call;
        }
        let params = self.temporaries(ty.params.len(), Span::NONE);
        let operand = |(&param, &kind)| match kind {
            "bool" => to_word(self.read(param), kind),
            _ => self.read(param),
        };
        let call = apply(call, params.iter().zip(&ty.params).map(operand).collect(), Span::NONE);
        // A pure function that gives nothing is called when its `()` is needed.
        self.anonymous(params, if gives_nothing { builtin(Builtin::Run, vec![call]) } else { call })
    }

    /// The adapter leaves each argument in a word, and finds the result in the first.
    fn wrapper(&mut self, ty: &ForeignType) -> Expr {
        let [function, words, result] = [(); 3].map(|()| self.temporary(Span::NONE));
        let params = self.temporaries(ty.params.len(), Span::NONE);
        let args =
            params.iter().zip(&ty.params).map(|(&word, kind)| from_word(self.read(word), kind)).collect();
        let mut outcome = apply(self.read(function), args, Span::NONE);
        if !ty.is_action {
            outcome = builtin(Builtin::Return, vec![outcome]);
        }
        let answer = match ty.result {
            "void" if ty.is_action => int(0),
            kind => to_word(self.read(result), kind),
        };
        let store = primitive(Prim::MemoryWrite64, vec![self.read(words), answer], Span::NONE);
        let mut action = builtin(Builtin::Bind, vec![outcome, self.anonymous(vec![result], store)]);
        for (index, &param) in params.iter().enumerate().rev() {
            let address =
                primitive(Prim::IntAdd, vec![self.read(words), int(index as i64 * WORD_BYTES)], Span::NONE);
            let load = primitive(Prim::MemoryRead64, vec![address], Span::NONE);
            action = builtin(Builtin::Bind, vec![load, self.anonymous(vec![param], action)]);
        }
        let args = vec![foreign_primitive("wrapper", ty), self.anonymous(vec![words], action)];
        let made = self.call_known(KnownVar::NewCallback, args, Span::NONE);
        self.anonymous(vec![function], made)
    }

    fn anonymous(&self, params: Vec<Local>, body: Expr) -> Expr {
        lambda(params, body, Origin { kind: OriginKind::Generated, ..self.origin })
    }
}

fn foreign_primitive(head: &str, ty: &ForeignType) -> Expr {
    let params: String = ty.params.iter().map(|param| format!("{param} ")).collect();
    let prim =
        Prim::from_name(&format!("{head}: {params}-> {}", ty.result)).expect("the import has been checked");
    let function = Expr::Builtin(Builtin::Prim(prim));
    if prim.signature().params.is_empty() {
        Expr::Apply(Box::new(function), Vec::new(), Span::NONE)
    } else {
        function
    }
}

fn builtin(builtin: Builtin, args: Vec<Expr>) -> Expr {
    apply(Expr::Builtin(builtin), args, Span::NONE)
}

fn from_word(word: Expr, kind: &str) -> Expr {
    match kind {
        "f32" | "f64" => primitive(Prim::DoubleFromBits, vec![word], Span::NONE),
        "bool" => primitive(Prim::IntLt, vec![int(0), word], Span::NONE),
        _ => word,
    }
}

fn to_word(value: Expr, kind: &str) -> Expr {
    match kind {
        "f32" | "f64" => primitive(Prim::DoubleToBits, vec![value], Span::NONE),
        "bool" => primitive(Prim::EnumTag, vec![value], Span::NONE),
        "void" => seq(value, int(0), Span::NONE),
        _ => value,
    }
}
