//! Returns the fields of a number, product or small sum in registers, in place of the constructor.
//!
//!     fun step(..) = ... return con Pair(a, b)      ==>   return a, b
//!     fun find(..) = ... return con Just(x)         ==>   return 1, x
//!
//! Each caller builds the constructor again, and `simplify` cancels that against the case on it.

mod choose;

use cranelift_entity::{PrimaryMap, SecondaryMap};
use hoc_kernel::{
    Arm, Atom, Block, Builder, Case, ConId, Context, Exit, Fun, FunId, Global, Op, Pass, Pattern, Program,
    Rep, Stmt, Var, VarInfo,
};

use crate::classes::Classes;
use crate::measure::filler;
use crate::reshape::{forwarder, redirect, redirect_constants};

pub struct UnboxResults;

/// How a result is spread over several: a tag if there is a choice, and the fields of each constructor.
#[derive(Clone)]
struct Layout {
    cons: Vec<ConId>,
    /// What stands in each place while another constructor is returned.
    blanks: Vec<Atom>,
    reps: Vec<Rep>,
}

/// For each result of a function, its new layout if it has one.
type Plan = Vec<Option<Layout>>;

impl Pass for UnboxResults {
    fn name(&self) -> &str {
        "unbox-results"
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let classes = Classes::of(program);
        let chosen = choose::results(program, &classes);
        let mut plans: SecondaryMap<FunId, Plan> = SecondaryMap::new();
        let mut wrappers: SecondaryMap<FunId, Option<FunId>> = SecondaryMap::new();
        for id in program.funs.keys().filter(|&id| chosen[id].contains(&true)) {
            let class = |position| classes.of_node(classes.numbering.result(id, position));
            let layout = |(position, &is_chosen): (usize, &bool)| {
                is_chosen.then(|| Layout::of(program, &classes, class(position)))?
            };
            plans[id] = chosen[id].iter().enumerate().map(layout).collect();
            wrappers[id] = Some(program.funs.push(forwarder(&program.funs[id], id)));
            let origin = program.funs[id].origin;
            context.applied(origin.span, || format!("`{}` returns its result unboxed", origin.name));
        }

        let use_wrapper = |op: &mut Op| {
            if let Op::Thunk(fun, _) | Op::Closure(fun, _) = op {
                *fun = wrappers[*fun].unwrap_or(*fun);
            }
        };
        for global in program.globals.values_mut() {
            use_wrapper(&mut global.init);
            global.init.operands_mut().for_each(|atom| redirect(atom, &wrappers));
        }
        for (id, fun) in &mut program.funs {
            let mut body = std::mem::replace(&mut fun.body, Exit::Unreachable.into());
            redirect_constants(&mut body, &wrappers);
            body.for_each_op_mut(&mut |_, op| use_wrapper(op));
            fun.results = spread(&plans[id], &fun.results);
            let mut writer = Writer { cons: &program.cons, plans: &plans, fun, id };
            body.for_each_block_mut(&mut |block| writer.block(block));
            fun.body = body;
        }
        Ok(())
    }
}

fn spread(plan: &Plan, reps: &[Rep]) -> Vec<Rep> {
    let parts = |(position, &rep): (usize, &Rep)| match plan.get(position) {
        Some(Some(layout)) => layout.reps.clone(),
        _ => vec![rep],
    };
    reps.iter().enumerate().flat_map(parts).collect()
}

impl Layout {
    fn of(program: &mut Program, classes: &Classes, class: usize) -> Option<Layout> {
        let cons = program.datas[classes.data(class)?].cons.clone();
        let is_sum = cons.len() > 1;
        let (mut reps, mut blanks) =
            (Vec::from_iter(is_sum.then_some(Rep::Int)), Vec::from_iter(is_sum.then_some(Atom::Int(0))));
        for &con in &cons {
            reps.extend(&program.cons[con].fields);
            blanks.extend(blank_fields(program, classes, class, con, if is_sum { 3 } else { 0 }));
        }
        Some(Layout { cons, blanks, reps })
    }
}

/// Constants for the fields of `con`. Down to `depth` they are of the type that the fields really have,
/// so that a later round can unbox those in turn.
fn blank_fields(
    program: &mut Program,
    classes: &Classes,
    class: usize,
    con: ConId,
    depth: usize,
) -> Vec<Atom> {
    let reps = program.cons[con].fields.clone();
    let blank = |(position, rep): (usize, Rep)| {
        let field = classes.of_field(class, con, position).filter(|_| depth > 0 && rep.is_pointer());
        let first = field.and_then(|field| {
            Some((
                field,
                *program.datas[classes.data(field)?]
                    .cons
                    .iter()
                    .min_by_key(|&&con| program.cons[con].fields.len())?,
            ))
        });
        match first {
            None => filler(rep),
            Some((_, ConId::INT)) => Atom::BoxedInt(0),
            Some((_, ConId::FLOAT)) => Atom::BoxedFloat(0),
            Some((_, con)) if program.cons[con].fields.is_empty() => Atom::Con(con),
            Some((field, con)) => {
                let init = Op::Con(con, blank_fields(program, classes, field, con, depth - 1));
                Atom::Global(program.globals.push(Global { name: "blank".into(), init }))
            }
        }
    };
    reps.into_iter().enumerate().map(blank).collect()
}

struct Writer<'a> {
    cons: &'a PrimaryMap<ConId, hoc_kernel::Con>,
    plans: &'a SecondaryMap<FunId, Plan>,
    fun: &'a mut Fun,
    id: FunId,
}

impl Writer<'_> {
    fn fresh(&mut self, reps: &[Rep], like: VarInfo) -> Vec<Var> {
        reps.iter().map(|&rep| self.fun.vars.push(VarInfo { rep, ..like })).collect()
    }

    fn block(&mut self, block: &mut Block) {
        let is_spread = |plan: &Plan| plan.iter().map(Option::is_some).collect::<Vec<_>>();
        let own = &self.plans[self.id];
        let stays_tail_call = matches!(block.tail_call(), Some(Op::Call(callee, _)) if is_spread(&self.plans[*callee]) == is_spread(own));
        let tail_call = block.stmts.pop_if(|_| stays_tail_call);
        let mut code = Builder::default();
        for stmt in std::mem::take(&mut block.stmts) {
            match stmt {
                Stmt::Let(vars, call @ Op::Call(callee, _)) if !self.plans[callee].is_empty() => {
                    self.call(&mut code, &vars, call, &self.plans[callee])
                }
                other => code.push(other),
            }
        }
        let exit = match (tail_call, std::mem::replace(&mut block.exit, Exit::Unreachable)) {
            (Some(Stmt::Let(vars, call)), _) if !own.is_empty() => {
                let results = self.fresh(
                    &spread(own, &Vec::from_iter(vars.iter().map(|&var| self.fun.vars[var].rep))),
                    self.fun.vars[vars[0]],
                );
                code.push(Stmt::Let(results[..].into(), call));
                Exit::Return(results.into_iter().map(Atom::Var).collect())
            }
            (_, Exit::Return(results)) if !own.is_empty() => {
                let parts = |(result, layout): (Atom, &Option<Layout>)| match layout {
                    Some(layout) => self.take_apart(&mut code, result, layout),
                    None => vec![result],
                };
                Exit::Return(results.into_iter().zip(own).flat_map(parts).collect())
            }
            (tail_call, exit) => {
                tail_call.into_iter().for_each(|stmt| code.push(stmt));
                exit
            }
        };
        *block = code.finish(exit);
    }

    fn call(&mut self, code: &mut Builder, vars: &[Var], call: Op, plan: &Plan) {
        let parts = |(&var, layout): (&Var, &Option<Layout>)| match layout {
            Some(layout) => self.fresh(&layout.reps, self.fun.vars[var]),
            None => vec![var],
        };
        let parts: Vec<Vec<Var>> = vars.iter().zip(plan).map(parts).collect();
        code.push(Stmt::Let(parts.concat().into(), call));
        for ((&var, layout), parts) in vars.iter().zip(plan).zip(parts) {
            if let Some(layout) = layout {
                self.put_together(code, var, layout, &parts);
            }
        }
    }

    fn put_together(&mut self, code: &mut Builder, var: Var, layout: &Layout, parts: &[Var]) {
        let mut parts = parts.iter().map(|&part| Atom::Var(part));
        if let [con] = layout.cons[..] {
            code.bind(var, Op::Con(con, parts.collect()));
            return;
        }
        let (join, tag) = (self.fun.new_join(), parts.next().expect("a sum has a tag"));
        let arm = |(&con, number): (&ConId, i64)| {
            let fields: Vec<Atom> = parts.by_ref().take(self.cons[con].fields.len()).collect();
            let mut arm = Builder::default();
            let value = match fields[..] {
                [] => Atom::Con(con),
                _ => arm.bind(self.fun.vars.push(self.fun.vars[var]), Op::Con(con, fields)),
            };
            Arm {
                pattern: Pattern::Int(number),
                fields: Vec::new(),
                body: arm.finish(Exit::Jump(join, vec![value])),
            }
        };
        let arms = layout.cons.iter().zip(0..).map(arm).collect();
        code.merge(
            Exit::Case(Box::new(Case { scrutinee: tag, arms, default: None })).into(),
            join,
            vec![var],
        );
    }

    fn take_apart(&mut self, code: &mut Builder, value: Atom, layout: &Layout) -> Vec<Atom> {
        let like = VarInfo { rep: Rep::Value, name: Default::default(), span: self.fun.origin.span };
        let parts = self.fresh(&layout.reps, like);
        let atoms = parts.iter().map(|&part| Atom::Var(part)).collect();
        if let [con] = layout.cons[..] {
            code.unpack(value, con, parts);
            return atoms;
        }
        let (join, mut start) = (self.fun.new_join(), 1);
        let arm = |(&con, number): (&ConId, i64)| {
            let (fields, mut args) = (self.fresh(&self.cons[con].fields, like), layout.blanks.clone());
            args[0] = Atom::Int(number);
            args.splice(start..start + fields.len(), fields.iter().map(|&field| Atom::Var(field)));
            start += fields.len();
            Arm { pattern: Pattern::Con(con), fields, body: Exit::Jump(join, args).into() }
        };
        let arms = layout.cons.iter().zip(0..).map(arm).collect();
        code.merge(Exit::Case(Box::new(Case { scrutinee: value, arms, default: None })).into(), join, parts);
        atoms
    }
}
