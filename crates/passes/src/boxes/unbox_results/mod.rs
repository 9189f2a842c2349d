//! Returns the fields of a number, product or small sum in registers, in place of the constructor.
//!
//!     fun step(..) = ... return con Pair(a, b)      ==>   return a, b
//!     fun find(..) = ... return con Just(x)         ==>   return 1, x
//!
//! Each caller builds the constructor again, and `simplify` cancels that against the case on it. Thunks and
//! closures get a wrapper, which is one more such caller.

mod choose;
mod layout;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use hoc_kernel::{
    Arm, Atom, Block, Builder, Case, Con, ConId, Context, Exit, Fun, FunId, Op, Pattern, Program, Rep, Stmt,
    Var, VarInfo,
};

use crate::edit::{Wrappers, atoms, take_body, take_exit};
use crate::facts::{Classes, Entries};
use crate::rewrite::{Rewrite, Tidying};
use layout::Layout;

pub const PASS: Rewrite = Rewrite { name: "unbox-results", tidying: Tidying::Needed, run };

/// For each result of a function, its new layout if it has one. It is empty where none has.
type Plan = Vec<Option<Layout>>;

fn run(program: &mut Program, context: &mut Context) -> bool {
    let classes = context.facts::<Classes>(program);
    let chosen = choose::results(program, &classes, &context.facts::<Entries>(program), context);
    if !chosen.values().any(|results| results.contains(&true)) {
        return false;
    }
    let (mut plans, mut wrappers) = (SecondaryMap::<FunId, Plan>::new(), Wrappers::default());
    for id in program.funs.keys().filter(|&id| chosen[id].contains(&true)) {
        for (position, &is_chosen) in chosen[id].iter().enumerate() {
            plans[id].push(if is_chosen {
                Layout::of(program, &classes, classes.of_result(id, position))
            } else {
                None
            });
        }
        wrappers.add(program, id);
        let origin = program.funs[id].origin;
        context.applied(origin.span, || format!("`{}` returns its result unboxed", origin.name));
    }
    wrappers.redirect_globals(program);
    for (id, fun) in &mut program.funs {
        let mut body = take_body(fun);
        wrappers.redirect_constants(&mut body);
        body.for_each_op_mut(&mut |_, op| wrappers.redirect_allocation(op));
        fun.results = spread(&plans[id], &fun.results);
        let mut writer = Writer { cons: &program.cons, plans: &plans, fun, id };
        body.for_each_block_mut(&mut |block| writer.block(block));
        fun.body = body;
    }
    true
}

fn spread(plan: &Plan, reps: &[Rep]) -> Vec<Rep> {
    let mut spread = Vec::new();
    for (position, &rep) in reps.iter().enumerate() {
        match plan.get(position) {
            Some(Some(layout)) => spread.extend(&layout.reps),
            _ => spread.push(rep),
        }
    }
    spread
}

struct Writer<'a> {
    cons: &'a PrimaryMap<ConId, Con>,
    plans: &'a SecondaryMap<FunId, Plan>,
    fun: &'a mut Fun,
    id: FunId,
}

impl Writer<'_> {
    fn fresh(&mut self, reps: &[Rep], like: VarInfo) -> Vec<Var> {
        reps.iter().map(|&rep| self.fun.vars.push(VarInfo { rep, ..like })).collect()
    }

    /// Whether `callee` spreads the same results as this function, so that a tail call can stay one.
    fn agrees_with(&self, callee: FunId) -> bool {
        self.plans[callee].iter().map(Option::is_some).eq(self.plans[self.id].iter().map(Option::is_some))
    }

    fn block(&mut self, block: &mut Block) {
        let own = &self.plans[self.id];
        let stays_tail_call =
            matches!(block.tail_call(), Some(Op::Call(callee, _)) if self.agrees_with(*callee));
        let tail_call = block.stmts.pop_if(|_| stays_tail_call && !own.is_empty());
        let mut code = Builder::default();
        for stmt in std::mem::take(&mut block.stmts) {
            match stmt {
                Stmt::Let(vars, call @ Op::Call(callee, _)) if !self.plans[callee].is_empty() => {
                    self.call(&mut code, &vars, call, &self.plans[callee])
                }
                other => code.push(other),
            }
        }
        let mut exit = take_exit(block);
        if let Some(Stmt::Let(vars, call)) = tail_call {
            let reps = Vec::from_iter(vars.iter().map(|&var| self.fun.vars[var].rep));
            let results = self.fresh(&spread(own, &reps), self.fun.vars[vars[0]]);
            code.push(Stmt::Let(results[..].into(), call));
            exit = Exit::Return(atoms(&results));
        } else if let Exit::Return(results) = &mut exit
            && !own.is_empty()
        {
            for (result, layout) in std::mem::take(results).into_iter().zip(own) {
                match layout {
                    Some(layout) => results.extend(self.take_apart(&mut code, result, layout)),
                    None => results.push(result),
                }
            }
        }
        *block = code.finish(exit);
    }

    /// Calls a function that spreads its results, and binds `vars` to them as they were.
    fn call(&mut self, code: &mut Builder, vars: &[Var], call: Op, plan: &Plan) {
        let mut parts: Vec<Vec<Var>> = Vec::new();
        for (&var, layout) in vars.iter().zip(plan) {
            parts.push(match layout {
                Some(layout) => self.fresh(&layout.reps, self.fun.vars[var]),
                None => vec![var],
            });
        }
        code.push(Stmt::Let(parts.concat().into(), call));
        for ((&var, layout), parts) in vars.iter().zip(plan).zip(parts) {
            if let Some(layout) = layout {
                self.put_together(code, var, layout, &parts);
            }
        }
    }

    fn put_together(&mut self, code: &mut Builder, var: Var, layout: &Layout, parts: &[Var]) {
        if let [con] = layout.cons[..] {
            code.bind(var, Op::Con(con, atoms(parts)));
            return;
        }
        let (join, mut start) = (self.fun.new_join(), 1);
        let mut case = Case { scrutinee: parts[0].into(), arms: Vec::new(), default: None };
        for (&con, tag) in layout.cons.iter().zip(0..) {
            let fields = atoms(&parts[start..][..self.cons[con].fields.len()]);
            start += fields.len();
            let mut arm = Builder::default();
            let value = match fields[..] {
                [] => Atom::Con(con),
                _ => arm.bind(self.fun.vars.push(self.fun.vars[var]), Op::Con(con, fields)),
            };
            let body = arm.finish(Exit::Jump(join, vec![value]));
            case.arms.push(Arm { pattern: Pattern::Int(tag), fields: Vec::new(), body });
        }
        code.merge(Exit::Case(Box::new(case)).into(), join, vec![var]);
    }

    fn take_apart(&mut self, code: &mut Builder, value: Atom, layout: &Layout) -> Vec<Atom> {
        let like = VarInfo { rep: Rep::Value, name: Default::default(), span: self.fun.origin.span };
        let parts = self.fresh(&layout.reps, like);
        let results = atoms(&parts);
        if let [con] = layout.cons[..] {
            code.unpack(value, con, parts);
            return results;
        }
        let (join, mut start) = (self.fun.new_join(), 1);
        let mut case = Case { scrutinee: value, arms: Vec::new(), default: None };
        for (&con, tag) in layout.cons.iter().zip(0..) {
            let (fields, mut args) = (self.fresh(&self.cons[con].fields, like), layout.blanks.clone());
            args[0] = Atom::Int(tag);
            args.splice(start..start + fields.len(), atoms(&fields));
            start += fields.len();
            case.arms.push(Arm { pattern: Pattern::Con(con), fields, body: Exit::Jump(join, args).into() });
        }
        code.merge(Exit::Case(Box::new(case)).into(), join, parts);
        results
    }
}
