//! What a pass is, and what it may ask for.

use std::any::{Any, TypeId};
use std::rc::Rc;

use hoc_source::Span;
use rustc_hash::FxHashMap;

use crate::Program;

/// A rewrite of a whole program that keeps its meaning.
pub trait Pass {
    /// How the command line and the remarks call it.
    fn name(&self) -> &str;

    /// An error says why the pass could not run, and ends the build.
    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String>;
}

/// Facts about a program, computed when a pass first asks for them.
pub trait Analysis: Any {
    fn compute(program: &Program, context: &mut Context) -> Self;
}

/// Something that a pass did, or declined to do, at a place in the source.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
#[non_exhaustive]
pub struct Remark {
    pub pass: String,
    pub span: Span,
    pub applied: bool,
    pub message: String,
}

/// The settings, cached facts and remarks of one run of a pipeline.
#[derive(Default)]
pub struct Context {
    settings: FxHashMap<TypeId, Box<dyn Any>>,
    facts: FxHashMap<TypeId, Rc<dyn Any>>,
    keeps_facts: bool,
    current_pass: String,
    /// Absent when nobody will read them.
    remarks: Option<Vec<Remark>>,
}

impl Context {
    /// Stores a setting, such as the options of an analysis, under its type.
    pub fn set<T: Any>(&mut self, setting: T) {
        self.settings.insert(TypeId::of::<T>(), Box::new(setting));
    }

    pub fn setting<T: Any + Clone + Default>(&self) -> T {
        self.settings.get(&TypeId::of::<T>()).and_then(|any| any.downcast_ref()).cloned().unwrap_or_default()
    }

    /// The facts about `program`. They are dropped when the running pass ends, unless it keeps them.
    pub fn facts<A: Analysis>(&mut self, program: &Program) -> Rc<A> {
        let cached = self.facts.get(&TypeId::of::<A>()).and_then(|any| any.clone().downcast().ok());
        cached.unwrap_or_else(|| {
            let facts = Rc::new(A::compute(program, self));
            self.facts.insert(TypeId::of::<A>(), facts.clone());
            facts
        })
    }

    /// Says that all facts hold of the program that the running pass leaves, so that the next can use them.
    pub fn keep_facts(&mut self) {
        self.keeps_facts = true;
    }

    pub fn run(&mut self, pass: &dyn Pass, program: &mut Program) -> Result<(), String> {
        self.current_pass = pass.name().to_string();
        let outcome = pass.run(program, self);
        if !std::mem::take(&mut self.keeps_facts) {
            self.facts.clear();
        }
        outcome
    }

    pub fn collect_remarks(&mut self) {
        self.remarks.get_or_insert_default();
    }

    pub fn remarks(&self) -> &[Remark] {
        self.remarks.as_deref().unwrap_or_default()
    }

    pub fn applied(&mut self, span: Span, message: impl FnOnce() -> String) {
        self.remark(span, true, message);
    }

    pub fn missed(&mut self, span: Span, reason: impl FnOnce() -> String) {
        self.remark(span, false, reason);
    }

    fn remark(&mut self, span: Span, applied: bool, message: impl FnOnce() -> String) {
        if let Some(remarks) = &mut self.remarks {
            remarks.push(Remark { pass: self.current_pass.clone(), span, applied, message: message() });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct FunctionCount(usize);

    impl Analysis for FunctionCount {
        fn compute(program: &Program, _: &mut Context) -> Self {
            FunctionCount(program.funs.len())
        }
    }

    struct Asks {
        keeps: bool,
    }

    impl Pass for Asks {
        fn name(&self) -> &str {
            "asks"
        }

        fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
            assert_eq!(context.facts::<FunctionCount>(program).0, 1);
            if self.keeps {
                context.keep_facts();
            }
            Ok(())
        }
    }

    #[test]
    fn facts_outlive_only_a_pass_that_keeps_them() {
        let text = "hoc-kernel 1 fun main(_: token) -> value { return main }";
        let mut program = crate::text::parse(text, Span::NONE.file).unwrap();
        let mut context = Context::default();
        context.run(&Asks { keeps: true }, &mut program).unwrap();
        assert_eq!(context.facts.len(), 1);
        context.run(&Asks { keeps: false }, &mut program).unwrap();
        assert!(context.facts.is_empty());
    }
}
