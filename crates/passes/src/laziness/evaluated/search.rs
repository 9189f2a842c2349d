//! Marks the variables, results and places in the heap that may hold a thunk.
//!
//! A costly thunk is marked, and a mark flows wherever the pointer does. A cheap thunk is marked only if
//! something that it evaluates is: otherwise it will be computed at once.

use hoc_fixpoint::Propagation;
use hoc_flow::Flow;
use hoc_kernel::{Atom, Block, Case, ConId, Exit, FunId, Op, Passing, Pattern, Program, Rep, Stmt, Var};
use rustc_hash::FxHashMap;

use crate::facts::{Cheapness, Classes, Entries, transfers};

/// Somewhere in the values of a class.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum HeapField {
    OfConstructor { class: usize, con: ConId, position: usize },
    OfMutableCell { class: usize },
}

/// Which nodes of the classes' numbering may hold a thunk.
pub fn run(
    program: &Program,
    classes: &Classes,
    entries: &Entries,
    cheapness: &Cheapness,
    flow: Option<&Flow>,
) -> Propagation<bool> {
    let numbering = &classes.numbering;
    let (heap, thunks) = (FxHashMap::default(), Propagation::new(numbering.count));
    let mut search = Search { program, classes, cheapness, flow, heap, thunks, id: program.main };
    for (id, global) in &program.globals {
        transfers::of_instruction(program, numbering, &global.init, &mut |atom, param| {
            search.put(atom, param)
        });
        search.store_fields(classes.of_global(id), &global.init);
    }
    for (id, fun) in &program.funs {
        search.id = id;
        transfers::of_function(program, numbering, id, &mut |atom, target| search.put(atom, target));
        for (position, &param) in fun.params.iter().enumerate() {
            if entries[id].awaits(position) {
                search.receive(param, None);
            }
        }
        fun.body.for_each_block(&mut |block| search.block(block));
    }
    search.thunks
}

struct Search<'a> {
    program: &'a Program,
    classes: &'a Classes,
    cheapness: &'a Cheapness,
    flow: Option<&'a Flow>,
    heap: FxHashMap<HeapField, usize>,
    thunks: Propagation<bool>,
    /// The function that is being read.
    id: FunId,
}

impl Search<'_> {
    fn node(&self, var: Var) -> usize {
        self.classes.numbering.var(self.id, var)
    }

    fn heap_node(&mut self, field: HeapField) -> usize {
        *self.heap.entry(field).or_insert_with(|| self.thunks.add_node())
    }

    /// Notes that `atom` goes to the node `target`.
    fn put(&mut self, atom: Atom, target: usize) {
        match atom {
            _ if self.program.rep(&self.program.funs[self.id], atom) != Rep::Lazy => {}
            Atom::Var(var) => self.thunks.connect(self.node(var), target),
            _ => self.thunks.mark(target),
        }
    }

    /// Notes that `var` comes from the heap, or with no `source` from anywhere.
    fn receive(&mut self, var: Var, source: Option<HeapField>) {
        let is_lazy = self.program.funs[self.id].vars[var].rep == Rep::Lazy;
        if !is_lazy || self.flow.is_some_and(|flow| !flow.may_be_thunk(self.id, var)) {
            return;
        }
        match source.map(|field| self.heap_node(field)) {
            Some(source) => self.thunks.connect(source, self.node(var)),
            None => self.thunks.mark(self.node(var)),
        }
    }

    fn store(&mut self, atom: Atom, field: HeapField) {
        let target = self.heap_node(field);
        self.put(atom, target);
    }

    fn store_fields(&mut self, class: usize, op: &Op) {
        let &Op::Con(con, ref fields) = op else { return };
        if !con.is_box() {
            for (position, &field) in fields.iter().enumerate() {
                self.store(field, HeapField::OfConstructor { class, con, position });
            }
        }
    }

    fn block(&mut self, block: &Block) {
        for stmt in &block.stmts {
            match stmt {
                Stmt::Let(vars, op) => self.instruction(vars, op),
                // However cheap, a member of the group may need another that is not built yet.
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
            Exit::Case(case) => self.case(case),
            _ => {}
        }
    }

    fn case(&mut self, case: &Case) {
        let class = self.classes.of_atom(self.id, case.scrutinee);
        for arm in &case.arms {
            for (position, &field) in arm.fields.iter().enumerate() {
                match arm.pattern {
                    Pattern::Con(con) => self
                        .receive(field, class.map(|class| HeapField::OfConstructor { class, con, position })),
                    Pattern::Closure(code) => {
                        let param = self.classes.numbering.param(self.program, code, position);
                        self.thunks.connect(param, self.node(field));
                    }
                    Pattern::Int(_) => {}
                }
            }
        }
    }

    fn instruction(&mut self, vars: &[Var], op: &Op) {
        let (classes, id) = (self.classes, self.id);
        let content = |cell: Atom| classes.of_atom(id, cell).map(|class| HeapField::OfMutableCell { class });
        match op {
            Op::Con(..) => self.store_fields(classes.of_var(id, vars[0]), op),
            Op::Thunk(code, args) => self.thunk(self.node(vars[0]), *code, args),
            Op::Call(callee, _) => {
                for (position, &var) in vars.iter().enumerate() {
                    self.thunks.connect(classes.numbering.result(*callee, position), self.node(var));
                }
            }
            Op::Prim(prim, args) => match prim.passing() {
                Passing::NewCell(stored) if let Some(field) = content(vars[0].into()) => {
                    self.store(args[stored], field)
                }
                Passing::Store(stored) if let Some(field) = content(args[0]) => {
                    self.store(args[stored], field)
                }
                Passing::Load => self.receive(vars[0], content(args[0])),
                _ => self.receive(vars[0], None),
            },
            Op::Apply(..) => self.receive(vars[0], None),
            Op::Closure(..) | Op::Eval(_) => {}
        }
    }

    fn thunk(&mut self, node: usize, code: FunId, args: &[Atom]) {
        // Whether an `Integer` is small only shows at run time, where `speculate` tests it.
        let Some(conditions) = self.cheapness.conditions(code).filter(|it| it.small.is_empty()) else {
            return self.thunks.mark(node);
        };
        for &(callee, var) in &conditions.evaluated_elsewhere {
            self.thunks.connect(self.classes.numbering.var(callee, var), node);
        }
        for &var in &conditions.evaluated {
            match self.program.funs[code].params.iter().position(|&param| param == var) {
                Some(position) => self.put(args[position], node),
                None => self.thunks.connect(self.classes.numbering.var(code, var), node),
            }
        }
    }
}
