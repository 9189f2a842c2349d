//! The places of a program that hold pointers, and the ways from one to another.

use std::collections::BTreeMap;

use cranelift_entity::EntitySet;
use hoc_kernel::{
    Atom, Block, Case, ConId, Exit, FunId, Join, JoinId, Op, Passing, Pattern, Prim, Program, Rep, Span,
    Stmt, Var,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::facts::{Classes, Entries, join_params};

/// A variable or result, by its number, or after those a field of one constructor in one class.
pub type Place = usize;

/// A value goes to a place, from another or as a constant.
pub struct Transfer {
    pub from: Option<Place>,
    pub to: Place,
    /// Whether `to` is part of an object: a field, or an operand of a thunk.
    pub is_store: bool,
    /// Whether it goes to a parameter of a function or loop from inside it.
    pub is_repeated: bool,
    pub span: Span,
}

/// The places that are bound together, of which there may only be so many.
pub struct Row {
    pub places: Vec<Place>,
    pub kind: RowKind,
}

#[derive(Clone, Copy)]
pub enum RowKind {
    Params,
    JoinParams,
    Results,
}

pub struct Places<'a> {
    pub classes: &'a Classes,
    pub class_of: Vec<usize>,
    /// For each class and each constructor that is ever built in it, the place of the first field.
    pub built: BTreeMap<(usize, ConId), Place>,
    pub transfers: Vec<Transfer>,
    /// Two names for one value, such as a field and the variable that a pattern binds to it.
    pub ties: Vec<(Place, Place)>,
    /// A result, and the variable that a call binds to it.
    pub calls: Vec<(Place, Place)>,
    /// Those that may hold a thunk, or that code which is not ours reads or writes.
    pub must_be_boxed: Vec<Place>,
    /// The variables that are bound to a new object.
    pub constructions: Vec<Place>,
    /// The variables that are bound to a constructor without fields.
    pub named_constants: FxHashSet<Place>,
    /// The parameters of functions and the fields: what is found there may well be somewhere else too.
    pub shared: Vec<Place>,
    pub rows: Vec<Row>,
    /// The classes whose tags or layout some primitive depends on.
    pub frozen: FxHashSet<usize>,
}

impl<'a> Places<'a> {
    pub fn of(program: &Program, classes: &'a Classes, entries: &Entries) -> Places<'a> {
        let class_of = (0..classes.numbering.count).map(|node| classes.of_node(node)).collect();
        let (built, transfers, ties, must_be_boxed, constructions, shared, rows, frozen) = Default::default();
        let (calls, named_constants) = Default::default();
        let mut places = Places {
            classes,
            class_of,
            built,
            transfers,
            ties,
            calls,
            must_be_boxed,
            constructions,
            named_constants,
            shared,
            rows,
            frozen,
        };
        places.find_constructions(program);
        let mut survey = Survey {
            program,
            places,
            id: program.main,
            span: Span::NONE,
            joins: FxHashMap::default(),
            turns: FxHashSet::default(),
        };
        for (id, global) in &program.globals {
            survey.operands(classes.of_global(id), &global.init);
        }
        for id in program.funs.keys() {
            survey.function(id, entries);
        }
        survey.places
    }

    /// The constructors that are built in a class, each with the place of its first field.
    pub fn variants(&self, class: usize) -> impl Iterator<Item = (ConId, Place)> {
        let own = self.built.range((class, ConId::INT)..).take_while(move |((other, _), _)| *other == class);
        own.map(|(&(_, con), &first)| (con, first))
    }

    /// Where the operand of `op` at `position` goes. `class` is that of what `op` builds.
    pub fn destination(&self, program: &Program, class: usize, op: &Op, position: usize) -> Option<Place> {
        match op {
            Op::Con(con, _) if con.is_box() => None,
            Op::Con(con, _) => Some(self.built[&(class, *con)] + position),
            _ => op.callee().map(|callee| self.classes.numbering.param(program, callee, position)),
        }
    }

    fn find_constructions(&mut self, program: &Program) {
        for (id, global) in &program.globals {
            let class = self.classes.of_global(id);
            self.note_construction(program, class, &global.init);
            for (position, operand) in global.init.operands().enumerate() {
                if let (Atom::Con(con), Some(place)) =
                    (operand, self.destination(program, class, &global.init, position))
                {
                    self.add_variant(program, self.class_of[place], con);
                }
            }
        }
        for (id, fun) in &program.funs {
            fun.body.for_each_op(&mut |vars, op| {
                self.note_construction(program, self.classes.of_var(id, vars[0]), op)
            });
        }
    }

    fn note_construction(&mut self, program: &Program, class: usize, op: &Op) {
        if let Op::Con(con, _) | Op::Eval(Atom::Con(con)) = *op {
            self.add_variant(program, class, con);
        }
    }

    fn add_variant(&mut self, program: &Program, class: usize, con: ConId) {
        if self.built.contains_key(&(class, con)) {
            return;
        }
        self.built.insert((class, con), self.class_of.len());
        for (position, rep) in program.cons[con].fields.iter().enumerate() {
            let place = self.class_of.len();
            self.class_of.push(self.classes.of_field(class, con, position).unwrap_or(class));
            self.shared.push(place);
            if !rep.is_pointer() {
                self.must_be_boxed.push(place);
            }
        }
    }
}

struct Survey<'a, 'p> {
    program: &'p Program,
    places: Places<'a>,
    /// The function that is being read, and the instruction.
    id: FunId,
    span: Span,
    /// The parameters of its join points.
    joins: FxHashMap<JoinId, &'p [Var]>,
    /// The blocks that jump to a loop from inside it.
    turns: FxHashSet<*const Block>,
}

impl<'p> Survey<'_, 'p> {
    fn var(&self, var: Var) -> Place {
        self.places.classes.numbering.var(self.id, var)
    }

    fn keep_boxed(&mut self, atom: Atom) {
        if let Atom::Var(var) = atom {
            self.places.must_be_boxed.push(self.var(var));
        }
    }

    fn transfer(&mut self, atom: Atom, to: Place, is_store: bool, is_repeated: bool) {
        match self.program.rep(&self.program.funs[self.id], atom) {
            Rep::Value => {}
            Rep::Lazy => self.places.must_be_boxed.push(to),
            _ => return,
        }
        let from = atom.as_var().map(|var| self.var(var));
        self.places.transfers.push(Transfer { from, to, is_store, is_repeated, span: self.span });
    }

    fn function(&mut self, id: FunId, entries: &Entries) {
        let (fun, numbering) = (&self.program.funs[id], &self.places.classes.numbering);
        (self.id, self.span) = (id, fun.origin.span);
        let params = Vec::from_iter(fun.params.iter().map(|&param| self.var(param)));
        let results = Vec::from_iter((0..fun.results.len()).map(|position| numbering.result(id, position)));
        if entries[id].least_held.is_some() {
            self.places.must_be_boxed.extend(&params);
        }
        for (&result, &rep) in results.iter().zip(&fun.results) {
            if rep != Rep::Value || !entries[id].only_calls() {
                self.places.must_be_boxed.push(result);
            }
        }
        self.places.shared.extend(&params);
        self.places.rows.push(Row { places: params, kind: RowKind::Params });
        self.places.rows.push(Row { places: results, kind: RowKind::Results });

        self.joins.clear();
        let (params_of_joins, mut fields) = (join_params(fun), EntitySet::new());
        fun.body.for_each_block(&mut |block| {
            for stmt in &block.stmts {
                if let Stmt::Join(join) = stmt {
                    self.joins.insert(join.id, params_of_joins[join.id]);
                    if join.is_loop {
                        self.note_turns(join);
                    }
                    let places = join.params.iter().map(|&param| self.var(param)).collect();
                    self.places.rows.push(Row { places, kind: RowKind::JoinParams });
                }
            }
            self.block(block, &mut fields);
        });
        // The variable of a lazy field is lazy even if no thunk is ever stored there.
        for (var, info) in &fun.vars {
            if info.rep != Rep::Value && !fields.contains(var) {
                self.keep_boxed(var.into());
            }
        }
    }

    fn note_turns(&mut self, join: &Join) {
        join.body.for_each_block(&mut |block| {
            if matches!(block.exit, Exit::Jump(target, _) if target == join.id) {
                self.turns.insert(block);
            }
        });
    }

    fn block(&mut self, block: &Block, fields: &mut EntitySet<Var>) {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, op) => self.instruction(vars, op),
                Stmt::Rec(group) => self.knot(group),
                Stmt::Join(_) => {}
            }
        }
        let numbering = &self.places.classes.numbering;
        match &block.exit {
            Exit::Return(atoms) => {
                for (position, &atom) in atoms.iter().enumerate() {
                    let result = numbering.result(self.id, position);
                    self.transfer(atom, result, false, false);
                    // Nothing may come between a tail call and its return.
                    if let (Some(Op::Call(..) | Op::Apply(..)), Atom::Var(var)) = (block.tail_call(), atom) {
                        self.places.ties.push((self.var(var), result));
                    } else if block.tail_call().is_some()
                        && !matches!(block.tail_call(), Some(Op::Eval(Atom::Con(_))))
                    {
                        self.places.must_be_boxed.push(result);
                    }
                }
            }
            Exit::Jump(join, args) => {
                let is_turn = self.turns.contains(&std::ptr::from_ref(block));
                for (&arg, &param) in args.iter().zip(self.joins[join]) {
                    self.transfer(arg, self.var(param), false, is_turn);
                }
            }
            Exit::Case(case) => self.case(case, fields),
            Exit::Unreachable => {}
        }
    }

    fn case(&mut self, case: &Case, fields: &mut EntitySet<Var>) {
        let class = self.places.classes.of_atom(self.id, case.scrutinee);
        for arm in &case.arms {
            let first = match (arm.pattern, class) {
                (Pattern::Con(con), Some(class)) => self.places.built.get(&(class, con)).copied(),
                _ => None,
            };
            for (position, &field) in arm.fields.iter().enumerate() {
                match first {
                    Some(first) => self.places.ties.push((self.var(field), first + position)),
                    None => self.keep_boxed(field.into()),
                }
                fields.insert(field);
            }
        }
    }

    /// The members of a `rec` are objects, and none can be opened before all are built.
    fn knot(&mut self, group: &[(Var, Op)]) {
        let members = FxHashSet::from_iter(group.iter().map(|(var, _)| Atom::Var(*var)));
        for (var, op) in group {
            self.instruction(&[*var], op);
            self.keep_boxed((*var).into());
            let class = self.places.class_of[self.var(*var)];
            for (position, operand) in op.operands().enumerate() {
                if members.contains(&operand) {
                    self.places.must_be_boxed.extend(self.places.destination(
                        self.program,
                        class,
                        op,
                        position,
                    ));
                }
            }
        }
    }

    fn operands(&mut self, class: usize, op: &Op) {
        for (position, operand) in op.operands().enumerate() {
            if let Some(place) = self.places.destination(self.program, class, op, position) {
                self.transfer(operand, place, op.is_allocation(), op.callee() == Some(self.id));
            }
        }
    }

    fn instruction(&mut self, vars: &[Var], op: &Op) {
        let result = self.var(vars[0]);
        self.span = self.program.funs[self.id].vars[vars[0]].span;
        self.operands(self.places.class_of[result], op);
        match op {
            Op::Con(..) => self.places.constructions.push(result),
            Op::Eval(Atom::Con(_)) => _ = self.places.named_constants.insert(result),
            Op::Call(callee, _) => {
                for (position, &var) in vars.iter().enumerate() {
                    let given = self.places.classes.numbering.result(*callee, position);
                    self.places.calls.push((given, self.var(var)));
                }
            }
            _ if let Some(same) = aliased(op) => self.places.ties.push((result, self.var(same))),
            Op::Thunk(..) | Op::Closure(..) | Op::Eval(_) => self.places.must_be_boxed.push(result),
            Op::Apply(..) | Op::Prim(..) => {
                self.places.must_be_boxed.push(result);
                for operand in op.operands() {
                    self.keep_boxed(operand);
                    if matches!(op, Op::Prim(prim, _) if looks_inside(*prim)) {
                        self.places.frozen.extend(self.places.classes.of_atom(self.id, operand));
                    }
                }
            }
        }
    }
}

/// The variable whose value an instruction gives.
pub fn aliased(op: &Op) -> Option<Var> {
    match op {
        Op::Eval(pointer) => pointer.as_var(),
        Op::Prim(Prim::Evaluated, args) => args[0].as_var(),
        _ => None,
    }
}

fn looks_inside(prim: Prim) -> bool {
    let only_keeps =
        matches!(prim.passing(), Passing::NewCell(_) | Passing::Store(_) | Passing::Raise | Passing::Same);
    !only_keeps && prim != Prim::IsEvaluated
}
