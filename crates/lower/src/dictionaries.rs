//! Dictionaries that exist at run time: one constructor for each class.
//!
//! A field is filled only if some code selects it from a dictionary of that class. So a program that
//! packs a `Num` dictionary in order to add does not pay for the other methods.
//!
//! The dictionary of a class with one method and no superclass is that method, as in GHC. Implicit
//! parameters rest on that, and so do programs that make an instance with `unsafeCoerce`.

use std::collections::VecDeque;
use std::rc::Rc;

use cranelift_entity::SecondaryMap;
use hoc_kernel::tree::{Expr, Local, Top, TopId};
use hoc_kernel::{ConId, Origin};
use hoc_source::Span;
use hoc_types::hir::{Class, ClassId, InstanceId};
use hoc_types::known::KnownVar;
use hoc_types::typed::DictId;
use rustc_hash::FxHashMap;

use crate::copies::{Arguments, Callee, CopyId};
use crate::evidence::Dict;
use crate::lowering::{Lowering, apply, generated, lambda};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Field {
    Superclass(usize),
    Method(usize),
}

#[derive(Default)]
pub(crate) struct Dictionaries {
    classes: SecondaryMap<ClassId, Demand>,
    built: Vec<Built>,
    /// Fields to write, as positions in `built` and in `Demand::selectors`.
    pending: VecDeque<(usize, usize)>,
    knots: FxHashMap<DictId, Local>,
}

/// What the program does with the dictionaries of one class.
#[derive(Clone, Default)]
struct Demand {
    /// The fields of its constructor, in the order of their first use, with their selectors.
    selectors: Vec<(Field, TopId)>,
    built: Vec<usize>,
}

/// A top-level function that builds the dictionary of an instance.
struct Built {
    top: TopId,
    copy: CopyId,
    class: ClassId,
    params: Vec<Local>,
    dict: Dict,
    fields: Vec<Expr>,
}

impl Lowering<'_, '_> {
    /// A dictionary as a value.
    pub fn dictionary(&mut self, dict: &Dict) -> Expr {
        match dict {
            Dict::Held(local) => self.read(*local),
            Dict::Instance(instance, args) => {
                self.request(Callee::Dictionary(*instance), None, Arguments::clone(args))
            }
            Dict::Superclass(of, class, position) => self.select(of, *class, Field::Superclass(*position)),
            Dict::Loop(knot) => self.read(self.dictionaries.knots[knot]),
            Dict::Knot(knot, inner) => {
                let local = self.temporary(Span::NONE);
                self.dictionaries.knots.insert(*knot, local);
                Expr::Rec(vec![(local, self.dictionary(inner))], Box::new(self.read(local)))
            }
            Dict::Absurd => self.raise(KnownVar::NoMethodError, Span::NONE, "The types rule this code out"),
            Dict::Trivial => self.unit(),
            Dict::Function(params, result) => {
                let locals = self.temporaries(params.len(), Span::NONE);
                self.dictionaries.knots.extend(params.iter().copied().zip(locals.iter().copied()));
                lambda(locals, self.dictionary(result), generated("instance".into()))
            }
            Dict::Applied(function, args) => apply(
                self.dictionary(function),
                args.iter().map(|arg| self.dictionary(arg)).collect(),
                Span::NONE,
            ),
            Dict::CallSite(name, span, callers) => {
                let site = self.checker.describe_call(*name, *span, self.origin.module);
                let args = vec![self.text(&site, *span), self.dictionary(callers)];
                self.call_known(KnownVar::PushCallSite, args, *span)
            }
            Dict::NoCallers => self.call_known(KnownVar::EmptyCallStack, Vec::new(), Span::NONE),
            Dict::Hole => {
                assert!(self.checker.has_errors(), "a dictionary in `{}` has no binder", self.origin.name);
                self.unit()
            }
        }
    }

    fn is_its_method(&self, class: ClassId) -> bool {
        let class = &self.source.classes[class];
        class.methods.len() == 1 && class.superclasses.is_empty()
    }

    pub fn select(&mut self, dict: &Dict, class: ClassId, field: Field) -> Expr {
        if self.is_its_method(class) {
            return self.dictionary(dict);
        }
        let known = self.dictionaries.classes[class].selectors.iter().find(|entry| entry.0 == field);
        let selector = known.map(|entry| entry.1).unwrap_or_else(|| {
            let selector = self.reserve_top();
            let Dictionaries { classes, pending, .. } = &mut self.dictionaries;
            let demand = &mut classes[class];
            pending.extend(demand.built.iter().map(|&built| (built, demand.selectors.len())));
            demand.selectors.push((field, selector));
            selector
        });
        apply(Expr::Top(selector), vec![self.dictionary(dict)], Span::NONE)
    }

    pub fn start_dictionary(
        &mut self,
        top: TopId,
        instance: InstanceId,
        args: Arguments,
        params: Vec<Local>,
    ) {
        let (class, copy) = (self.checker.instance_dicts(instance).class, self.copies.current());
        if self.is_its_method(class) {
            self.origin = generated(format!("instance_{}", self.source.classes[class].name).as_str().into());
            let method = self.method_field(Dict::Instance(instance, Rc::new(args)), class, 0);
            self.tops[top] = Top { origin: self.origin, body: lambda(params, method, self.origin) };
            return;
        }
        let Dictionaries { classes, built, pending, .. } = &mut self.dictionaries;
        pending.extend((0..classes[class].selectors.len()).map(|field| (built.len(), field)));
        classes[class].built.push(built.len());
        let dict = Dict::Instance(instance, Rc::new(args));
        built.push(Built { top, copy, class, params, dict, fields: Vec::new() });
    }

    /// Says whether there was a field to write.
    pub fn write_next_field(&mut self) -> bool {
        let Some((built, field)) = self.dictionaries.pending.pop_front() else { return false };
        let Built { copy, class, ref dict, .. } = self.dictionaries.built[built];
        let dict = dict.clone();
        self.copies.enter(copy);
        let value = match self.dictionaries.classes[class].selectors[field].0 {
            Field::Superclass(position) => {
                let superclass = self.superclass(dict, class, position);
                self.dictionary(&superclass)
            }
            Field::Method(position) => self.method_field(dict, class, position),
        };
        self.dictionaries.built[built].fields.push(value);
        true
    }

    /// A method of an instance, as a function of the dictionaries that are its own.
    fn method_field(&mut self, dict: Dict, class: ClassId, position: usize) -> Expr {
        let var = self.source.classes[class].methods[position].var;
        let own = self.checker.context_size(var) - 1;
        let own = self.temporaries(own, Span::NONE);
        let dicts = std::iter::once(dict).chain(own.iter().map(|&it| Dict::Held(it))).collect();
        let method = self.method(class, position, Vec::new(), dicts);
        lambda(own, method, generated(self.source.vars[var].name))
    }

    /// Gives each class its constructor, now that its fields are known.
    pub fn assemble_dictionaries(&mut self) {
        let Dictionaries { classes, built, .. } = std::mem::take(&mut self.dictionaries);
        let mut cons: FxHashMap<ClassId, ConId> = FxHashMap::default();
        for (class, demand) in classes.iter().filter(|(_, it)| it.built.len() + it.selectors.len() > 0) {
            let (declaration, size) = (&self.source.classes[class], demand.selectors.len());
            let con = self.new_record(declaration.name, size);
            for (position, &(field, top)) in demand.selectors.iter().enumerate() {
                let (origin, dict) = (self.selector_origin(declaration, field), self.temporary(Span::NONE));
                let body = self.project(dict, con, position, Span::NONE);
                self.tops[top] = Top { origin, body: lambda(vec![dict], body, origin) };
            }
            cons.insert(class, con);
        }
        for Built { top, class, params, fields, .. } in built {
            let origin = generated(format!("instance_{}", self.source.classes[class].name).as_str().into());
            let body = apply(Expr::Con(cons[&class]), fields, Span::NONE);
            self.tops[top] = Top { origin, body: lambda(params, body, origin) };
        }
    }

    fn selector_origin(&self, class: &Class, field: Field) -> Origin {
        generated(match field {
            Field::Superclass(_) => "superclass".into(),
            Field::Method(position) => self.source.vars[class.methods[position].var].name,
        })
    }
}
