//! Changes the parameters of functions and loops, and every place that supplies them.
//!
//! The function keeps its number and becomes the *worker*. A thunk or closure that cannot supply the
//! new parameters on the spot gets a *wrapper*, with the old ones, that converts them and calls it.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use hoc_kernel::{
    Arm, Atom, Block, Builder, ConId, Exit, Fun, FunId, Op, Pattern, Program, Rep, Span, Stmt, Var, VarInfo,
};

use crate::measure::pinned_funs;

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

pub fn reshape(program: &mut Program, changes: &Changes) {
    let by_position = |(id, fun): (FunId, &Fun)| {
        let plan: Vec<Change> = fun.params.iter().map(|&param| changes[id][param]).collect();
        plan.iter().any(|&change| change != Change::Keep).then_some(plan)
    };
    let plans: PrimaryMap<FunId, _> = program.funs.iter().map(by_position).collect();
    let pinned = pinned_funs(program);
    let mut wrappers: SecondaryMap<FunId, Option<FunId>> = SecondaryMap::new();
    for (id, _) in plans.iter().filter(|(_, plan)| plan.is_some()) {
        let wrapper = forwarder(&program.funs[id], id);
        wrappers[id] = Some(program.funs.push(wrapper));
    }
    let sites = Sites { plans, wrappers, is_pinned: &|fun| pinned.contains(fun) };

    for id in program.funs.keys() {
        let placeholder = Fun::new(program.funs[id].origin, Vec::new());
        let mut fun = std::mem::replace(&mut program.funs[id], placeholder);
        sites.rewrite(program, &mut fun, &changes[id]);
        program.funs[id] = fun;
    }
    for global in program.globals.values_mut() {
        sites.use_wrappers(&mut global.init);
    }
    program.main = sites.wrappers[program.main].unwrap_or(program.main);
}

/// A function like `fun` that only calls it.
pub fn forwarder(fun: &Fun, id: FunId) -> Fun {
    let mut wrapper = Fun::new(fun.origin, fun.results.clone());
    wrapper.params = fun.params.iter().map(|&param| wrapper.vars.push(fun.vars[param])).collect();
    wrapper.body = forwarding_call(&mut wrapper.vars, &wrapper.params, &fun.results, id, fun.origin.span);
    wrapper
}

/// A tail call of `callee` on `params`.
pub fn forwarding_call(
    vars: &mut PrimaryMap<Var, VarInfo>,
    params: &[Var],
    results: &[Rep],
    callee: FunId,
    span: Span,
) -> Block {
    let results: Vec<Var> =
        results.iter().map(|&rep| vars.push(VarInfo { rep, name: Default::default(), span })).collect();
    let operand = |&var: &Var| if vars[var].rep == Rep::Token { Atom::Token } else { var.into() };
    let call = Stmt::Let(results[..].into(), Op::Call(callee, params.iter().map(operand).collect()));
    Block { stmts: vec![call], exit: Exit::Return(results.iter().map(operand).collect()) }
}

/// Makes the function atoms and closure patterns of `body` name the wrappers.
pub fn redirect_constants(body: &mut Block, wrappers: &SecondaryMap<FunId, Option<FunId>>) {
    body.for_each_atom_mut(&mut |atom| redirect(atom, wrappers));
    body.for_each_block_mut(&mut |block| {
        let Exit::Case(case) = &mut block.exit else { return };
        for Arm { pattern, .. } in &mut case.arms {
            if let Pattern::Closure(fun) = pattern {
                *fun = wrappers[*fun].unwrap_or(*fun);
            }
        }
    });
}

pub fn redirect(atom: &mut Atom, wrappers: &SecondaryMap<FunId, Option<FunId>>) {
    if let Atom::Fun(fun) = atom {
        *fun = wrappers[*fun].unwrap_or(*fun);
    }
}

struct Sites<'a> {
    plans: PrimaryMap<FunId, Option<Vec<Change>>>,
    wrappers: SecondaryMap<FunId, Option<FunId>>,
    is_pinned: &'a dyn Fn(FunId) -> bool,
}

impl Sites<'_> {
    fn plan(&self, fun: FunId) -> Option<&[Change]> {
        self.plans.get(fun)?.as_deref()
    }

    fn use_wrappers(&self, op: &mut Op) {
        op.operands_mut().for_each(|atom| redirect(atom, &self.wrappers));
        if let Op::Thunk(fun, _) | Op::Closure(fun, _) = op {
            *fun = self.wrappers[*fun].unwrap_or(*fun);
        }
    }

    fn rewrite(&self, program: &Program, fun: &mut Fun, changes: &SecondaryMap<Var, Change>) {
        let mut body = std::mem::replace(&mut fun.body, Exit::Unreachable.into());
        redirect_constants(&mut body, &self.wrappers);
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
            let mut exit = std::mem::replace(&mut block.exit, Exit::Unreachable);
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
                let on_the_spot = match op {
                    Op::Closure(fun, held) => {
                        !(self.is_pinned)(*fun)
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
                    Op::Thunk(fun, _) | Op::Closure(fun, _) => *fun = self.wrappers[*fun].unwrap_or(*fun),
                    _ => {}
                }
            }
            Stmt::Rec(group) => {
                for (_, op) in group {
                    if let Op::Thunk(fun, _) | Op::Closure(fun, _) = op {
                        *fun = self.wrappers[*fun].unwrap_or(*fun);
                    }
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

    fn supply(&mut self, code: &mut Builder, plan: &[Change], args: &[Atom]) -> Vec<Atom> {
        let mut supplied = Vec::with_capacity(args.len());
        for (change, &arg) in plan.iter().zip(args) {
            let nameless = VarInfo { rep: Rep::Value, name: Default::default(), span: self.fun.origin.span };
            let info = arg.as_var().map_or(nameless, |var| self.fun.vars[var]);
            match *change {
                Change::Drop => {}
                Change::Evaluate if self.is_lazy(arg) => {
                    supplied.push(
                        code.bind(self.fun.vars.push(VarInfo { rep: Rep::Value, ..info }), Op::Eval(arg)),
                    );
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
                    body.stmts.insert(
                        0,
                        Stmt::bind(param, Op::Con(con, fields.iter().map(|&f| f.into()).collect())),
                    );
                    params.extend(fields);
                }
            }
        }
    }
}
