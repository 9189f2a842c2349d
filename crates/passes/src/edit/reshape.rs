//! Changes the parameters of functions and loops, and every place that supplies them.
//!
//!     fun f(p) = ...   with `p` unpacked   ==>   fun f(a, b) = let p = con Pair(a, b) in ...
//!     call f(q)                            ==>   match Pair(a, b) = q; call f(a, b)
//!
//! The function keeps its number and becomes the *worker*. A thunk or closure that cannot supply the
//! new parameters on the spot gets a *wrapper*, with the old ones, that converts them and calls it.

use cranelift_entity::{EntityRef, EntitySet, PrimaryMap, SecondaryMap};
use hoc_kernel::{Atom, Block, Builder, ConId, Exit, Fun, FunId, Op, Program, Rep, Stmt, Var, VarInfo};

use super::{Wrappers, atoms, take_body, take_exit};
use crate::facts::pinned_funs;

/// What becomes of a parameter.
#[derive(Clone, Copy, PartialEq, Eq, Default, Debug)]
pub enum Change {
    #[default]
    Keep,
    /// Nothing uses it any more, once the other changes are made.
    Drop,
    /// Whoever supplies it evaluates it.
    Evaluate,
    /// It is a `Value` of this constructor, and its fields are passed in its place.
    Unpack(ConId),
}

/// The change to each parameter of a function or join point, by function and variable.
pub type Changes = SecondaryMap<FunId, SecondaryMap<Var, Change>>;

/// True if there was any change to make.
pub fn reshape(program: &mut Program, changes: &Changes) -> bool {
    if changes.values().flat_map(|own| own.values()).all(|&change| change == Change::Keep) {
        return false;
    }
    let mut sites =
        Sites { plans: PrimaryMap::new(), wrappers: Wrappers::default(), pinned: pinned_funs(program) };
    for id in program.funs.keys() {
        let plan: Vec<Change> = program.funs[id].params.iter().map(|&param| changes[id][param]).collect();
        if plan.iter().all(|&change| change == Change::Keep) {
            sites.plans.push(None);
        } else {
            sites.plans.push(Some(plan));
            sites.wrappers.add(program, id);
        }
    }
    for id in program.funs.keys() {
        let placeholder = Fun::new(program.funs[id].origin, Vec::new());
        let mut fun = std::mem::replace(&mut program.funs[id], placeholder);
        sites.rewrite(program, &mut fun, &changes[id]);
        program.funs[id] = fun;
    }
    sites.wrappers.redirect_globals(program);
    true
}

struct Sites {
    /// The changes to the parameters of each function that has any, by position.
    plans: PrimaryMap<FunId, Option<Vec<Change>>>,
    wrappers: Wrappers,
    pinned: EntitySet<FunId>,
}

impl Sites {
    fn plan(&self, fun: FunId) -> Option<&[Change]> {
        self.plans.get(fun)?.as_deref()
    }

    fn rewrite(&self, program: &Program, fun: &mut Fun, changes: &SecondaryMap<Var, Change>) {
        let mut body = take_body(fun);
        self.wrappers.redirect_constants(&mut body);
        let mut join_plans = vec![Vec::new(); fun.join_count as usize];
        body.for_each_block(&mut |block| {
            for stmt in &block.stmts {
                if let Stmt::Join(join) = stmt {
                    join_plans[join.id.index()] = join.params.iter().map(|&param| changes[param]).collect();
                }
            }
        });
        let mut converter = Converter { program, fun, changes };
        body.for_each_block_mut(&mut |block| {
            let mut code = Builder::default();
            for stmt in std::mem::take(&mut block.stmts) {
                let stmt = self.statement(stmt, &mut converter, &mut code);
                code.push(stmt);
            }
            let mut exit = take_exit(block);
            if let Exit::Jump(join, args) = &mut exit {
                *args = converter.supply(&mut code, &join_plans[join.index()], args);
            }
            *block = code.finish(exit);
        });
        let mut params = std::mem::take(&mut converter.fun.params);
        converter.receive(&mut params, &mut body);
        (fun.params, fun.body) = (params, body);
    }

    fn statement(&self, mut stmt: Stmt, converter: &mut Converter<'_>, code: &mut Builder) -> Stmt {
        match &mut stmt {
            Stmt::Let(_, op) => {
                let Some(plan) = op.callee().and_then(|callee| self.plan(callee)) else { return stmt };
                // To evaluate for a thunk or closure that may never run could fail where the program did not.
                let on_the_spot = match op {
                    Op::Closure(fun, held) => {
                        !self.pinned.contains(*fun)
                            && plan[held.len()..].iter().all(|&change| change == Change::Keep)
                            && converter.needs_no_work(plan, held)
                    }
                    Op::Thunk(_, args) => converter.needs_no_work(plan, args),
                    _ => true,
                };
                match op {
                    Op::Call(_, args) | Op::Thunk(_, args) | Op::Closure(_, args) if on_the_spot => {
                        *args = converter.supply(code, plan, args)
                    }
                    _ => self.wrappers.redirect_allocation(op),
                }
            }
            // The operands may be members of the group, which do not exist yet and cannot be converted.
            Stmt::Rec(group) => {
                for (_, op) in group {
                    self.wrappers.redirect_allocation(op);
                }
            }
            Stmt::Join(join) => converter.receive(&mut join.params, &mut join.body),
        }
        stmt
    }
}

/// Writes the two ends of a change, in one function.
struct Converter<'a> {
    program: &'a Program,
    fun: &'a mut Fun,
    changes: &'a SecondaryMap<Var, Change>,
}

impl Converter<'_> {
    fn is_lazy(&self, atom: Atom) -> bool {
        self.program.rep(self.fun, atom) == Rep::Lazy
            && atom.as_var().is_none_or(|var| self.changes[var] != Change::Evaluate)
    }

    /// Whether the arguments convert with no evaluation, and without making an object larger.
    fn needs_no_work(&self, plan: &[Change], args: &[Atom]) -> bool {
        plan.iter().zip(args).all(|(change, &arg)| match change {
            Change::Evaluate => !self.is_lazy(arg),
            Change::Unpack(con) => self.program.cons[*con].fields.len() <= 1,
            Change::Keep | Change::Drop => true,
        })
    }

    /// The caller's end: writes the conversion of `args`, and gives the new arguments.
    fn supply(&mut self, code: &mut Builder, plan: &[Change], args: &[Atom]) -> Vec<Atom> {
        let mut supplied = Vec::with_capacity(args.len());
        for (change, &arg) in plan.iter().zip(args) {
            let nameless = VarInfo { rep: Rep::Value, name: Default::default(), span: self.fun.origin.span };
            let info = arg.as_var().map_or(nameless, |var| self.fun.vars[var]);
            match *change {
                Change::Drop => {}
                Change::Evaluate if self.is_lazy(arg) => {
                    let value = self.fun.vars.push(VarInfo { rep: Rep::Value, ..info });
                    supplied.push(code.bind(value, Op::Eval(arg)));
                }
                Change::Keep | Change::Evaluate => supplied.push(arg),
                Change::Unpack(con) => {
                    let fields = self.fields(con, info);
                    supplied.extend(fields.iter().map(|&field| Atom::Var(field)));
                    code.unpack(arg, con, fields);
                }
            }
        }
        supplied
    }

    fn fields(&mut self, con: ConId, info: VarInfo) -> Vec<Var> {
        self.program.cons[con].fields.iter().map(|&rep| self.fun.vars.push(VarInfo { rep, ..info })).collect()
    }

    /// The callee's end: changes `params`, and rebuilds at the start of `body` what was unpacked.
    fn receive(&mut self, params: &mut Vec<Var>, body: &mut Block) {
        for param in std::mem::take(params) {
            match self.changes[param] {
                Change::Drop => {}
                Change::Keep => params.push(param),
                Change::Evaluate => {
                    self.fun.vars[param].rep = Rep::Value;
                    params.push(param);
                }
                Change::Unpack(con) => {
                    let fields = self.fields(con, self.fun.vars[param]);
                    body.stmts.insert(0, Stmt::bind(param, Op::Con(con, atoms(&fields))));
                    params.extend(fields);
                }
            }
        }
    }
}
