//! The state of type checking, the order of its work, and what later stages may ask of it.

use std::mem;
use std::rc::Rc;

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use hoc_resolve::hir::{self, ClassId, ConId, Extension, InstanceId, ModuleId, TypeConId, TypeVarId, VarId};
use hoc_resolve::known::{Known, KnownType, KnownVar};
use hoc_source::{Diagnostic, Severity, SourceMap, Span, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::classes::{Givens, Instances, Wanted};
use crate::infer::{Expect, Why};
use crate::kinds::Chosen;
use crate::report::Hole;
use crate::roles::Roles;
use crate::signatures::Signatures;
use crate::ty::{Node, Shape, Ty, Types};
use crate::typed::{Binding, DictId, Evidence, Expr, Function};

/// Where in the nest of scopes checking stands.
#[derive(Clone, Default)]
pub(crate) struct Place {
    pub level: u32,
    pub givens: Option<Rc<Givens>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Warnings {
    /// Only those that take no work to find.
    Cheap,
    All,
}

pub struct Checker<'p> {
    pub program: &'p hir::Program,
    pub sources: &'p SourceMap,
    pub known: Known,
    pub(crate) types: Types,
    pub(crate) choices: Vec<Chosen>,
    pub(crate) data_instances: FxHashMap<TypeConId, Vec<TypeConId>>,
    pub(crate) roles: Roles,
    pub(crate) signatures: Signatures,
    pub(crate) instances: Instances<'p>,
    pub(crate) evidence: PrimaryMap<DictId, Evidence>,

    pub(crate) module: ModuleId,
    pub(crate) place: Place,
    /// The constraints that the innermost binding being checked has raised.
    pub(crate) wanted: Vec<Wanted>,
    /// Constraints of top-level bindings that only the rest of the module, or a default, can settle.
    deferred: Vec<Wanted>,
    /// The functions whose types are being inferred.
    pub(crate) siblings: FxHashSet<VarId>,
    /// The types that the variables of a pattern binding were given before their pattern was read.
    pub(crate) declared: FxHashMap<VarId, Ty>,
    /// Type variables that are only names for other types, as in a pattern's signature.
    pub(crate) named_types: FxHashMap<TypeVarId, Ty>,
    /// The level at which each local variable whose type may hold outer unknowns was bound.
    pub(crate) open_vars: SecondaryMap<VarId, Option<u32>>,
    /// The least of those levels among the variables that the present binding has used.
    pub(crate) outermost_use: u32,
    pub(crate) holes: Vec<Hole>,
    next_var: usize,

    /// Library functions with signatures, which wait until they are asked for.
    pub(crate) postponed: FxHashMap<VarId, &'p hir::Function>,
    tops: FxHashMap<VarId, Binding>,
    pub(crate) default_methods: FxHashMap<VarId, Rc<Function>>,
    entry: Option<Expr>,
    diagnostics: Vec<Diagnostic>,
    pub(crate) error_count: usize,
    pub(crate) checks_coverage: bool,
}

/// The types, classes and instances that one module declares.
#[derive(Clone, Default)]
pub(crate) struct Declarations {
    pub type_cons: Vec<TypeConId>,
    pub classes: Vec<ClassId>,
    pub instances: Vec<InstanceId>,
    /// Positions in `Program::equations`.
    pub equations: Vec<usize>,
}

impl<'p> Checker<'p> {
    /// Checks the user's modules, and the declarations of the library's.
    pub fn new(program: &'p hir::Program, sources: &'p SourceMap, warnings: Warnings) -> Checker<'p> {
        let known = Known::find(program);
        let mut checker = Checker {
            program,
            sources,
            types: Types::new(program, &known),
            known,
            choices: Vec::new(),
            data_instances: FxHashMap::default(),
            open_vars: SecondaryMap::new(),
            outermost_use: u32::MAX,
            holes: Vec::new(),
            roles: Roles::default(),
            signatures: Signatures::default(),
            instances: Instances::default(),
            evidence: PrimaryMap::new(),
            module: ModuleId::BUILTIN,
            place: Place::default(),
            wanted: Vec::new(),
            deferred: Vec::new(),
            siblings: FxHashSet::default(),
            declared: FxHashMap::default(),
            named_types: FxHashMap::default(),
            next_var: program.vars.len(),
            postponed: FxHashMap::default(),
            tops: FxHashMap::default(),
            default_methods: FxHashMap::default(),
            entry: None,
            diagnostics: Vec::new(),
            error_count: 0,
            checks_coverage: warnings == Warnings::All,
        };
        let mut declarations: SecondaryMap<ModuleId, Declarations> = SecondaryMap::new();
        for (id, declared) in &program.type_cons {
            // These get their kinds when they are first used, which most never are.
            let is_rare = id.is_tuple() && declared.params.len() > 3;
            if !is_rare && !matches!(declared.definition, hir::TypeDefinition::Promoted(_)) {
                declarations[declared.module].type_cons.push(id);
            }
        }
        program.classes.iter().for_each(|(id, it)| declarations[it.module].classes.push(id));
        program.instances.iter().for_each(|(id, it)| declarations[it.module].instances.push(id));
        program.equations.iter().enumerate().for_each(|(at, it)| declarations[it.module].equations.push(at));
        let mut cycle = Vec::new();
        for (id, module) in &program.modules {
            cycle.extend((!module.is_library).then_some(id));
            let unit = if module.is_library {
                vec![id]
            } else if module.is_in_cycle {
                continue;
            } else {
                mem::take(&mut cycle)
            };
            if !checker.check_modules(&unit, &declarations) {
                break;
            }
        }
        checker
    }

    /// Checks one module, or some that import each other. Gives false if their declarations are too
    /// broken for anything to be built on them.
    fn check_modules(
        &mut self,
        modules: &[ModuleId],
        declarations: &SecondaryMap<ModuleId, Declarations>,
    ) -> bool {
        let mut all = Declarations::default();
        for own in modules.iter().map(|&module| &declarations[module]) {
            all.type_cons.extend(&own.type_cons);
            all.instances.extend(&own.instances);
            all.equations.extend(&own.equations);
        }
        let is_library = self.program.modules[modules[0]].is_library;
        if !self.succeeds(|checker| checker.check_declarations(&all, is_library)) {
            return false;
        }
        let instances = self.declare_instances(&all, is_library);
        for &module in modules.iter().skip(1) {
            self.module = module;
            let parts = self.program.modules[module].groups.iter().flat_map(|group| &group.parts);
            parts.for_each(|part| self.declare_signatures(part));
        }
        for &module in modules {
            let own = instances.iter().copied().filter(|&id| self.instance_module(id) == module).collect();
            self.check_module(module, &declarations[module], own);
        }
        true
    }

    fn check_declarations(&mut self, declarations: &Declarations, is_library: bool) {
        if self.succeeds(|checker| checker.infer_declared_kinds(&declarations.type_cons)) {
            self.declare_equations(declarations);
        }
        if !is_library {
            self.convert_declarations(declarations);
        }
    }

    fn check_module(&mut self, module: ModuleId, declarations: &Declarations, instances: Vec<InstanceId>) {
        self.module = module;
        let hir::Module { groups, is_library, is_dependency, .. } = &self.program.modules[module];
        let is_on_demand = *is_library || *is_dependency;
        groups.iter().for_each(|group| self.check_top_group(group, is_on_demand));
        if !is_on_demand {
            self.check_default_declaration();
            self.check_foreign_imports();
            self.check_methods(declarations.classes.iter().copied(), instances);
        }
        if module.index() + 1 == self.program.modules.len() {
            self.entry = self.program.main.map(|main| self.top_level(|checker| checker.check_main(main)));
        }
        self.settle_deferred();
        if !self.has_errors() {
            self.check_choices(0);
        }
        self.choices.clear();
    }

    fn check_top_group(&mut self, group: &'p hir::Group, is_on_demand: bool) {
        for part in &group.parts {
            match &part[..] {
                [hir::Binding::Function(function)]
                    if is_on_demand && function.complete_signature().is_some() =>
                {
                    self.postponed.insert(function.var, function);
                }
                _ => self.declare_signatures(part),
            }
        }
        for part in &group.parts {
            if !matches!(&part[0], hir::Binding::Function(it) if self.postponed.contains_key(&it.var)) {
                let bindings = self.top_level(|checker| checker.check_part(part, group.is_recursive));
                bindings.into_iter().for_each(|binding| self.define_top(binding));
            }
        }
    }

    fn define_top(&mut self, binding: Binding) {
        let vars = match &binding {
            Binding::Function(function) => std::slice::from_ref(&function.var),
            Binding::Pattern(pattern) => &pattern.vars,
        };
        self.tops.extend(vars.iter().map(|&var| (var, binding.clone())));
    }

    fn check_main(&mut self, main: VarId) -> Expr {
        let span = self.program.vars[main].span;
        let (run_main, ty) = self.use_known(KnownVar::RunMain, span);
        let (action, _) = self.types.as_function(ty).expect("`runMain` is a function");
        let main = hir::Expr { kind: hir::ExprKind::Var(main), span };
        run_main.apply(vec![self.check(&main, Expect::new(action, Why::Main))], Span::NONE)
    }

    /// Runs the check of one top-level definition, and solves what it can of its constraints.
    pub(crate) fn top_level<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let (errors, choices) = (self.error_count, self.choices.len());
        let checked = check(self);
        self.enter(Place::default());
        if self.error_count == errors {
            self.check_choices(choices);
        }
        let wanted = mem::take(&mut self.wanted);
        let mut stuck = self.solve(wanted);
        if self.error_count > errors {
            // What the fault left unknown would only be reported again, as ambiguous.
            stuck.retain(|wanted| self.types.metas_in(&wanted.predicate.args).is_empty());
        }
        self.deferred.append(&mut stuck);
        checked
    }

    /// Checks a definition whose module has been left behind, or is the current one.
    pub(crate) fn within<T>(&mut self, module: ModuleId, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = mem::replace(&mut self.module, module);
        // What the module that asks has left open must wait for the rest of that module.
        let mut waiting = mem::take(&mut self.deferred);
        let checked = self.top_level(check);
        if self.is_library() {
            self.settle_deferred();
        }
        waiting.append(&mut self.deferred);
        self.deferred = waiting;
        self.module = outer;
        checked
    }

    fn settle_deferred(&mut self) {
        let deferred = mem::take(&mut self.deferred);
        let mut unsolved = self.solve_with_defaults(deferred);
        if !self.holes.is_empty() {
            unsolved.retain(|wanted| self.types.metas_in(&wanted.predicate.args).is_empty());
            self.report_holes();
        }
        self.report_unsolved(unsolved);
    }

    /// Checks all that is checked only on demand.
    pub fn check_library(&mut self) {
        for var in self.program.vars.keys() {
            if self.postponed.contains_key(&var) {
                self.top(var);
            }
        }
        for (var, declared) in &self.program.vars {
            if matches!(declared.kind, hir::VarKind::Primitive(..)) {
                self.type_of(var);
            } else if matches!(declared.kind, hir::VarKind::Foreign(..)) {
                self.foreign_type(var);
            }
        }
        self.check_methods(self.program.classes.keys(), self.instances.ids());
    }

    /// The binding of a top-level variable.
    pub fn top(&mut self, var: VarId) -> Binding {
        if !self.tops.contains_key(&var) {
            let function = self.postponed[&var];
            let binding =
                self.within(self.program.vars[var].module, |checker| checker.check_signed(function));
            self.define_top(Binding::Function(binding));
        }
        self.tops[&var].clone()
    }

    /// The action that the program runs, if it has a `main`.
    pub fn take_entry(&mut self) -> Option<Expr> {
        self.entry.take()
    }

    pub fn evidence(&self, dict: DictId) -> &Evidence {
        &self.evidence[dict]
    }

    /// Whether a constructor's field is evaluated with it, by a mark or by its type.
    pub fn is_strict_field(&mut self, con: ConId, position: usize) -> bool {
        let field = self.constructor(con).fields[position];
        self.program.cons[con].fields[position].is_strict || self.is_unlifted(field)
    }

    pub fn shape(&mut self, ty: Ty) -> Shape {
        match self.types.view(ty) {
            Node::Con(con) => Shape::Con(con),
            Node::Apply(head, arg) => Shape::Apply(head, arg),
            Node::Rigid(var) => Shape::Var(var),
            _ => Shape::Unknown,
        }
    }

    /// The known type that a field is declared with, seen through synonyms and newtypes.
    pub fn known_field_type(&mut self, mut con: ConId, mut position: usize) -> Option<KnownType> {
        // A newtype may be defined by itself.
        for _ in 0..self.program.type_cons.len() {
            let field = self.constructor(con).fields[position];
            let head = self.types.head_con(field)?;
            if !self.program.type_cons[head].is_newtype() {
                return self.known.as_type(head);
            }
            (con, position) = (self.program.type_cons[head].cons()[0], 0);
        }
        None
    }

    /// How many dictionaries a variable takes.
    pub fn context_size(&mut self, var: VarId) -> usize {
        let ty = self.type_of(var);
        self.types.scheme(ty).context.len()
    }

    /// A span as a running program reports it: `Main.hl:3:1-20`, or `Main.hl:(3,1)-(4,20)`. The folder
    /// is left out, so that the executable does not depend on where it was built.
    pub fn run_time_place(&self, span: Span) -> String {
        if span.is_none() {
            return self.sources.place(span);
        }
        let file = self.sources.file(span.file);
        let name = file.name.rsplit('/').next().unwrap_or_default();
        let (from, to) = (file.position(span.start), file.position(span.end));
        match (to.line - from.line, to.column - 1) {
            (0, last) if last <= from.column => format!("{name}:{}:{}", from.line, from.column),
            (0, last) => format!("{name}:{}:{}-{last}", from.line, from.column),
            (_, last) => format!("{name}:({},{})-({},{last})", from.line, from.column, to.line),
        }
    }

    /// A call as `pushCallSite` reads it: a line for each part.
    pub fn describe_call(&self, callee: Symbol, span: Span, module: Symbol) -> String {
        let file = self.sources.file(span.file);
        let (name, from, to) = (
            file.name.rsplit('/').next().unwrap_or_default(),
            file.position(span.start),
            file.position(span.end),
        );
        format!(
            "{callee}\n{module}\n{name}\n{}\n{}\n{}\n{}\nmain",
            from.line, from.column, to.line, to.column
        )
    }

    pub fn has_errors(&self) -> bool {
        self.error_count > 0
    }

    /// The errors and warnings so far, in the order of the source.
    pub fn take_diagnostics(&mut self) -> Vec<Diagnostic> {
        let mut diagnostics = mem::take(&mut self.diagnostics);
        diagnostics.sort_by_key(Diagnostic::span);
        diagnostics.dedup_by(|a, b| a.span() == b.span() && a.title == b.title);
        diagnostics
    }

    pub(crate) fn report(&mut self, diagnostic: Diagnostic) {
        self.error_count += usize::from(diagnostic.severity == Severity::Error);
        self.diagnostics.push(diagnostic);
    }

    /// Whether `check` reports no error.
    pub(crate) fn succeeds(&mut self, check: impl FnOnce(&mut Self)) -> bool {
        let errors = self.error_count;
        check(self);
        self.error_count == errors
    }

    pub(crate) fn is_library(&self) -> bool {
        self.program.modules[self.module].is_library
    }

    /// Whether the current module may use an extension. The library may use any.
    pub(crate) fn allows(&self, extension: Extension) -> bool {
        self.is_library() || self.has(extension)
    }

    /// Whether a pragma, a flag or the library's own dialect has switched it on, and not just the edition.
    pub(crate) fn extension_is_asked(&self, extension: Extension) -> bool {
        self.is_library() || self.program.modules[self.module].extensions.asks_for(extension)
    }

    pub(crate) fn has(&self, extension: Extension) -> bool {
        self.program.modules[self.module].extensions.has(extension)
    }

    /// A variable for code that the checker writes. It is not in `Program::vars`.
    pub(crate) fn fresh_var(&mut self) -> VarId {
        self.next_var += 1;
        VarId::new(self.next_var - 1)
    }

    pub(crate) fn fresh(&mut self) -> Ty {
        self.types.meta(self.place.level, false)
    }

    pub(crate) fn hole(&mut self) -> Ty {
        self.types.meta(self.place.level, true)
    }

    pub(crate) fn known_type(&self, name: KnownType) -> Ty {
        self.types.con(self.known.type_con(name))
    }

    /// Runs `check`, and then leaves the scopes that it opened.
    pub(crate) fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.place.clone();
        let checked = check(self);
        self.enter(outer);
        checked
    }
}
