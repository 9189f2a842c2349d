//! What is known of a dictionary while compiling, and the choice of a method from it.

use std::rc::Rc;

use hoc_kernel::tree::{Expr, Local};
use hoc_source::{Span, Symbol};
use hoc_types::hir::{ClassId, InstanceId};
use hoc_types::known::{KnownType, KnownVar};
use hoc_types::typed::{DictId, Evidence, Implementation, InstanceDicts, InstanceUse};

use crate::copies::{Arguments, Callee};
use crate::dictionaries::Field;
use crate::lowering::{Lowering, Meaning, apply};
use crate::mono::Mono;

/// The longest chain of newtypes that may borrow an instance: `newtype T = T T` borrows from itself.
const MAX_BORROWINGS: usize = 200;
/// How deeply the search for one superclass may lead to the search for another.
const MAX_SEARCHES: usize = 200;

#[derive(Clone, PartialEq, Eq, Hash, Default)]
pub(crate) enum Dict {
    /// In the key of a copy: a dictionary that the copy is given at run time.
    #[default]
    Hole,
    Instance(InstanceId, Rc<Arguments>),
    /// One that a variable holds at run time.
    Held(Local),
    /// A superclass, by position, of a dictionary of this class, selected at run time.
    Superclass(Rc<Dict>, ClassId, usize),
    /// A dictionary with a `Loop` inside that leads back to it.
    Knot(DictId, Rc<Dict>),
    /// Stands for the `Knot`, or the parameter of the `Function`, that is around it.
    Loop(DictId),
    /// Of an equality, which holds nothing.
    Trivial,
    /// Of a quantified constraint.
    Function(Rc<[DictId]>, Rc<Dict>),
    Applied(Rc<Dict>, Rc<[Dict]>),
    /// A call stack: a call of this name here, and those that led to it.
    CallSite(Symbol, Span, Rc<Dict>),
    NoCallers,
    /// In code that cannot run at the types of this copy, such as the `:` branch of a GADT at `'[]`.
    Absurd,
}

impl Lowering<'_, '_> {
    /// What some dictionaries are in the copy being written.
    pub fn dicts_of(&mut self, dicts: &[DictId]) -> Vec<Dict> {
        dicts.iter().map(|&dict| self.dict(dict)).collect()
    }

    pub fn dict(&mut self, id: DictId) -> Dict {
        self.dict_inside(id, &mut Vec::new())
    }

    fn dict_inside(&mut self, id: DictId, knots: &mut Vec<DictId>) -> Dict {
        match self.checker.evidence(id).clone() {
            Evidence::Wanted | Evidence::Parameter => self.dicts[id].clone(),
            Evidence::Same(other) => self.dict_inside(other, knots),
            Evidence::Superclass(of, class, position) => {
                let of = self.dict_inside(of, knots);
                self.superclass(of, class, position)
            }
            Evidence::Trivial => Dict::Trivial,
            Evidence::Variable(var) => match self.vars[var] {
                Meaning::Atom(Expr::Local(local)) => Dict::Held(local),
                _ => unreachable!("an implicit parameter is a local variable"),
            },
            Evidence::Function(params, result) => {
                params.iter().for_each(|&param| self.dicts[param] = Dict::Loop(param));
                let result = self.dict_inside(result, knots);
                if params.is_empty() { result } else { Dict::Function(params, Rc::new(result)) }
            }
            Evidence::Applied(function, args) if args.is_empty() => self.dict_inside(function, knots),
            Evidence::Applied(function, args) => {
                let function = self.dict_inside(function, knots);
                Dict::Applied(
                    Rc::new(function),
                    args.iter().map(|&arg| self.dict_inside(arg, knots)).collect(),
                )
            }
            Evidence::CallSite(name, span, callers) => {
                Dict::CallSite(name, span, Rc::new(self.dict_inside(callers, knots)))
            }
            Evidence::NoCallers => Dict::NoCallers,
            Evidence::Instance(used) => self.instance(&used, knots),
            Evidence::Cyclic(_) if knots.contains(&id) => Dict::Loop(id),
            Evidence::Cyclic(used) => {
                knots.push(id);
                let inner = self.instance(&used, knots);
                knots.pop();
                Dict::Knot(id, Rc::new(inner))
            }
        }
    }

    fn instance(&mut self, used: &InstanceUse, knots: &mut Vec<DictId>) -> Dict {
        let dicts = used.dicts.iter().map(|&dict| self.dict_inside(dict, knots)).collect();
        Dict::Instance(used.instance, Rc::new(Arguments { types: self.monos_of(&used.types), dicts }))
    }

    /// Whether a dictionary is known not to be of the class that it is used at.
    fn is_absurd(&mut self, dict: &Dict, class: ClassId) -> bool {
        match dict {
            Dict::Instance(instance, _) => self.checker.instance_dicts(*instance).class != class,
            _ => matches!(dict, Dict::Absurd | Dict::Trivial),
        }
    }

    pub fn superclass(&mut self, of: Dict, class: ClassId, position: usize) -> Dict {
        if self.is_absurd(&of, class) {
            return Dict::Absurd;
        }
        let search = (of, position);
        // Instances may make a superclass from itself. Laziness then ties the knot at run time.
        let is_circular =
            self.superclass_searches.len() >= MAX_SEARCHES || self.superclass_searches.contains(&search);
        let (Dict::Instance(instance, args), false) = (search.0.clone(), is_circular) else {
            return Dict::Superclass(Rc::new(search.0), class, position);
        };
        let declared = self.checker.instance_dicts(instance);
        self.superclass_searches.push(search);
        let dict = self.dict_in_instance(&declared, &args, declared.superclasses[position]);
        self.superclass_searches.pop();
        dict
    }

    /// A dictionary that an instance makes from its arguments.
    fn dict_in_instance(&mut self, instance: &InstanceDicts, args: &Arguments, dict: DictId) -> Dict {
        // A method of the same instance may be under way, and it shares these type variables.
        let outer = self.current_arguments(&instance.type_params, &[]);
        self.assume(&instance.type_params, &instance.dict_params, args);
        let dict = self.dict(dict);
        self.assume(&instance.type_params, &[], &outer);
        dict
    }

    /// The dictionary that really holds the methods of `dict`, past the newtypes that borrow it.
    fn provider(&mut self, mut dict: Dict) -> Dict {
        for _ in 0..MAX_BORROWINGS {
            let Dict::Instance(instance, args) = &dict else { break };
            let declared = self.checker.instance_dicts(*instance);
            let Some(borrowed) = declared.borrowed else { break };
            dict = self.dict_in_instance(&declared, args, borrowed);
        }
        dict
    }

    /// The built-in type whose methods a dictionary holds, if it is known to be one.
    pub fn known_type_of(&mut self, dict: DictId) -> Option<KnownType> {
        let dict = self.dict(dict);
        let Dict::Instance(instance, _) = self.provider(dict) else { return None };
        self.checker.known_instance_type(instance)
    }

    /// A method at the types and dictionary of its class, and then its own.
    pub fn method(
        &mut self,
        class: ClassId,
        position: usize,
        types: Vec<Mono>,
        mut dicts: Vec<Dict>,
    ) -> Expr {
        let declaration = &self.source.classes[class];
        let provider = self.provider(dicts.remove(0));
        if self.is_absurd(&provider, class) {
            return self.dictionary(&Dict::Absurd);
        }
        let Dict::Instance(instance, given) = &provider else {
            let method = self.select(&provider, class, Field::Method(position));
            let own = dicts.iter().map(|dict| self.dictionary(dict)).collect();
            return apply(method, own, Span::NONE);
        };
        match self.checker.method(*instance, position) {
            Implementation::Own(_) => {
                let own_types = types.get(declaration.params.len()..).unwrap_or_default();
                let types = [&given.types, own_types].concat();
                let dicts = [&given.dicts[..], &dicts].concat();
                self.request(Callee::Method(*instance, position), None, Arguments { types, dicts })
            }
            Implementation::Default(_) => {
                let callee = Callee::Default(declaration.methods[position].var);
                dicts.insert(0, provider);
                self.request(callee, None, Arguments { types, dicts })
            }
            Implementation::Missing => {
                let name = self.source.vars[declaration.methods[position].var].name;
                let message = format!("No instance nor default method for class operation {name}");
                self.raise(KnownVar::NoMethodError, self.checker.instance_span(*instance), &message)
            }
        }
    }
}
