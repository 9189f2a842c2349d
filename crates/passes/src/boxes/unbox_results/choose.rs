//! Which results are worth unboxing, and can be without making a tail call take stack.
//!
//! A result is worth it if the function builds the box, some caller takes it apart, and the callers that need
//! it whole lose nothing by building it themselves.
//!
//! A tail call stays one only if both functions give their results alike. So functions that tail-call each other
//! in a cycle are decided together. A tail call out of such a group may become an ordinary call, since that
//! adds one frame and no more; unless an unknown tail call further on could lead back.

use cranelift_entity::{EntityRef, SecondaryMap};
use hoc_fixpoint::{Propagation, components};
use hoc_kernel::{Atom, Block, ConId, Context, Exit, FunId, Op, Program, Rep, Stmt};

use crate::facts::{Classes, Definitions, Entries, constant_con, definitions};

/// As many as there are registers for.
const MAX_RESULTS: usize = 8;
const MAX_ALTERNATIVES: usize = 3;

/// For each result of each function, whether to unbox it.
pub type Chosen = SecondaryMap<FunId, Vec<bool>>;

/// Where one result of a function comes from.
#[derive(Clone, Default)]
struct Sources {
    is_built: bool,
    /// Whether it may be a value that exists anyway.
    is_found: bool,
    /// The results of the calls that it passes on.
    calls: Vec<(FunId, usize)>,
}

struct Survey<'a> {
    program: &'a Program,
    classes: &'a Classes,
    sources: Vec<Sources>,
    tail_callees: SecondaryMap<FunId, Vec<usize>>,
    has_unknown_tail_call: SecondaryMap<FunId, bool>,
    /// Whether some caller takes a result apart, and whether some caller needs it whole.
    inspected: Propagation<bool>,
    kept: Propagation<bool>,
}

pub fn results(program: &Program, classes: &Classes, entries: &Entries, context: &mut Context) -> Chosen {
    let mut survey = Survey::of(program, classes, entries);
    let mut chosen = Chosen::new();
    for group in components(program.funs.len(), |fun| survey.tail_callees[FunId::new(fun)].clone()).iter() {
        let group: Vec<FunId> = group.iter().map(|&fun| FunId::new(fun)).collect();
        let callees =
            group.iter().flat_map(|&fun| &survey.tail_callees[fun]).map(|&callee| FunId::new(callee));
        if callees.chain(group.iter().copied()).any(|fun| survey.has_unknown_tail_call[fun]) {
            for &fun in &group {
                survey.has_unknown_tail_call[fun] = true;
            }
            continue;
        }
        let count = program.funs[group[0]].results.len();
        let (mut plan, mut room) = (vec![false; count], MAX_RESULTS.saturating_sub(count));
        for (position, is_chosen) in plan.iter_mut().enumerate() {
            let reason = match survey.results_added(&group, position, &chosen) {
                None => continue,
                Some(Ok(added)) if added <= room => {
                    *is_chosen = true;
                    room -= added;
                    continue;
                }
                Some(Ok(_)) => "its parts do not fit the registers",
                Some(Err(reason)) => reason,
            };
            let origin = program.funs[group[0]].origin;
            context.missed(origin.span, || {
                format!("`{}` returns its result in an object: {reason}", origin.name)
            });
        }
        for &fun in &group {
            chosen[fun] = plan.clone();
        }
    }
    chosen
}

impl<'a> Survey<'a> {
    fn of(program: &'a Program, classes: &'a Classes, entries: &Entries) -> Survey<'a> {
        let count = classes.numbering.count;
        let mut survey = Survey {
            program,
            classes,
            sources: vec![Sources::default(); count],
            tail_callees: SecondaryMap::new(),
            has_unknown_tail_call: SecondaryMap::new(),
            inspected: Propagation::new(count),
            kept: Propagation::new(count),
        };
        for (id, fun) in &program.funs {
            if !entries[id].only_calls() {
                survey.kept.mark(classes.numbering.result(id, 0));
            }
            let definitions = definitions(fun);
            fun.body.for_each_block(&mut |block| survey.block(id, &definitions, block));
        }
        survey
    }

    /// How many more results `group` has if it unboxes the one at `position`, or why that does not pay.
    /// Nothing if no object would be saved.
    fn results_added(
        &self,
        group: &[FunId],
        position: usize,
        chosen: &Chosen,
    ) -> Option<Result<usize, &'static str>> {
        let program = self.program;
        let cons = &program.datas[self.classes.data(self.classes.of_result(group[0], position))?].cons;
        let fields: usize = cons.iter().map(|&con| program.cons[con].fields.len()).sum();
        let is_value = group.iter().all(|&fun| program.funs[fun].results[position] == Rep::Value);
        if !is_value || fields == 0 || cons.len() > MAX_ALTERNATIVES {
            return None;
        }
        let (mut is_built, mut is_found, mut is_kept, mut is_inspected) = (false, false, false, false);
        for &fun in group {
            let node = self.classes.numbering.result(fun, position);
            let sources = &self.sources[node];
            is_built |= sources.is_built;
            is_found |= sources.is_found;
            for &(callee, position) in &sources.calls {
                is_built |= chosen[callee].get(position) == Some(&true);
                is_found |= chosen[callee].get(position) == Some(&false);
            }
            is_kept |= self.kept.holds(node);
            is_inspected |= self.inspected.holds(node);
        }
        let is_sum = cons.len() > 1;
        let costs_more = is_kept && (is_sum || is_found && cons[0] != ConId::INT);
        // A sum's tag takes the place of the box.
        let added = if is_sum { fields } else { fields - 1 };
        let verdict = if costs_more { Err("some caller keeps it whole") } else { Ok(added) };
        (is_built && is_inspected).then_some(verdict)
    }

    fn block(&mut self, id: FunId, definitions: &Definitions, block: &Block) {
        let numbering = &self.classes.numbering;
        let definition = |atom: Atom| definitions[atom.as_var()?];
        let call_result = |atom: Atom| match definition(atom)? {
            (Op::Call(callee, _), position) => Some(numbering.result(*callee, position)),
            _ => None,
        };
        let mut keep_all = |atoms: &mut dyn Iterator<Item = Atom>| {
            for result in atoms.filter_map(call_result) {
                self.kept.mark(result);
            }
        };
        // To build a box on the way to an error costs nothing that matters.
        if block.exit != Exit::Unreachable {
            for stmt in &block.stmts {
                match stmt {
                    Stmt::Let(_, op) => keep_all(&mut op.operands()),
                    Stmt::Rec(group) => keep_all(&mut group.iter().flat_map(|(_, op)| op.operands())),
                    Stmt::Join(_) => {}
                }
            }
        }
        match &block.exit {
            Exit::Jump(_, args) => keep_all(&mut args.iter().copied()),
            Exit::Case(case) if let Some(result) = call_result(case.scrutinee) => self.inspected.mark(result),
            Exit::Return(returned) => {
                for (position, &atom) in returned.iter().enumerate() {
                    self.note_source(numbering.result(id, position), atom, definition(atom));
                }
            }
            _ => {}
        }
        match block.tail_call() {
            Some(Op::Call(callee, _)) => self.tail_callees[id].push(callee.index()),
            Some(Op::Apply(..)) => self.has_unknown_tail_call[id] = true,
            _ => {}
        }
    }

    /// Notes that `atom` is returned as the result with the number `own`.
    fn note_source(&mut self, own: usize, atom: Atom, definition: Option<(&Op, usize)>) {
        match definition {
            Some((&Op::Call(callee, _), position)) => {
                let result = self.classes.numbering.result(callee, position);
                self.sources[own].calls.push((callee, position));
                self.inspected.connect(own, result);
                self.kept.connect(own, result);
            }
            Some((Op::Con(..), _)) => self.sources[own].is_built = true,
            _ => self.sources[own].is_found |= constant_con(self.program, atom).is_none(),
        }
    }
}
