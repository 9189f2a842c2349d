//! Walks the blocks of a kernel function.

use std::borrow::Cow;

use cranelift_codegen::ir::{InstBuilder, Value};
use hoc_abi::Routine;
use hoc_abi::address::THUNK_COUNTER;
use hoc_abi::control::ALARM;
use hoc_kernel::{
    Arm, Atom, Block, Case, ConId, Exit, Fun, FunId, Join, JoinId, Op, Pattern, Prim, Rep, Stmt, Var,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Callee, TRUSTED, machine_type};
use super::frame::{CROWDED, Edge, Header, own_thunk};
use super::{Emitter, Values};
use crate::layout::Layout;
use crate::liveness::{Liveness, label, ops};
use crate::plan::Unit;
use crate::reach::{Item, Reach};

impl Emitter<'_> {
    /// Ends the unit with the body of a function. Takes a value for each parameter that is not a token.
    pub fn body(&mut self, id: FunId, args: &[Value]) {
        let fun = &*without_self_calls(id, &self.program.funs[id]);
        let (liveness, reach) = (Liveness::new(fun), Reach::new(&self.plan.mentions, id, fun));
        let (edges, headers) = Default::default();
        let mut walker = Walker { out: self, fun, liveness, reach, edges, headers };
        walker.bind(&fun.params, args);
        if walker.out.plan.has_hook && makes_call(fun) {
            walker.out.reach = walker.out.plan.mentions.relevant(Item::Fun(id));
            walker.out.poll_on(ALARM);
        }
        walker.block(&fun.body);
        self.written.nodes = walker.reach.nodes;
    }
}

fn without_self_calls(id: FunId, original: &Fun) -> Cow<'_, Fun> {
    let mut fun = Cow::Borrowed(original);
    let mut calls_itself = false;
    original.body.for_each_block(&mut |block| calls_itself |= block.tail_call_of(id).is_some());
    if calls_itself {
        fun.to_mut().make_loop(id);
    }
    fun
}

/// The last instruction of a block, if the block returns exactly what that gives.
fn returned_op<'a>(fun: &Fun, block: &'a Block) -> Option<&'a Op> {
    let (Some(Stmt::Let(vars, op)), Exit::Return(atoms)) = (block.stmts.last(), &block.exit) else {
        return None;
    };
    let operand = |&var: &Var| if fun.vars[var].rep == Rep::Token { Atom::Token } else { var.into() };
    vars.iter().map(operand).eq(atoms.iter().copied()).then_some(op)
}

struct Walker<'w, 'a> {
    out: &'w mut Emitter<'a>,
    fun: &'w Fun,
    liveness: Liveness,
    reach: Reach,
    /// The jumps to each join point whose body is yet to be written.
    edges: FxHashMap<JoinId, Vec<Edge>>,
    headers: FxHashMap<JoinId, Header>,
}

impl Walker<'_, '_> {
    fn bind(&mut self, vars: &[Var], values: &[Value]) {
        let sized = vars.iter().filter(|&&var| self.fun.vars[var].rep != Rep::Token);
        for (&var, &value) in sized.zip(values).filter(|&(&var, _)| self.liveness.uses[var] > 0) {
            self.out.define(var, self.fun.vars[var].rep, value);
        }
    }

    fn atom(&mut self, atom: Atom) -> Option<Value> {
        Some(match atom {
            Atom::Token => return None,
            Atom::Var(var) => self.out.variable(var),
            Atom::Float(bits) => self.out.ins().f64const(f64::from_bits(bits)),
            constant => self.out.word(self.out.plan.statics.word(self.out.program, constant)),
        })
    }

    fn atoms(&mut self, atoms: impl IntoIterator<Item = Atom>) -> Values {
        atoms.into_iter().filter_map(|atom| self.atom(atom)).collect()
    }

    fn block(&mut self, block: &Block) {
        let tail = returned_op(self.fun, block).filter(|op| is_call(op) || matches!(op, Op::Eval(_)));
        let unboxing =
            unboxing(block).filter(|&(_, pointer, _)| !self.is_value(pointer) && pointer.as_var().is_some());
        let count = block.stmts.len() - usize::from(tail.is_some() || unboxing.is_some());
        (0..count).for_each(|index| self.stmt(&block.stmts[index], &block.stmts[index + 1..]));
        match (tail, unboxing) {
            (Some(op), _) => self.tail(op),
            (_, Some((boxed, pointer, arm))) => self.eval_and_unbox(boxed, pointer, arm),
            _ => self.exit(&block.exit),
        }
        for stmt in block.stmts.iter().rev() {
            if let Stmt::Join(join) = stmt {
                self.join(join);
            }
        }
    }

    fn tail(&mut self, op: &Op) {
        let mut args = self.atoms(op.operands());
        match op {
            Op::Eval(atom) if self.is_value(*atom) => self.out.finish(&args),
            Op::Eval(_) => self.out.finish_with_eval(args[0]),
            _ => {
                let callee = self.callee(op, &mut args);
                self.out.finish_with_call(callee, &args);
            }
        }
    }

    fn eval_and_unbox(&mut self, boxed: Var, pointer: Atom, arm: &Arm) {
        let pointer = self.atoms([pointer])[0];
        self.out.state.keep(&self.liveness.after[boxed]);
        self.out.reach = self.reach.around[boxed][1];
        let values = self.out.eval_int(pointer, self.liveness.uses[boxed] > 1);
        self.bind(&[arm.fields[0], boxed], &values);
        self.block(&arm.body);
    }

    fn is_value(&self, atom: Atom) -> bool {
        self.out.program.rep(self.fun, atom) == Rep::Value
    }

    fn callee(&mut self, op: &Op, args: &mut [Value]) -> Callee {
        match op {
            Op::Call(fun, _) => Callee::Unit(Unit::Direct(*fun)),
            Op::Apply(_, atoms) => self.out.prepare_apply(args, atoms.last() == Some(&Atom::Token)),
            Op::Prim(Prim::KeepAlive, _) => Callee::Unit(Unit::KeepAlive),
            _ => Callee::Unit(Unit::Catch),
        }
    }

    fn stmt(&mut self, stmt: &Stmt, following: &[Stmt]) {
        let Some(label) = label(stmt) else { return };
        let [before, after] = self.reach.around[label];
        // Boxing an `Int` needs no call once the heap is checked, so a check that is due anyway comes first.
        let is_boxing = |stmt: &Stmt| matches!(stmt, Stmt::Let(_, Op::Con(ConId::INT, _)));
        let next = std::iter::once(stmt).chain(following).take(LOOKAHEAD).find(|stmt| !is_boxing(stmt));
        if !self.out.state.may_allocate
            && next.is_some_and(|next| matches!(next, Stmt::Rec(_)) || ops(next).any(needs_heap))
        {
            let mut live = self.liveness.after[label].clone();
            ops(stmt).flat_map(Op::operands).filter_map(Atom::as_var).for_each(|var| live.insert(var));
            self.out.state.keep(&live);
            self.out.reach = before;
            self.out.check_heap();
        }
        self.out.reach = after;
        match stmt {
            Stmt::Let(vars, op) if needs_heap(op) && op.operands().nth(CROWDED).is_some() => {
                let pointer = self.allocate_in_steps(op);
                self.out.state.keep(&self.liveness.after[label]);
                self.bind(vars, &[pointer]);
            }
            Stmt::Let(vars, op) => {
                let args = self.atoms(op.operands());
                self.out.state.keep(&self.liveness.after[label]);
                let results = self.op(op, args);
                self.bind(vars, &results);
            }
            Stmt::Rec(group) => self.rec(group),
            Stmt::Join(_) => {}
        }
    }

    fn op(&mut self, op: &Op, mut args: Values) -> Values {
        let result = match op {
            _ if is_call(op) => {
                let callee = self.callee(op, &mut args);
                return self.out.call(callee, &args);
            }
            Op::Prim(prim, _) => return self.out.prim(*prim, &args).into_iter().collect(),
            Op::Eval(atom) if self.is_value(*atom) => args[0],
            Op::Eval(atom) => {
                self.out.eval_expecting(args[0], atom.as_var().and_then(|var| self.fun.expected[var]))
            }
            Op::Con(ConId::INT, _) if self.out.state.may_allocate => self.out.box_int_in_place(args[0]),
            Op::Con(ConId::INT, _) => self.out.tag_or_call(args[0], Routine::BoxInt),
            Op::Closure(fun, given) if given.is_empty() => return self.atoms([Atom::Fun(*fun)]),
            _ => {
                let layout = self.layout(op);
                self.out.allocate(&layout, &args)
            }
        };
        smallvec::smallvec![result]
    }

    /// Stores each field of a large object as soon as it is fetched, so that few need registers at once.
    fn allocate_in_steps(&mut self, op: &Op) -> Value {
        let layout = self.layout(op);
        let (room, pointer) = self.out.reserve(&layout);
        self.out.fill(room, &layout, &[]);
        for (&index, atom) in layout.indices.iter().zip(op.operands()) {
            if let (Some(index), Some(content)) = (index, self.atom(atom)) {
                self.out.fill_word(room, index, content);
                self.out.relieve_registers();
            }
        }
        pointer
    }

    /// The layout of an object that is about to be made.
    fn layout(&mut self, op: &Op) -> Layout {
        if let Op::Thunk(..) = op {
            self.out.count(THUNK_COUNTER);
        }
        Layout::of_allocation(self.out.program, op)
    }

    fn rec(&mut self, group: &[(Var, Op)]) {
        for (var, op) in group.iter().filter(|(_, op)| !needs_heap(op)) {
            let args = self.atoms(op.operands());
            let value = self.op(op, args);
            self.bind(&[*var], &value);
        }
        let mut unfilled = Vec::new();
        for (var, op) in group.iter().filter(|(_, op)| needs_heap(op)) {
            let layout = self.layout(op);
            let (room, pointer) = self.out.reserve(&layout);
            self.bind(&[*var], &[pointer]);
            unfilled.push((room, layout, op));
        }
        for (room, layout, op) in unfilled {
            let fields = self.atoms(op.operands());
            self.out.fill(room, &layout, &fields);
        }
    }

    fn exit(&mut self, exit: &Exit) {
        let args = self.atoms(exit.operands().iter().copied());
        match exit {
            Exit::Return(_) => self.out.finish(&args),
            Exit::Jump(join, _) => match self.headers.get(join) {
                Some(header) => self.out.repeat(header, &args),
                None => {
                    self.out.state.keep(&self.liveness.joins[*join]);
                    self.edges.entry(*join).or_default().push(self.out.edge(&args));
                }
            },
            Exit::Case(case) => self.case(case, args[0]),
            Exit::Unreachable => self.out.unreachable(),
        }
    }

    fn case(&mut self, case: &Case, value: Value) {
        if let ([arm], None) = (&case.arms[..], &case.default) {
            return self.arm(arm, value);
        }
        self.out.commit_heap();
        // Numbers that only jump to the same place, or return the same, share their code.
        let (mut blocks, mut shared) = (Vec::new(), FxHashMap::default());
        for (position, branch) in case.branches().enumerate() {
            let mut new_block = || if fails(branch) { self.out.cold_block() } else { self.out.block() };
            blocks.push(match case.arms.get(position).and_then(bare_exit) {
                Some(exit) => *shared.entry(exit).or_insert_with(new_block),
                None => new_block(),
            });
        }
        let default = blocks.get(case.arms.len()).copied();
        self.out.dispatch(value, case, &blocks, default);
        let state = self.out.state.clone();
        for (arm, &block) in case.arms.iter().zip(&blocks) {
            if bare_exit(arm).is_none_or(|exit| shared.remove(&exit).is_some()) {
                self.out.resume(block, state.clone());
                self.arm(arm, value);
            }
        }
        if let (Some(body), Some(block)) = (&case.default, default) {
            self.out.resume(block, state);
            self.block(body);
        }
    }

    fn arm(&mut self, arm: &Arm, value: Value) {
        let program = self.out.program;
        let layout = match arm.pattern {
            _ if !arm.fields.iter().any(|&field| self.liveness.uses[field] > 0) => None,
            Pattern::Int(_) => None,
            Pattern::Con(ConId::INT) => {
                let number = self.out.unbox_int(value);
                self.bind(&arm.fields, &[number]);
                None
            }
            Pattern::Con(con) => Some(Layout::of_con(program, con)),
            Pattern::Closure(fun) => Some(Layout::of_closure(program, fun, arm.fields.len())),
        };
        for (&field, offset) in arm.fields.iter().zip(layout.iter().flat_map(Layout::offsets)) {
            if let (true, Some(kind), Some(offset)) =
                (self.liveness.uses[field] > 0, machine_type(self.fun.vars[field].rep), offset)
            {
                let content = self.out.ins().load(kind, TRUSTED, value, offset);
                self.bind(&[field], &[content]);
            }
        }
        self.block(&arm.body);
    }

    fn join(&mut self, join: &Join) {
        let Some(edges) = self.edges.remove(&join.id) else { return };
        let mut params = self.out.merge(edges);
        if join.is_loop {
            let (used, calls) = self.survey_loop(join);
            let (header, fresh) =
                self.out.enter_loop(&params, |var| !calls && (used.contains(&var) || var == own_thunk()));
            self.headers.insert(join.id, header);
            params = fresh;
        }
        self.bind(&join.params, &params);
        if join.is_loop && self.out.plan.has_hook {
            self.out.reach = self.reach.joins[join.id];
            self.out.poll_on(ALARM);
        }
        self.block(&join.body);
    }

    /// The variables that a loop uses on its way round, and whether it makes a call on that way.
    fn survey_loop(&self, join: &Join) -> (FxHashSet<Var>, bool) {
        let (mut used, mut calls) = (FxHashSet::default(), false);
        join.body.for_each_block(&mut |block| {
            used.extend(block.exit.operands().iter().filter_map(|atom| atom.as_var()));
            let repeats =
                |stmt: &&Stmt| label(stmt).is_some_and(|label| self.liveness.after[label].repeats(join.id));
            for op in block.stmts.iter().filter(repeats).flat_map(ops) {
                used.extend(op.operands().filter_map(Atom::as_var));
                calls |= is_call(op);
            }
        });
        (used, calls)
    }
}

/// How many statements are searched for an allocation that a boxed `Int` goes into.
const LOOKAHEAD: usize = 8;

/// The parts of `let boxed = eval pointer; match Int(_) = boxed`, if the block ends so.
fn unboxing(block: &Block) -> Option<(Var, Atom, &Arm)> {
    let (Some(Stmt::Let(vars, Op::Eval(pointer))), Exit::Case(case)) = (block.stmts.last(), &block.exit)
    else {
        return None;
    };
    let arm = case.arms.first().filter(|arm| arm.pattern == Pattern::Con(ConId::INT))?;
    (case.scrutinee == vars[0].into()).then_some((vars[0], *pointer, arm))
}

/// Where the arm for a number jumps, if it does not return, and with what, if it does nothing else.
fn bare_exit(arm: &Arm) -> Option<(Option<JoinId>, &[Atom])> {
    match (arm.pattern, &arm.body.stmts[..], &arm.body.exit) {
        (Pattern::Int(_), [], Exit::Jump(join, args)) => Some((Some(*join), args)),
        (Pattern::Int(_), [], Exit::Return(results)) => Some((None, results)),
        _ => None,
    }
}

fn is_call(op: &Op) -> bool {
    matches!(op, Op::Call(..) | Op::Apply(..) | Op::Prim(Prim::Catch | Prim::KeepAlive, _))
}

fn makes_call(fun: &Fun) -> bool {
    let mut found = false;
    fun.body.for_each_op(&mut |_, op| found |= is_call(op));
    found
}

fn needs_heap(op: &Op) -> bool {
    match op {
        Op::Con(con, _) => *con != ConId::INT,
        Op::Closure(_, given) => !given.is_empty(),
        Op::Thunk(..) | Op::Prim(Prim::RefNew | Prim::SoftNew | Prim::WordRefNew | Prim::ContextNew, _) => {
            true
        }
        _ => false,
    }
}

/// Whether a branch is sure to end in an exception.
fn fails(block: &Block) -> bool {
    block.exit == Exit::Unreachable
}
