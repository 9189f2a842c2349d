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
    /// Whether any change to the program spoils these facts, so that [`Context::keep_facts`] cannot keep them.
    const IS_FRAGILE: bool = false;

    /// Computes the facts. It may ask `context` for settings and for other facts.
    fn compute(program: &Program, context: &mut Context) -> Self;
}

/// Something that a pass did, or declined to do, at a place in the source.
#[derive(Clone, PartialEq, Eq, Hash, Debug)]
#[non_exhaustive]
pub struct Remark {
    /// The name of the pass.
    pub pass: String,
    /// The place.
    pub span: Span,
    /// False if the pass declined.
    pub applied: bool,
    /// What was done, or why it was not, in the user's words.
    pub message: String,
}

/// What a pass says of the program that it leaves.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
enum Claim {
    #[default]
    Nothing,
    FactsHold,
    Unchanged,
}

struct CachedFacts {
    facts: Rc<dyn Any>,
    is_fragile: bool,
}

/// The settings, cached facts and remarks of one run of a pipeline.
#[derive(Default)]
pub struct Context {
    settings: FxHashMap<TypeId, Box<dyn Any>>,
    memories: FxHashMap<TypeId, Box<dyn Any>>,
    facts: FxHashMap<TypeId, CachedFacts>,
    /// That of the running pass, or between passes that of the last.
    claim: Claim,
    current_pass: String,
    /// Absent when nobody will read them.
    remarks: Option<Vec<Remark>>,
}

impl Context {
    /// Stores a setting, such as the options of an analysis, under its type.
    pub fn set<T: Any>(&mut self, setting: T) {
        self.settings.insert(TypeId::of::<T>(), Box::new(setting));
    }

    /// The setting of this type. With none, it is what [`Context::memory`] holds, or else the default.
    pub fn setting<T: Any + Clone + Default>(&self) -> T {
        let key = TypeId::of::<T>();
        let stored = self.settings.get(&key).or_else(|| self.memories.get(&key));
        stored.and_then(|any| any.downcast_ref()).cloned().unwrap_or_default()
    }

    /// State that lasts from one pass to the next, such as what is left of a budget. There is one of each type.
    pub fn memory<T: Any + Default>(&mut self) -> &mut T {
        let stored = self.memories.entry(TypeId::of::<T>()).or_insert_with(|| Box::new(T::default()));
        stored.downcast_mut().expect("each is stored under its own type")
    }

    /// The facts about `program`. They are dropped when the running pass ends, unless it keeps them.
    pub fn facts<A: Analysis>(&mut self, program: &Program) -> Rc<A> {
        if let Some(cached) = self.facts.get(&TypeId::of::<A>()) {
            return cached.facts.clone().downcast().expect("each is stored under its own type");
        }
        let facts = Rc::new(A::compute(program, self));
        self.facts.insert(TypeId::of::<A>(), CachedFacts { facts: facts.clone(), is_fragile: A::IS_FRAGILE });
        facts
    }

    /// Says that all facts hold of the program that the running pass leaves, so that the next can use them.
    pub fn keep_facts(&mut self) {
        self.claim = self.claim.max(Claim::FactsHold);
    }

    /// Says that the running pass has changed nothing. The facts are kept, and nothing is tidied after it.
    pub fn unchanged(&mut self) {
        self.claim = Claim::Unchanged;
    }

    /// Whether the last pass may have changed the program: it did not call [`Context::unchanged`].
    pub fn has_changed(&self) -> bool {
        self.claim != Claim::Unchanged
    }

    /// Runs a pass, and drops the facts that may no longer hold.
    pub fn run(&mut self, pass: &dyn Pass, program: &mut Program) -> Result<(), String> {
        self.current_pass = pass.name().to_string();
        self.claim = Claim::Nothing;
        let outcome = pass.run(program, self);
        match self.claim {
            Claim::Nothing => self.facts.clear(),
            Claim::FactsHold => self.facts.retain(|_, cached| !cached.is_fragile),
            Claim::Unchanged => {}
        }
        outcome
    }

    /// Drops all facts, for a pass that has changed the program and asks again.
    pub fn drop_facts(&mut self) {
        self.facts.clear();
    }

    /// Drops all facts and memory, as another program needs. Settings and remarks stay.
    pub fn forget(&mut self) {
        self.facts.clear();
        self.memories.clear();
    }

    /// Starts to keep remarks. Until then their messages are not even built.
    pub fn collect_remarks(&mut self) {
        self.remarks.get_or_insert_default();
    }

    /// The remarks so far, in the order in which they were made.
    pub fn remarks(&self) -> &[Remark] {
        self.remarks.as_deref().unwrap_or_default()
    }

    /// Notes that the running pass has done something here.
    pub fn applied(&mut self, span: Span, message: impl FnOnce() -> String) {
        self.remark(span, true, message);
    }

    /// Notes that the running pass has declined to do something here, and why.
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

    struct Fragile;

    impl Analysis for Fragile {
        const IS_FRAGILE: bool = true;

        fn compute(_: &Program, _: &mut Context) -> Self {
            Fragile
        }
    }

    /// Asks for both analyses, and then makes a claim.
    struct Asks(fn(&mut Context));

    impl Pass for Asks {
        fn name(&self) -> &str {
            "asks"
        }

        fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
            assert_eq!(context.facts::<FunctionCount>(program).0, 1);
            context.facts::<Fragile>(program);
            *context.memory::<u32>() += 1;
            self.0(context);
            Ok(())
        }
    }

    #[test]
    fn facts_outlive_only_a_pass_that_keeps_them() {
        let text = "hoc-kernel 1 fun main(_: token) -> value { return main }";
        let mut program = crate::text::parse(text, Span::NONE.file).unwrap();
        let mut context = Context::default();
        context.run(&Asks(Context::unchanged), &mut program).unwrap();
        assert_eq!((context.facts.len(), context.has_changed()), (2, false));
        context.run(&Asks(Context::keep_facts), &mut program).unwrap();
        assert_eq!((context.facts.len(), context.has_changed()), (1, true));
        context.run(&Asks(|_| ()), &mut program).unwrap();
        assert_eq!((context.facts.len(), context.has_changed()), (0, true));
        assert_eq!(context.setting::<u32>(), 3);
    }
}
