//! Finds the pointers that are never thunks, so that nothing tests them, and makes more of them so.
//!
//!     fun from(n) = n : thunk from(thunk successor(n))    ==>    fun from(n: value) = n : thunk from(n + 1)
//!
//! There `n` is evaluated because `successor` runs at once, which it may because `n` is evaluated. So
//! the search starts from "nothing is a thunk", and follows those that must remain. With flow facts it
//! also sees through unknown calls, and tells apart values that only meet downstream.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use hoc_flow::Flow;
use hoc_kernel::{
    Atom, Block, ConId, Context, Exit, Fun, FunId, Op, Pass, Pattern, Prim, Program, Rep, Stmt, Var, VarInfo,
};
use rustc_hash::FxHashMap;

use crate::cheap::{Conditions, conditions};
use crate::classes::Classes;
use crate::implications::Implications;
use crate::measure::{Entries, entries};

pub struct Evaluated {
    pub uses_flow: bool,
}

impl Pass for Evaluated {
    fn name(&self) -> &str {
        if self.uses_flow { "flow-evaluated" } else { "evaluated" }
    }

    fn run(&self, program: &mut Program, context: &mut Context) -> Result<(), String> {
        let flow = self.uses_flow.then(|| context.facts::<Flow>(program));
        let (classes, entries) = (Classes::of(program), entries(program));
        let thunks = Search::run(program, &classes, &entries, flow.as_deref());
        let numbering = &classes.numbering;
        let is_awaited = |fun: FunId, position: usize| entries[fun].awaits(position);
        for (id, fun) in &mut program.funs {
            for (position, rep) in fun.results.iter_mut().enumerate() {
                if *rep == Rep::Lazy && !thunks.holds(numbering.result(id, position)) {
                    *rep = Rep::Value;
                }
            }
            let is_value = |var: Var| !thunks.holds(numbering.var(id, var));
            promote(fun, id, &is_value, &is_awaited, context);
        }
        Ok(())
    }
}

/// Makes the lazy variables that are never thunks `Value`s.
fn promote(
    fun: &mut Fun,
    id: FunId,
    is_value: &dyn Fn(Var) -> bool,
    is_awaited: &dyn Fn(FunId, usize) -> bool,
    context: &mut Context,
) {
    let Fun { body, vars, params, .. } = fun;
    let promoted: Vec<bool> = vars.iter().map(|(var, info)| info.rep == Rep::Lazy && is_value(var)).collect();
    vars.iter_mut().filter(|(var, _)| promoted[var.index()]).for_each(|(_, info)| info.rep = Rep::Value);
    // Where the binder has to stay lazy, a new variable takes its place.
    let rebind = |vars: &mut PrimaryMap<Var, VarInfo>, binder: &mut Var| {
        let value = Some(*binder).filter(|var| promoted[var.index()])?;
        *binder = vars.push(VarInfo { rep: Rep::Lazy, ..vars[value] });
        Some(Stmt::bind(value, Op::Prim(Prim::Evaluated, vec![(*binder).into()])))
    };
    body.for_each_block_mut(&mut |block: &mut Block| {
        for mut stmt in std::mem::take(&mut block.stmts) {
            let assertion = match &mut stmt {
                Stmt::Let(bound, op)
                    if promoted[bound[0].index()]
                        && let Op::Thunk(code, _) = *op =>
                {
                    context
                        .applied(vars[bound[0]].span, || "this is cheaper to compute than to delay".into());
                    *op = Op::Call(code, op.operands().collect());
                    None
                }
                Stmt::Let(bound, Op::Apply(..) | Op::Prim(..)) => rebind(vars, &mut bound[0]),
                _ => None,
            };
            block.stmts.extend([stmt].into_iter().chain(assertion));
        }
        let Exit::Case(case) = &mut block.exit else { return };
        for arm in &mut case.arms {
            let stays_lazy = |position: usize| match arm.pattern {
                Pattern::Closure(code) => is_awaited(code, position),
                _ => true,
            };
            let lazy_fields = arm.fields.iter_mut().enumerate().filter(|(position, _)| stays_lazy(*position));
            arm.body.stmts.splice(..0, lazy_fields.filter_map(|(_, field)| rebind(vars, field)));
        }
    });
    let awaited = params.iter_mut().enumerate().filter(|(position, _)| is_awaited(id, *position));
    body.stmts.splice(..0, awaited.filter_map(|(_, param)| rebind(vars, param)));
}

/// Somewhere in the heap: a field of the constructors of a class, or the content of its mutable cells.
type Place = (usize, Option<(ConId, usize)>);

/// Marks the variables, results and places that may hold a thunk.
struct Search<'a> {
    program: &'a Program,
    classes: &'a Classes,
    flow: Option<&'a Flow>,
    cheap: PrimaryMap<FunId, Option<Conditions>>,
    places: FxHashMap<Place, usize>,
    thunks: Implications,
    id: FunId,
}

impl Search<'_> {
    fn run(
        program: &Program,
        classes: &Classes,
        entries: &SecondaryMap<FunId, Entries>,
        flow: Option<&Flow>,
    ) -> Implications {
        let always_cheap =
            |(id, fun)| entries[id].is_delayed.then(|| conditions(fun))?.filter(|it| it.small.is_empty());
        let (cheap, thunks) =
            (program.funs.iter().map(always_cheap).collect(), Implications::new(classes.numbering.count));
        let mut search =
            Search { program, classes, flow, cheap, places: FxHashMap::default(), thunks, id: program.main };
        for (id, global) in &program.globals {
            classes
                .numbering
                .for_each_argument(program, &global.init, &mut |atom, param| search.put(atom, param));
            search.store_fields(classes.of_global(id), &global.init);
        }
        for (id, fun) in &program.funs {
            search.id = id;
            classes.numbering.for_each_transfer(program, id, &mut |atom, target| search.put(atom, target));
            let awaited = fun.params.iter().enumerate().filter(|(position, _)| entries[id].awaits(*position));
            awaited.for_each(|(_, &param)| search.receive(param, None));
            fun.body.for_each_block(&mut |block| search.block(block));
        }
        search.thunks
    }

    fn node(&self, var: Var) -> usize {
        self.classes.numbering.var(self.id, var)
    }

    fn put(&mut self, atom: Atom, target: usize) {
        match atom {
            _ if self.program.rep(&self.program.funs[self.id], atom) != Rep::Lazy => {}
            Atom::Var(var) => self.thunks.imply(self.node(var), target),
            _ => self.thunks.mark(target),
        }
    }

    /// Notes that `var` comes from a place in the heap, or with none from anywhere.
    fn receive(&mut self, var: Var, source: Option<Place>) {
        if self.program.funs[self.id].vars[var].rep != Rep::Lazy
            || self.flow.is_some_and(|flow| !flow.may_be_thunk(self.id, var))
        {
            return;
        }
        match source.map(|place| self.place(place)) {
            Some(place) => self.thunks.imply(place, self.node(var)),
            None => self.thunks.mark(self.node(var)),
        }
    }

    fn place(&mut self, place: Place) -> usize {
        *self.places.entry(place).or_insert_with(|| self.thunks.add_node())
    }

    fn store(&mut self, atom: Atom, place: Place) {
        let place = self.place(place);
        self.put(atom, place);
    }

    fn store_fields(&mut self, class: usize, op: &Op) {
        if let Op::Con(con, fields) = op
            && !con.is_box()
        {
            fields
                .iter()
                .enumerate()
                .for_each(|(position, &field)| self.store(field, (class, Some((*con, position)))));
        }
    }

    fn block(&mut self, block: &Block) {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, op) => self.instruction(vars, op),
                Stmt::Rec(group) => {
                    for (var, op) in group {
                        self.instruction(&[*var], op);
                        self.thunks.mark(self.node(*var));
                    }
                }
                Stmt::Join(_) => {}
            }
        }
        match &block.exit {
            // Nothing may come between a tail call and its return.
            Exit::Return(results)
                if let (Some(Op::Apply(..)), &[Atom::Var(result)]) = (block.tail_call(), &results[..]) =>
            {
                self.thunks.mark(self.node(result))
            }
            Exit::Case(case) => {
                let class = self.classes.of_atom(self.id, case.scrutinee);
                for arm in &case.arms {
                    for (position, &field) in arm.fields.iter().enumerate() {
                        match arm.pattern {
                            Pattern::Con(con) => {
                                self.receive(field, class.map(|class| (class, Some((con, position)))))
                            }
                            Pattern::Closure(code) => self.thunks.imply(
                                self.classes.numbering.param(self.program, code, position),
                                self.node(field),
                            ),
                            Pattern::Int(_) => {}
                        }
                    }
                }
            }
            _ => {}
        }
    }

    fn instruction(&mut self, vars: &[Var], op: &Op) {
        let (classes, id) = (self.classes, self.id);
        let content = |cell: Atom| classes.of_atom(id, cell).map(|class| (class, None));
        match op {
            Op::Con(..) => self.store_fields(classes.of_var(id, vars[0]), op),
            Op::Thunk(code, args) => self.thunk(self.node(vars[0]), *code, args),
            Op::Call(callee, _) => {
                for (position, &var) in vars.iter().enumerate() {
                    self.thunks.imply(classes.numbering.result(*callee, position), self.node(var));
                }
            }
            Op::Prim(Prim::RefNew | Prim::ArrayNew | Prim::RefWrite | Prim::ArrayWrite, args) => {
                let is_new = matches!(op, Op::Prim(Prim::RefNew | Prim::ArrayNew, _));
                if let Some(place) = content(if is_new { vars[0].into() } else { args[0] }) {
                    self.store(args[args.len() - 2], place);
                }
            }
            Op::Prim(Prim::RefRead | Prim::ArrayRead | Prim::ArrayIndex, args) => {
                self.receive(vars[0], content(args[0]))
            }
            Op::Prim(..) | Op::Apply(..) => self.receive(vars[0], None),
            Op::Closure(..) | Op::Eval(_) => {}
        }
    }

    fn thunk(&mut self, node: usize, code: FunId, args: &[Atom]) {
        let Some(conditions) = self.cheap[code].clone() else { return self.thunks.mark(node) };
        for var in conditions.evaluated {
            match self.program.funs[code].params.iter().position(|&param| param == var) {
                Some(position) => self.put(args[position], node),
                None => self.thunks.imply(self.classes.numbering.var(code, var), node),
            }
        }
    }
}
