//! Rewrites each instruction, exit and global for the places that are spread.

use cranelift_entity::SecondaryMap;
use hoc_kernel::{
    Arm, Atom, Block, Builder, Case, Exit, FunId, Join, JoinId, Op, Pattern, Program, Span, Stmt, Var,
    VarInfo,
};

use super::forms::{Form, Forms, Variant};
use super::places::{Places, aliased};
use super::values::Writer;
use crate::edit::{atoms, take_body};
use crate::facts::join_params;

/// The parameters that each join point had.
type Joins<'a> = SecondaryMap<JoinId, &'a [Var]>;

pub fn program(program: &mut Program, places: &Places, forms: &Forms) {
    let writer = |id: FunId| {
        let mut fun = program.funs[id].clone();
        take_body(&mut fun);
        Writer { program, places, forms, id, fun, parts: SecondaryMap::new(), span: Span::NONE }
    };
    let funs = Vec::from_iter(program.funs.keys().map(|id| writer(id).function()));
    // All operands of a global are constants, so nothing is written but the allocation itself.
    let (mut constants, mut inits) = (writer(program.main), Vec::new());
    for (id, global) in &program.globals {
        inits.push(constants.operands(&mut Builder::default(), places.classes.of_global(id), &global.init));
    }
    program.funs = funs.into_iter().collect();
    for (global, init) in program.globals.values_mut().zip(inits) {
        global.init = init;
    }
}

impl Writer<'_> {
    fn function(mut self) -> hoc_kernel::Fun {
        let (old, numbering) = (&self.program.funs[self.id], &self.places.classes.numbering);
        self.fun.params = self.bind(&old.params);
        self.fun.results.clear();
        for (position, &rep) in old.results.iter().enumerate() {
            let form = self.spread_form(numbering.result(self.id, position));
            self.fun.results.extend(form.map_or(vec![rep], Form::reps));
        }
        self.fun.body = self.block(Builder::default(), &old.body, &join_params(old));
        self.fun
    }

    /// The variables that are bound in place of `vars`.
    fn bind(&mut self, vars: &[Var]) -> Vec<Var> {
        let mut bound = Vec::new();
        for &var in vars {
            let Some(form) = self.spread_form(self.place(var)) else {
                bound.push(var);
                continue;
            };
            let info = self.fun.vars[var];
            let parts = Vec::from_iter(
                form.reps().into_iter().map(|rep| self.fun.vars.push(VarInfo { rep, ..info })),
            );
            self.parts[var] = atoms(&parts);
            bound.extend(parts);
        }
        bound
    }

    /// Writes `block` after what `code` holds.
    fn block(&mut self, mut code: Builder, block: &Block, joins: &Joins) -> Block {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, op) => self.instruction(&mut code, vars, op),
                Stmt::Rec(group) => {
                    let mut members = Vec::new();
                    for (var, op) in group {
                        members.push((
                            *var,
                            self.operands(&mut code, self.places.class_of[self.place(*var)], op),
                        ));
                    }
                    code.push(Stmt::Rec(members));
                }
                Stmt::Join(join) => {
                    let params = self.bind(&join.params);
                    let body = self.block(Builder::default(), &join.body, joins);
                    code.push(Stmt::Join(Join { id: join.id, is_loop: join.is_loop, params, body }));
                }
            }
        }
        let mut given = Vec::new();
        let exit = match &block.exit {
            Exit::Return(results) => {
                for (position, &result) in results.iter().enumerate() {
                    let place = self.places.classes.numbering.result(self.id, position);
                    given.extend(self.supply(&mut code, result, place));
                }
                Exit::Return(given)
            }
            Exit::Jump(join, args) => {
                for (&arg, &param) in args.iter().zip(joins[*join]) {
                    given.extend(self.supply(&mut code, arg, self.place(param)));
                }
                Exit::Jump(*join, given)
            }
            Exit::Case(case) => return self.case(code, case, joins),
            Exit::Unreachable => Exit::Unreachable,
        };
        code.finish(exit)
    }

    fn instruction(&mut self, code: &mut Builder, vars: &[Var], op: &Op) {
        let (label, place) = (vars[0], self.place(vars[0]));
        self.span = self.fun.vars[label].span;
        match (self.spread_form(place), op) {
            (Some(form), Op::Con(con, fields)) => self.parts[label] = self.build(code, form, *con, fields),
            (Some(form), Op::Eval(Atom::Con(con))) => self.parts[label] = self.build(code, form, *con, &[]),
            (Some(_), _) if let Some(same) = aliased(op) => self.parts[label] = self.parts[same].clone(),
            (_, Op::Call(callee, _)) => self.call(code, vars, *callee, op),
            _ => {
                let op = self.operands(code, self.places.class_of[place], op);
                let bound = self.bind(vars);
                code.push(Stmt::Let(bound.into(), op));
            }
        }
    }

    /// A result that is spread is put in an object here, if its variable is not.
    fn call(&mut self, code: &mut Builder, vars: &[Var], callee: FunId, op: &Op) {
        let op = self.operands(code, self.places.class_of[self.place(vars[0])], op);
        let (mut bound, mut kept) = (Vec::new(), Vec::new());
        for (position, &var) in vars.iter().enumerate() {
            match self.spread_form(self.places.classes.numbering.result(callee, position)) {
                Some(form) if !self.forms.is_spread[self.place(var)] => {
                    let parts = self.fresh(&form.reps());
                    kept.push((var, form, atoms(&parts)));
                    bound.extend(parts);
                }
                _ => bound.extend(self.bind(&[var])),
            }
        }
        code.push(Stmt::Let(bound.into(), op));
        for (var, form, value) in kept {
            self.close(code, var, form, &value);
        }
    }

    /// `op` with its new operands. What it builds is of `class`, and stays an object.
    fn operands(&mut self, code: &mut Builder, class: usize, op: &Op) -> Op {
        if let Op::Con(con, fields) = op
            && let Some((variant, _)) = self.forms.of_class.get(&class).and_then(|form| form.variant(*con))
        {
            return Op::Con(variant.new, self.contents(code, variant, fields));
        }
        let mut new = op.clone();
        match &mut new {
            Op::Con(_, args) | Op::Call(_, args) | Op::Thunk(_, args) | Op::Closure(_, args) => {
                for (position, arg) in std::mem::take(args).into_iter().enumerate() {
                    match self.places.destination(self.program, class, op, position) {
                        Some(place) => args.extend(self.supply(code, arg, place)),
                        None => args.push(self.boxed(arg)),
                    }
                }
            }
            Op::Eval(atom) => *atom = self.renamed(class, self.boxed(*atom)),
            Op::Apply(..) | Op::Prim(..) => {
                for atom in new.operands_mut() {
                    *atom = self.boxed(*atom);
                }
            }
        }
        new
    }

    fn case(&mut self, mut code: Builder, case: &Case, joins: &Joins) -> Block {
        let class = self.places.classes.of_atom(self.id, case.scrutinee);
        let form = class.and_then(|class| self.forms.of_class.get(&class));
        let value = match case.scrutinee {
            Atom::Var(var) if self.forms.is_spread[self.place(var)] => Some(self.parts[var].clone()),
            _ => None,
        };
        let mut arms = Vec::new();
        for arm in &case.arms {
            match (form, arm.pattern) {
                // A constructor that the class never builds never comes.
                (Some(form), Pattern::Con(con)) => {
                    if let Some(variant) = form.variant(con) {
                        arms.push(self.arm(arm, form, variant, value.as_deref(), joins));
                    }
                }
                _ => {
                    let body = self.block(Builder::default(), &arm.body, joins);
                    arms.push(Arm { pattern: arm.pattern, fields: arm.fields.clone(), body });
                }
            }
        }
        let is_complete = form.is_some_and(|form| form.variants.len() == arms.len());
        let default = case.default.as_ref().filter(|_| !is_complete);
        let default = default.map(|body| self.block(Builder::default(), body, joins));
        if arms.is_empty() && default.is_none() {
            return code.finish(Exit::Unreachable);
        }
        let scrutinee = match (form, value) {
            (Some(form), Some(value)) => self.some_tags(&mut code, value[0], 0..form.own_bits, form.tag_bits),
            _ => self.boxed(case.scrutinee),
        };
        code.finish(Exit::Case(Box::new(Case { scrutinee, arms, default })))
    }

    /// An arm for a variant: of a spread `value`, or else of an object.
    fn arm(
        &mut self,
        arm: &Arm,
        form: &Form,
        (variant, tag): (&Variant, i64),
        value: Option<&[Atom]>,
        joins: &Joins,
    ) -> Arm {
        let mut code = Builder::default();
        let (pattern, fields, contents) = match value {
            Some(value) => (Pattern::Int(tag), Vec::new(), self.extract(&mut code, form, variant, value)),
            None if form.depth == 0 => {
                let body = self.block(code, &arm.body, joins);
                return Arm { pattern: arm.pattern, fields: arm.fields.clone(), body };
            }
            None => {
                let fields = self.fresh(&variant.reps());
                (Pattern::Con(variant.new), fields.clone(), atoms(&fields))
            }
        };
        for (&field, parts) in arm.fields.iter().zip(self.fields(&mut code, variant, &contents)) {
            self.parts[field] = parts;
        }
        Arm { pattern, fields, body: self.block(code, &arm.body, joins) }
    }
}
