//! Finds the results that depend only on parameters, and writes the code that computes one by itself.
//!
//! A *slice* is a result with all that it is made from. It is safe to run wherever the result was needed, but
//! its thunk is built earlier, and `simplify` may start a thunk at once. So where a slice takes the fields
//! of one constructor among several, it tests again, and throws in the case that nobody will ask for.
//!
//! What a slice shares with the code left behind is done twice, so that has to be cheap.

use cranelift_entity::{EntitySet, SecondaryMap};
use hoc_kernel::{
    Arm, Atom, Block, Builder, Case, ConId, Effect, Exit, Fun, FunId, Op, Origin, OriginKind, Pattern, Prim,
    Program, Rep, Stmt, Var, VarInfo,
};

use crate::edit::{atoms, filler};
use crate::facts::{Classes, Purity, Question, Work, can_be_delayed, is_fallback_test, work};

/// In steps. Longer slices are data that is written out, and gain nothing.
const MAX_STEPS: usize = 200;

/// One way in which variables are bound.
#[derive(Clone, Copy)]
enum Step<'a> {
    Let(Var, &'a Op),
    Rec(&'a [(Var, Op)]),
    /// The fields of a value that has been found to have this constructor.
    Unpack(Atom, ConId, &'a [Var]),
}

impl<'a> Step<'a> {
    fn ops(self) -> Vec<&'a Op> {
        match self {
            Step::Let(_, op) => vec![op],
            Step::Rec(group) => group.iter().map(|(_, op)| op).collect(),
            Step::Unpack(..) => Vec::new(),
        }
    }

    fn operands(self) -> Vec<Var> {
        match self {
            Step::Unpack(value, ..) => Vec::from_iter(value.as_var()),
            _ => self.ops().into_iter().flat_map(Op::operands).filter_map(Atom::as_var).collect(),
        }
    }

    fn bound(self) -> Vec<Var> {
        match self {
            Step::Let(var, _) => vec![var],
            Step::Rec(group) => group.iter().map(|(var, _)| *var).collect(),
            Step::Unpack(.., fields) => fields.to_vec(),
        }
    }

    fn only_allocates(self) -> bool {
        !matches!(self, Step::Unpack(..)) && self.ops().iter().all(|op| op.is_allocation())
    }
}

pub struct Slice {
    pub root: Var,
    pub root_op: Op,
    /// Takes the parameters that it depends on, pointers as `Lazy`, and gives the value of `root`.
    pub code: Fun,
    pub is_pure: bool,
    pub is_costly: bool,
    pub is_stream: bool,
    /// The variables that only it uses.
    private: Vec<Var>,
}

/// What is known about one function.
pub struct Slicer<'a> {
    program: &'a Program,
    classes: &'a Classes,
    id: FunId,
    fun: &'a Fun,
    /// For each variable that depends only on the first 64 parameters: on which, as bits.
    params: SecondaryMap<Var, Option<u64>>,
    steps: Vec<Step<'a>>,
    binders: SecondaryMap<Var, Option<usize>>,
    uses: SecondaryMap<Var, u32>,
    tail_calls: EntitySet<Var>,
    candidates: Vec<Var>,
    taken: EntitySet<Var>,
}

impl<'a> Slicer<'a> {
    pub fn new(program: &'a Program, classes: &'a Classes, id: FunId) -> Slicer<'a> {
        let (params, steps, binders, uses, tail_calls, candidates, taken) = Default::default();
        let fun = &program.funs[id];
        let mut slicer =
            Slicer { program, classes, id, fun, params, steps, binders, uses, tail_calls, candidates, taken };
        for (position, &param) in fun.params.iter().enumerate().take(64) {
            slicer.params[param] = Some(1 << position);
        }
        slicer.block(&fun.body);
        if !slicer.candidates.is_empty() {
            fun.body.for_each_atom(&mut |atom| {
                if let Atom::Var(var) = atom {
                    slicer.uses[var] += 1;
                }
            });
        }
        slicer
    }

    fn block(&mut self, block: &'a Block) {
        // The way to an error is taken at most once.
        if block.exit == Exit::Unreachable {
            return;
        }
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, op) if vars.len() == 1 && is_movable(op) => {
                    if self.add(Step::Let(vars[0], op)) && self.computes(op) {
                        self.candidates.push(vars[0]);
                    }
                }
                Stmt::Let(..) => {}
                Stmt::Rec(group) if self.add(Step::Rec(group)) => {
                    self.candidates.extend(group.iter().map(|(var, _)| *var))
                }
                Stmt::Rec(_) => {}
                Stmt::Join(join) => self.block(&join.body),
            }
        }
        if let (Some(_), Some(Stmt::Let(vars, _))) = (block.tail_call(), block.stmts.last()) {
            self.tail_calls.insert(vars[0]);
        }
        let Exit::Case(case) = &block.exit else { return };
        for arm in &case.arms {
            if let Pattern::Con(con) = arm.pattern {
                self.add(Step::Unpack(case.scrutinee, con, &arm.fields));
            }
        }
        // What runs once a soft cell has let go was lifted before.
        for branch in case.branches().take(if is_fallback_test(block) { 1 } else { usize::MAX }) {
            self.block(branch);
        }
    }

    /// Whether `op` may do work, and a thunk could stand for it.
    fn computes(&self, op: &Op) -> bool {
        match op {
            Op::Call(callee, _) => can_be_delayed(&self.program.funs[*callee]),
            _ => matches!(op, Op::Thunk(..) | Op::Apply(..)),
        }
    }

    /// Notes a step. False if it depends on more than parameters.
    fn add(&mut self, step: Step<'a>) -> bool {
        let (bound, mut params) = (step.bound(), 0);
        for operand in step.operands().into_iter().filter(|operand| !bound.contains(operand)) {
            let Some(more) = self.params[operand] else { return false };
            params |= more;
        }
        for var in bound {
            self.params[var] = Some(params);
            self.binders[var] = Some(self.steps.len());
        }
        self.steps.push(step);
        true
    }

    /// The last result that has not been considered, and is not part of a slice that has been taken.
    pub fn next_candidate(&mut self) -> Option<Var> {
        std::iter::from_fn(|| self.candidates.pop()).find(|&var| !self.taken.contains(var))
    }

    /// The positions of the parameters that a candidate depends on.
    pub fn params_of(&self, root: Var) -> Vec<usize> {
        let bits = self.params[root].unwrap_or(0);
        (0..64).filter(|position| bits >> position & 1 == 1).collect()
    }

    pub fn is_tail_call(&self, root: Var) -> bool {
        self.tail_calls.contains(root)
    }

    pub fn take(&mut self, slice: &Slice) {
        self.taken.extend(slice.private.iter().copied());
    }

    /// Nothing if it shares costly work with other code. That is then a candidate of its own.
    pub fn slice(&self, root: Var, purity: &Purity) -> Option<Slice> {
        let steps = self.steps_for(root)?;
        // A step is private if it only allocates, and only private steps use it. Users come later.
        let (mut private, mut private_uses) = (Vec::new(), SecondaryMap::<Var, u32>::new());
        for &step in steps.iter().rev() {
            let (bound, operands) = (step.bound(), step.operands());
            let own_uses = |var: Var| operands.iter().filter(|&&operand| operand == var).count() as u32;
            let has_other_use =
                |&var: &Var| var != root && self.uses[var] > private_uses[var] + own_uses(var);
            if (bound.contains(&root) || step.only_allocates()) && !bound.iter().any(has_other_use) {
                for operand in operands {
                    private_uses[operand] += 1;
                }
                private.extend(bound);
            } else if bound.contains(&root) || self.work_of(&[step], Question::Repeating) == Work::Costly {
                return None;
            }
        }
        let work = self.work_of(&steps, Question::Keeping);
        let root_op = match *steps.last()? {
            Step::Let(_, op) => op.clone(),
            Step::Rec(group) => group.iter().find(|(var, _)| *var == root)?.1.clone(),
            Step::Unpack(..) => return None,
        };
        let code = self.write(root, &steps);
        let is_pure = steps.iter().all(|step| {
            step.bound().into_iter().zip(step.ops()).all(|(var, op)| purity.is_pure(self.id, var, op))
        });
        Some(Slice {
            root,
            root_op,
            code,
            is_pure,
            is_costly: work == Work::Costly,
            is_stream: work == Work::Stream,
            private,
        })
    }

    /// The steps that `root` is made from, in their order.
    fn steps_for(&self, root: Var) -> Option<Vec<Step<'a>>> {
        let (mut found, mut pending) = (Vec::new(), vec![root]);
        while let Some(var) = pending.pop() {
            if let Some(index) = self.binders[var].filter(|index| !found.contains(index)) {
                found.push(index);
                pending.extend(self.steps[index].operands());
            }
            if found.len() > MAX_STEPS {
                return None;
            }
        }
        found.sort_unstable();
        Some(found.into_iter().map(|index| self.steps[index]).collect())
    }

    fn work_of(&self, steps: &[Step], question: Question) -> Work {
        let mut funs = Vec::new();
        for step in steps {
            for op in step.ops() {
                match op {
                    _ if matches!(step, Step::Rec(_)) => return Work::Costly,
                    Op::Apply(..) => return Work::Costly,
                    Op::Call(callee, _) | Op::Thunk(callee, _) if question == Question::Repeating => {
                        funs.push(*callee)
                    }
                    _ if question == Question::Keeping => funs.extend(op.mentioned_funs()),
                    _ => {}
                }
            }
        }
        work(self.program, funs, question)
    }

    fn write(&self, root: Var, steps: &[Step]) -> Fun {
        let span = self.fun.vars[root].span;
        let origin = Origin { span, kind: OriginKind::Delayed, ..self.fun.origin };
        let mut writer =
            Writer { from: self.fun, to: Fun::new(origin, vec![Rep::Value]), copies: SecondaryMap::new() };
        let mut code = Builder::default();
        for position in self.params_of(root) {
            let (old, info) = (self.fun.params[position], self.fun.vars[self.fun.params[position]]);
            // A caller further out may hold it as a thunk.
            let param = if info.rep == Rep::Value {
                let param = writer.to.vars.push(VarInfo { rep: Rep::Lazy, ..info });
                code.bind(writer.var(old), Op::Eval(param.into()));
                param
            } else {
                writer.var(old)
            };
            writer.to.params.push(param);
        }
        for &step in steps {
            match step {
                Step::Let(var, op)
                    if var == root
                        && let Op::Thunk(callee, args) = writer.op(op) =>
                {
                    let result = code.bind(writer.to.temporary(Rep::Value, span), Op::Call(callee, args));
                    return Fun { body: code.finish(Exit::Return(vec![result])), ..writer.to };
                }
                Step::Let(var, op) => code.push(Stmt::bind(writer.var(var), writer.op(op))),
                Step::Rec(group) => code.push(Stmt::Rec(
                    group.iter().map(|(var, op)| (writer.var(*var), writer.op(op))).collect(),
                )),
                Step::Unpack(value, con, fields) => {
                    let class = self.classes.of_atom(self.id, value);
                    let is_certain =
                        class.and_then(|class| self.classes.product(self.program, class)) == Some(con);
                    let (value, fields) =
                        (writer.atom(value), fields.iter().map(|&field| writer.var(field)).collect());
                    if is_certain {
                        code.unpack(value, con, fields);
                    } else {
                        writer.unpack_or_throw(&mut code, value, con, fields);
                    }
                }
            }
        }
        let mut result = writer.atom(root.into());
        if self.fun.vars[root].rep == Rep::Lazy {
            result = code.bind(writer.to.temporary(Rep::Value, span), Op::Eval(result));
        }
        Fun { body: code.finish(Exit::Return(vec![result])), ..writer.to }
    }
}

/// Whether `op` gives the same wherever it stands.
fn is_movable(op: &Op) -> bool {
    match op {
        Op::Prim(prim, _) => matches!(prim.effect(), Effect::Total | Effect::Pure),
        _ => op.operands().all(|atom| atom != Atom::Token),
    }
}

/// Gives `root` another instruction, if `block` binds it. In a `rec` it goes before the group, which is then dead.
pub fn redefine(block: &mut Block, root: Var, op: impl Fn(&Op) -> Op) {
    for index in 0..block.stmts.len() {
        match &mut block.stmts[index] {
            Stmt::Let(vars, old) if vars[0] == root => *old = op(old),
            Stmt::Rec(group) if let Some(position) = group.iter().position(|(var, _)| *var == root) => {
                let (_, old) = group.remove(position);
                block.stmts.insert(index, Stmt::bind(root, op(&old)));
                return;
            }
            _ => {}
        }
    }
}

/// Gives the variables of one function new ones in another.
struct Writer<'a> {
    from: &'a Fun,
    to: Fun,
    copies: SecondaryMap<Var, Option<Var>>,
}

impl Writer<'_> {
    fn var(&mut self, var: Var) -> Var {
        *self.copies[var].get_or_insert_with(|| self.to.vars.push(self.from.vars[var]))
    }

    fn atom(&mut self, atom: Atom) -> Atom {
        atom.as_var().map_or(atom, |var| self.var(var).into())
    }

    fn unpack_or_throw(&mut self, code: &mut Builder, value: Atom, con: ConId, fields: Vec<Var>) {
        let (join, thrown) = (self.to.new_join(), self.to.temporary(Rep::Token, self.to.origin.span));
        let own = Vec::from_iter(fields.iter().map(|&field| self.to.vars.push(self.to.vars[field])));
        let body = Exit::Jump(join, atoms(&own)).into();
        let stmts = vec![Stmt::bind(thrown, Op::Prim(Prim::Throw, vec![filler(Rep::Lazy)]))];
        let arms = vec![Arm { pattern: Pattern::Con(con), fields: own, body }];
        let case = Case { scrutinee: value, arms, default: Some(Block { stmts, exit: Exit::Unreachable }) };
        code.merge(Exit::Case(Box::new(case)).into(), join, fields);
    }

    fn op(&mut self, op: &Op) -> Op {
        let mut op = op.clone();
        for operand in op.operands_mut() {
            *operand = self.atom(*operand);
        }
        op
    }
}
