//! Lists of bindings: their scope, their signatures and their order.

use hoc_source::{Diagnostic, Symbol};
use hoc_syntax::Extension;
use hoc_syntax::ast::{self, Declaration, Name};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::hir::*;
use crate::pattern::Binders;
use crate::resolver::Resolver;
use crate::scope::{Entity, Namespace};
use crate::suggest::with_guess;
use crate::synonyms::SynonymFunction;

/// A binding as it was written.
pub enum Definition<'a> {
    Function(Name, Vec<&'a ast::Clause<'a>>),
    Pattern(&'a ast::Clause<'a>),
}

/// Joins the neighbouring clauses of each function.
pub fn definitions<'a>(declarations: &[Declaration<'a>]) -> Vec<Definition<'a>> {
    let mut definitions = Vec::new();
    let mut previous = Symbol::EMPTY;
    for declaration in declarations {
        match (*declaration, definitions.last_mut()) {
            (Declaration::Clause(name, clause), Some(Definition::Function(_, clauses)))
                if name.text == previous
                    && !(clauses[0].patterns.is_empty() && clause.patterns.is_empty()) =>
            {
                clauses.push(clause);
            }
            (Declaration::Clause(name, clause), _) => {
                definitions.push(Definition::Function(name, vec![clause]))
            }
            (Declaration::Pattern(clause), _) => definitions.push(Definition::Pattern(clause)),
            _ => {}
        }
        previous = if let Declaration::Clause(name, _) = declaration { name.text } else { Symbol::EMPTY };
    }
    definitions
}

/// A binding whose variables are in scope, but whose right-hand side has not been read.
enum Declared<'a> {
    Function(VarId, Name, Vec<&'a ast::Clause<'a>>),
    /// With no pattern if that uses variables, and so must be read again once all are in scope.
    Pattern(Option<Pattern>, Vec<VarId>, &'a ast::Clause<'a>),
    Synonym(SynonymFunction<'a>),
    /// The right-hand side of a pattern binding whose variables may be overloaded.
    Whole(VarId, &'a ast::Clause<'a>),
    /// One of those variables, with the whole: `x = case whole of ~pattern -> x`.
    Part(VarId, VarId, &'a ast::Clause<'a>),
}

impl Declared<'_> {
    fn vars(&self) -> &[VarId] {
        match self {
            Declared::Function(var, ..) | Declared::Whole(var, _) | Declared::Part(var, ..) => {
                std::slice::from_ref(var)
            }
            Declared::Pattern(_, vars, _) => vars,
            Declared::Synonym(function) => std::slice::from_ref(&function.var),
        }
    }
}

type Signatures<'a> = FxHashMap<VarId, (Name, &'a ast::Type<'a>)>;

/// Which variables each binding mentions among those of its own list.
#[derive(Default)]
pub struct Uses {
    /// The depth of the list that binds each variable, for the lists that are being read.
    depths: FxHashMap<VarId, usize>,
    /// At each depth, what the present binding has mentioned so far.
    mentioned: Vec<Vec<VarId>>,
}

impl Uses {
    /// Whether the present top-level binding has mentioned `var`.
    pub fn has_mentioned(&self, var: VarId) -> bool {
        self.mentioned.first().is_some_and(|vars| vars.contains(&var))
    }

    pub fn note(&mut self, var: VarId) {
        if let Some(&depth) = self.depths.get(&var) {
            self.mentioned[depth].push(var);
        }
    }
}

impl Resolver<'_> {
    pub fn top_bindings<'a>(
        &mut self,
        declarations: &[Declaration<'a>],
        synonyms: Vec<SynonymFunction<'a>>,
    ) -> Vec<Group> {
        if let Some(Declaration::Implicit(name, _)) = declarations.iter().find(|it| is_implicit(it)) {
            self.error_at(name.span, "an implicit parameter can be bound only by `let` or `where`");
        }
        self.bindings(declarations, synonyms, true)
    }

    /// Their variables stay in scope.
    pub fn local_bindings(&mut self, declarations: &[Declaration]) -> Vec<Group> {
        match declarations {
            [] => Vec::new(),
            _ if declarations.iter().any(is_implicit) => vec![self.implicit_bindings(declarations)],
            _ => self.bindings(declarations, Vec::new(), false),
        }
    }

    fn implicit_bindings(&mut self, declarations: &[Declaration]) -> Group {
        let (mut bindings, mut places) = (Vec::new(), FxHashMap::default());
        for declaration in declarations {
            let Declaration::Implicit(name, value) = *declaration else { continue };
            if let Some(other) = places.insert(name.text, name.span) {
                self.defined_twice(name, other);
            } else if !declarations.iter().all(is_implicit) {
                self.error_at(name.span, "implicit parameters need a `let` or `where` to themselves");
            }
            bindings.push(Binding::Implicit(name.text, self.expression(value)));
        }
        Group { is_recursive: false, parts: vec![bindings] }
    }

    fn bindings<'a>(
        &mut self,
        declarations: &[Declaration<'a>],
        synonyms: Vec<SynonymFunction<'a>>,
        is_top: bool,
    ) -> Vec<Group> {
        let mut binders = self.binders(is_top);
        let mut declared: Vec<_> =
            definitions(declarations).into_iter().map(|it| self.declare(it, &mut binders)).collect();
        if !self.has(Extension::MonomorphismRestriction) {
            declared = declared.into_iter().flat_map(|it| self.split_binding(it, &mut binders)).collect();
        }
        let signatures = self.signatures_and_fixities(declarations, &binders);
        let complete = signatures.iter().filter(|(_, (_, ty))| !self.is_partial(ty));
        let mut signed: FxHashSet<VarId> = complete.map(|(&var, _)| var).collect();
        signed.extend(synonyms.iter().filter(|it| it.signature.is_some()).map(|it| it.var));
        binders.vars.extend(synonyms.iter().map(|it| it.var));
        declared.extend(synonyms.into_iter().map(Declared::Synonym));
        let vars = declared
            .iter()
            .enumerate()
            .flat_map(|(index, it)| it.vars().iter().map(move |&var| (var, index)));
        let owners: FxHashMap<VarId, usize> = vars.collect();

        let depth = self.uses.mentioned.len();
        self.uses.depths.extend(binders.vars.iter().map(|&var| (var, depth)));
        let (mut bindings, mut uses) = (Vec::new(), Vec::new());
        for binding in declared {
            self.uses.mentioned.push(Vec::new());
            bindings.push(Some(self.binding(binding, &signatures, is_top)));
            uses.extend(self.uses.mentioned.pop());
        }
        for var in &binders.vars {
            self.uses.depths.remove(var);
        }
        into_groups(bindings, &uses, &owners, &signed)
    }

    fn declare<'a>(&mut self, definition: Definition<'a>, binders: &mut Binders) -> Declared<'a> {
        match definition {
            Definition::Function(name, clauses)
                if let Some(first) = self.neighbour(name, binders).filter(|&var| binders.has(var))
                    && !clauses[0].patterns.is_empty() =>
            {
                let error =
                    Diagnostic::error(format!("`{name}` is defined twice")).at(name.span, "again here");
                let error = error.at(self.program().vars[first].span, "first here");
                self.error(error.help("the clauses of one function must stand together"));
                Declared::Function(first, name, clauses)
            }
            Definition::Function(name, clauses) => {
                Declared::Function(self.bind(name, binders), name, clauses)
            }
            Definition::Pattern(clause) => {
                let before = binders.vars.len();
                (binders.is_early, binders.has_uses) = (true, false);
                let pattern = self.binding_pattern(clause, binders);
                if binders.is_top && matches!(pattern.kind, PatternKind::Bang(_)) {
                    self.error_at(pattern.span, "a top-level binding cannot be strict");
                }
                Declared::Pattern(
                    (!binders.has_uses).then_some(pattern),
                    binders.vars[before..].to_vec(),
                    clause,
                )
            }
        }
    }

    /// Makes each variable of a lazy pattern a function of its own, which can take dictionaries.
    fn split_binding<'a>(&mut self, declared: Declared<'a>, binders: &mut Binders) -> Vec<Declared<'a>> {
        let Declared::Pattern(
            Some(Pattern {
                kind: PatternKind::Con(..) | PatternKind::List(_) | PatternKind::Record(..), ..
            }),
            ref vars,
            clause,
        ) = declared
        else {
            return vec![declared];
        };
        let kind = if binders.is_top { VarKind::Top } else { VarKind::Local };
        let whole = self.new_var(crate::resolver::plain_name("whole".into(), clause.span), kind);
        binders.vars.push(whole);
        vars.iter()
            .map(|&var| Declared::Part(var, whole, clause))
            .chain([Declared::Whole(whole, clause)])
            .collect()
    }

    fn part_of_binding(&mut self, var: VarId, whole: VarId, clause: &ast::Clause) -> Expr {
        let (name, span) = (self.program().vars[var].name, clause.span);
        self.uses.note(whole);
        self.scoped(|this| {
            let pattern = this.pattern(&clause.patterns[0], &mut this.binders(false));
            let patterns = vec![Pattern { kind: PatternKind::Lazy(Box::new(pattern)), span }];
            let body = Expr::var(this.locals.get(name).expect("the pattern binds it"), span).into();
            Expr {
                kind: ExprKind::Case(Box::new(Expr::var(whole, span)), vec![Clause { patterns, body, span }]),
                span,
            }
        })
    }

    fn binding_pattern(&mut self, clause: &ast::Clause, binders: &mut Binders) -> Pattern {
        match binders.is_top {
            true => self.pattern(&clause.patterns[0], binders),
            false => self.whole_pattern(&clause.patterns[0], binders),
        }
    }

    /// The variable of this name that is defined at the same level as `binders`.
    fn neighbour(&self, name: Name, binders: &Binders) -> Option<VarId> {
        match binders.is_top {
            true => self
                .own(Namespace::Value, name.text)
                .and_then(|it| if let Entity::Var(var) = it { Some(var) } else { None }),
            false => self.locals.get(name.text).filter(|&var| binders.has(var)),
        }
    }

    fn signatures_and_fixities<'a>(
        &mut self,
        declarations: &[Declaration<'a>],
        binders: &Binders,
    ) -> Signatures<'a> {
        let mut signatures = Signatures::default();
        for declaration in declarations {
            match *declaration {
                Declaration::Fixity(fixity, names) => {
                    for &name in names.iter().filter(|name| !(name.is_capital && binders.is_top)) {
                        let entity = self.neighbour(name, binders).map(Entity::Var);
                        if entity.is_some()
                            || !binders.is_top
                            || self.own(Namespace::Type, name.text).is_none()
                        {
                            self.declare_fixity(name, entity, fixity);
                        }
                    }
                }
                Declaration::Signature(names, ty) => {
                    for &name in names {
                        let Some(var) = self.neighbour(name, binders).filter(|&var| binders.has(var)) else {
                            self.lonely_signature(name, &binders.vars);
                            continue;
                        };
                        if let Some((first, _)) = signatures.insert(var, (name, ty)) {
                            self.repeated(format!("`{name}` has two signatures"), name.span, first.span);
                        }
                    }
                }
                _ => {}
            }
        }
        signatures
    }

    pub fn lonely_signature(&mut self, name: Name, defined: &[VarId]) {
        let defined = if self.all.has_many_errors() { &[] } else { defined };
        let defined = defined.iter().map(|&var| self.program().vars[var].name);
        let error = Diagnostic::error(format!("`{name}` has a signature, but no definition beside it"));
        self.error(with_guess(error.at(name.span, ""), name.text, defined));
        self.reported.insert((Symbol::EMPTY, name.text));
    }

    fn binding(&mut self, declared: Declared, signatures: &Signatures, is_top: bool) -> Binding {
        let signature = |var| signatures.get(&var).map(|it| it.1);
        match declared {
            Declared::Whole(var, clause @ &ast::Clause { span, .. }) => {
                let clauses = vec![Clause { patterns: Vec::new(), body: self.body(clause), span }];
                Binding::Function(Function { var, signature: None, clauses, span })
            }
            Declared::Part(var, whole, clause @ &ast::Clause { span, .. }) => {
                let clauses = vec![Clause {
                    patterns: Vec::new(),
                    body: self.part_of_binding(var, whole, clause).into(),
                    span,
                }];
                Binding::Function(Function {
                    var,
                    signature: signature(var).map(|ty| self.signature(ty)),
                    clauses,
                    span,
                })
            }
            Declared::Synonym(function) => Binding::Function(self.synonym_function(function)),
            Declared::Function(var, name, clauses) => {
                let mut function = self.function(var, name, signature(var), &clauses);
                function.signature = function.signature.or_else(|| self.all.boots.signatures.remove(&var));
                let is_strict = !is_top && self.extensions.has(Extension::Strict);
                if !is_strict || !clauses[0].patterns.is_empty() || is_overloaded(&function.signature) {
                    return Binding::Function(function);
                }
                let pattern = Pattern { kind: PatternKind::Var(var), span: name.span }.banged();
                let body = function.clauses.swap_remove(0).body;
                Binding::Pattern(PatternBinding {
                    pattern,
                    vars: vec![(var, function.signature)],
                    body,
                    span: function.span,
                })
            }
            Declared::Pattern(pattern, vars, clause) => {
                let pattern = pattern.unwrap_or_else(|| {
                    let mut binders = self.binders(is_top);
                    binders.again = Some(vars.clone());
                    self.binding_pattern(clause, &mut binders)
                });
                let mut vars: Vec<_> =
                    vars.into_iter().map(|var| (var, signature(var).map(|ty| self.signature(ty)))).collect();
                let (body, span) =
                    (self.scoped(|this| this.pattern_body(&pattern, &vars, signatures, clause)), clause.span);
                let var = match (&pattern.kind, pattern.banged_var()) {
                    (&PatternKind::Var(var), _) => var,
                    (_, Some(var)) if is_overloaded(&vars[0].1) => var,
                    _ => return Binding::Pattern(PatternBinding { pattern, vars, body, span }),
                };
                let clauses = vec![Clause { patterns: Vec::new(), body, span }];
                Binding::Function(Function { var, signature: vars.swap_remove(0).1, clauses, span })
            }
        }
    }

    /// `!x = e` is no pattern binding to GHC, so the variables of its signature scope over it.
    fn pattern_body(
        &mut self,
        pattern: &Pattern,
        vars: &[(VarId, Option<Scheme>)],
        signatures: &Signatures,
        clause: &ast::Clause,
    ) -> Body {
        if let (Some(var), [(_, Some(scheme))]) = (pattern.banged_var(), vars) {
            self.enter_signature(signatures[&var].1, scheme);
        }
        self.body(clause)
    }

    pub fn function(
        &mut self,
        var: VarId,
        name: Name,
        written: Option<&ast::Type>,
        clauses: &[&ast::Clause],
    ) -> Function {
        let first = clauses[0];
        if let Some(odd) = clauses.iter().find(|clause| clause.patterns.len() != first.patterns.len()) {
            let count = |clause: &ast::Clause| format!("this has {}", clause.patterns.len());
            let head = |clause: &ast::Clause| {
                let end = clause.patterns.last().map_or(clause.span.start + 1, |last| last.span.end);
                hoc_source::Span { end, ..clause.span }
            };
            let error =
                Diagnostic::error(format!("the clauses of `{name}` have different numbers of parameters"));
            self.error(error.at(head(odd), count(odd)).at(head(first), count(first)));
        }
        for clause in clauses {
            self.check_infix_definition(var, name, clause);
        }
        let signature = written.map(|ty| self.signature(ty));
        let span = first.span.to(clauses[clauses.len() - 1].span);
        let clauses = self.scoped(|this| {
            written
                .zip(signature.as_ref())
                .inspect(|(written, scheme)| this.enter_signature(written, scheme));
            clauses.iter().map(|clause| this.clause(clause)).collect()
        });
        Function { var, signature, clauses, span }
    }
}

fn is_implicit(declaration: &Declaration) -> bool {
    matches!(declaration, Declaration::Implicit(..))
}

/// The strongly connected components of a graph, each in the order of the source.
pub fn components(edges: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let found = hoc_fixpoint::components(edges.len(), |node| edges[node].iter().copied());
    let mut sorted = Vec::from_iter(found.iter().map(<[usize]>::to_vec));
    for members in &mut sorted {
        members.sort_unstable();
    }
    sorted
}

/// Such a variable is a function of its dictionaries, which a bang has no need to evaluate.
fn is_overloaded(signature: &Option<Scheme>) -> bool {
    signature.as_ref().is_some_and(|scheme| !scheme.context.is_empty())
}

/// Sorts bindings, given the variables that each uses and the binding that each variable belongs to.
fn into_groups(
    mut bindings: Vec<Option<Binding>>,
    uses: &[Vec<VarId>],
    owners: &FxHashMap<VarId, usize>,
    signed: &FxHashSet<VarId>,
) -> Vec<Group> {
    let edges: Vec<Vec<usize>> =
        uses.iter().map(|vars| vars.iter().map(|var| owners[var]).collect()).collect();
    let group = |members: Vec<usize>| {
        let unsigned_uses = |&member: &usize| {
            let unsigned = uses[member].iter().filter(|var| !signed.contains(var));
            unsigned.filter_map(|var| members.binary_search(&owners[var]).ok()).collect()
        };
        let parts = components(&members.iter().map(unsigned_uses).collect::<Vec<_>>());
        let take =
            |part: Vec<usize>| part.into_iter().filter_map(|index| bindings[members[index]].take()).collect();
        let is_recursive = members.len() > 1 || edges[members[0]].contains(&members[0]);
        Group { is_recursive, parts: parts.into_iter().map(take).collect() }
    };
    components(&edges).into_iter().map(group).collect()
}
