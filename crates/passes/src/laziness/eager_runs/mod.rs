//! Lets the producer of a list that is certain to be consumed build a run of cells at a time, with no thunks between.
//!
//!     fun map(xs) = ... con Cons(y, thunk map(rest))
//!     ==>  fun map'(xs, fuel) = ... con Cons(y, if fuel = 0 then thunk map'(rest, 15) else call map'(rest, fuel - 1))
//!
//! The list domain says which lists are consumed: see [`Spines`]. No work is wasted, since every cell is needed. A stream
//! stays a stream, since a run is short and its elements are small: see [`producers`].
//!
//! A list that is bound by `rec` is left alone. Its producer may read the cells that it has just made, and would find
//! the first of them still under way.

mod producers;

use hoc_kernel::{
    Arm, Atom, Block, Builder, Case, Context, Exit, Fun, FunId, Op, Pattern, Prim, Program, Rep, Stmt, Var,
};
use hoc_strictness::{Audit, Certificate, Options, Spines};
use rustc_hash::FxHashSet;

use crate::edit::{Copier, atoms, take_body, take_exit};
use crate::facts::{Classes, Halves};
use crate::rewrite::{Rewrite, Tidying};
use producers::Producers;

pub const PASS: Rewrite = Rewrite { name: "eager-runs", tidying: Tidying::CanWait, run };

/// How many cells may follow the first of a run. The processor predicts about this many returns.
const FUEL: i64 = 15;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Copy {
    /// Has the producer's own parameters, and starts a run.
    Starts,
    /// Takes the fuel as well.
    Continues,
}

fn run(program: &mut Program, context: &mut Context) -> bool {
    let options = context.setting::<Options>();
    if !options.uses_graphs {
        return false;
    }
    let producers =
        Producers::of(program, &context.facts::<Classes>(program), &context.facts::<Halves>(program));
    if producers.funs.is_empty() {
        return false;
    }
    let mut finder =
        Finder { program, producers: &producers, spines: Spines::new(program, &producers.tails, &options) };
    let (mut copier, mut redirected) = (Copier::new(program), Vec::new());
    for (id, fun) in program.funs.iter().filter(|(_, fun)| !fails_at_once(fun)) {
        let (consumed, doubtful) = finder.sort_lists(id, false);
        for label in doubtful {
            context.missed(fun.vars[label].span, || {
                "this list is built a cell at a time: it is not certain that all of it is needed".into()
            });
        }
        if consumed.is_empty() {
            continue;
        }
        for &label in &consumed {
            context.applied(fun.vars[label].span, || {
                "all of this list is needed, so its cells are built in runs, without thunks".into()
            });
        }
        let mut fun = fun.clone();
        Writer { producers: &producers, copier: &mut copier, id, consumed, fuel: None }.function(&mut fun);
        redirected.push((id, fun));
    }
    copier.write(program, |copier, id, &kind, copy| match kind {
        Copy::Starts => start_run(copy, order(copier, id, Copy::Continues)),
        Copy::Continues => {
            let (consumed, fuel) =
                (finder.sort_lists(id, true).0, copy.temporary(Rep::Int, copy.origin.span));
            copy.params.push(fuel);
            Writer { producers: &producers, copier, id, consumed, fuel: Some(fuel) }.function(copy);
        }
    });
    if options.certify
        && let Err(rejection) = Certificate::of_spines(&finder.spines).check(program)
    {
        context.memory::<Audit>().rejection.get_or_insert(rejection);
    }
    drop(finder);
    for (id, fun) in redirected {
        program.funs[id] = fun;
    }
    copier.install(program)
}

fn fails_at_once(fun: &Fun) -> bool {
    fun.body.exit == Exit::Unreachable
}

fn order(copier: &mut Copier<Copy>, id: FunId, kind: Copy) -> FunId {
    copier.order(id, kind, |_| true).expect("no copy is refused")
}

fn start_run(fun: &mut Fun, continues: FunId) {
    let (result, mut args) = (fun.temporary(Rep::Value, fun.origin.span), atoms(&fun.params));
    args.push(Atom::Int(FUEL));
    fun.body = Block {
        stmts: vec![Stmt::bind(result, Op::Call(continues, args))],
        exit: Exit::Return(vec![result.into()]),
    };
}

struct Finder<'a> {
    program: &'a Program,
    producers: &'a Producers,
    spines: Spines<'a>,
}

impl Finder<'_> {
    /// The labels in `id` of the producers' calls and thunks whose lists are needed to the end, and of the others.
    fn sort_lists(&mut self, id: FunId, result_is_consumed: bool) -> (FxHashSet<Var>, Vec<Var>) {
        let (mut consumed, mut doubtful) = (FxHashSet::default(), Vec::new());
        self.program.funs[id].body.for_each_block(&mut |block| {
            for stmt in block.stmts.iter().filter(|_| block.exit != Exit::Unreachable) {
                if let Stmt::Let(vars, Op::Call(callee, _) | Op::Thunk(callee, _)) = stmt
                    && self.producers.funs.contains(*callee)
                {
                    if self.spines.is_consumed(id, vars[0], result_is_consumed) {
                        consumed.insert(vars[0]);
                    } else if !self.producers.funs.contains(id) {
                        doubtful.push(vars[0]);
                    }
                }
            }
        });
        (consumed, doubtful)
    }
}

/// Makes the consumed lists of one function come in runs.
struct Writer<'a> {
    producers: &'a Producers,
    copier: &'a mut Copier<Copy>,
    id: FunId,
    consumed: FxHashSet<Var>,
    /// Present if the function is itself in the middle of a run.
    fuel: Option<Var>,
}

impl Writer<'_> {
    fn function(&mut self, fun: &mut Fun) {
        let mut body = take_body(fun);
        body.for_each_block_mut(&mut |block| {
            let tail_index = block.tail_call().map(|_| block.stmts.len() - 1);
            let mut code = Builder::default();
            for (index, stmt) in std::mem::take(&mut block.stmts).into_iter().enumerate() {
                match stmt {
                    Stmt::Let(vars, op) if self.consumed.contains(&vars[0]) => {
                        self.list(&mut code, fun, vars[0], op, Some(index) == tail_index)
                    }
                    other => code.push(other),
                }
            }
            *block = code.finish(take_exit(block));
        });
        fun.body = body;
    }

    fn list(&mut self, code: &mut Builder, fun: &mut Fun, label: Var, mut op: Op, is_tail_call: bool) {
        let (Op::Call(producer, args) | Op::Thunk(producer, args)) = &mut op else { return };
        match self.fuel {
            Some(fuel) if is_tail_call => {
                *producer = order(self.copier, *producer, Copy::Continues);
                args.push(fuel.into());
            }
            Some(fuel) if self.producers.early_tails[self.id].contains(label) => {
                return self.tail(code, fun, label, *producer, args, fuel);
            }
            _ => *producer = order(self.copier, *producer, Copy::Starts),
        }
        code.bind(label, op);
    }

    /// Binds `label` to the rest of this run, or with no fuel left to a thunk for the next.
    fn tail(
        &mut self,
        code: &mut Builder,
        fun: &mut Fun,
        label: Var,
        producer: FunId,
        args: &[Atom],
        fuel: Var,
    ) {
        let (join, span) = (fun.new_join(), fun.vars[label].span);
        let (mut later, mut now) = (Builder::default(), Builder::default());
        let thunk = Op::Thunk(order(self.copier, producer, Copy::Starts), args.to_vec());
        let thunk = later.bind(fun.temporary(Rep::Lazy, span), thunk);
        let left =
            now.bind(fun.temporary(Rep::Int, span), Op::Prim(Prim::IntAdd, vec![fuel.into(), Atom::Int(-1)]));
        let call = Op::Call(order(self.copier, producer, Copy::Continues), [args, &[left]].concat());
        let cells = now.bind(fun.temporary(Rep::Value, span), call);
        let spent = Arm {
            pattern: Pattern::Int(0),
            fields: Vec::new(),
            body: later.finish(Exit::Jump(join, vec![thunk])),
        };
        let default = Some(now.finish(Exit::Jump(join, vec![cells])));
        let choice = Exit::Case(Box::new(Case { scrutinee: fuel.into(), arms: vec![spent], default }));
        code.merge(choice.into(), join, vec![label]);
    }
}
