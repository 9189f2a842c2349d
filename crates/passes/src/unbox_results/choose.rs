//! Which results are worth unboxing, and can be without making a tail call take stack.

use cranelift_entity::{EntityRef, SecondaryMap};
use hoc_fixpoint::components;
use hoc_kernel::{Atom, ConId, Exit, FunId, Op, Program, Rep, Stmt};

use crate::classes::Classes;
use crate::implications::Implications;
use crate::measure::{constant_con, definitions, entries};
use crate::numbering::Numbering;

/// As many as there are registers for.
const MAX_RESULTS: usize = 8;
const MAX_ALTERNATIVES: usize = 3;

/// Where one result of a function comes from.
#[derive(Clone, Default)]
struct Sources {
    is_built: bool,
    /// Whether it may be a value that exists anyway.
    is_found: bool,
    /// The results of the calls that it passes on.
    calls: Vec<(FunId, usize)>,
}

struct Survey {
    sources: Vec<Sources>,
    tail_callees: SecondaryMap<FunId, Vec<usize>>,
    has_unknown_tail_call: SecondaryMap<FunId, bool>,
    /// Whether some caller takes a result apart, and whether some caller needs it whole.
    inspected: Implications,
    kept: Implications,
}

/// For each result of each function, whether to unbox it.
pub(super) fn results(program: &Program, classes: &Classes) -> SecondaryMap<FunId, Vec<bool>> {
    let numbering = &classes.numbering;
    let mut survey = Survey::of(program, numbering);
    let mut chosen: SecondaryMap<FunId, Vec<bool>> = SecondaryMap::new();
    // Functions that tail-call each other in a cycle have to agree. A tail call out of such a group may
    // become an ordinary call, unless an unknown one further on could lead back.
    for group in
        components(program.funs.len(), |fun| survey.tail_callees[FunId::new(fun)].iter().copied()).iter()
    {
        let group: Vec<FunId> = group.iter().map(|&fun| FunId::new(fun)).collect();
        let callees =
            group.iter().flat_map(|&fun| &survey.tail_callees[fun]).map(|&callee| FunId::new(callee));
        if callees.chain(group.iter().copied()).any(|fun| survey.has_unknown_tail_call[fun]) {
            group.iter().for_each(|&fun| survey.has_unknown_tail_call[fun] = true);
            continue;
        }
        let count = program.funs[group[0]].results.len();
        let (mut plan, mut room) = (vec![false; count], MAX_RESULTS.saturating_sub(count));
        for (position, is_chosen) in plan.iter_mut().enumerate() {
            let nodes = || group.iter().map(|&fun| numbering.result(fun, position));
            let Some(data) = classes.data(classes.of_node(numbering.result(group[0], position))) else {
                continue;
            };
            let cons = &program.datas[data].cons;
            let (fields, is_sum) =
                (cons.iter().map(|&con| program.cons[con].fields.len()).sum::<usize>(), cons.len() > 1);
            let is_value = group.iter().all(|&fun| program.funs[fun].results[position] == Rep::Value);
            if !is_value
                || fields == 0
                || cons.len() > MAX_ALTERNATIVES
                || fields - usize::from(!is_sum) > room
            {
                continue;
            }

            let calls = nodes().flat_map(|node| &survey.sources[node].calls);
            let decided: Vec<bool> =
                calls.filter_map(|&(callee, position)| chosen[callee].get(position).copied()).collect();
            let is_built = nodes().any(|node| survey.sources[node].is_built) || decided.contains(&true);
            let is_found = nodes().any(|node| survey.sources[node].is_found) || decided.contains(&false);
            let is_kept = nodes().any(|node| survey.kept.holds(node));
            let costs_more = is_kept && (is_sum || is_found && cons[0] != ConId::INT);
            *is_chosen = is_built && !costs_more && nodes().any(|node| survey.inspected.holds(node));
            room -= if *is_chosen { fields - usize::from(!is_sum) } else { 0 };
        }
        group.iter().for_each(|&fun| chosen[fun] = plan.clone());
    }
    chosen
}

impl Survey {
    fn of(program: &Program, numbering: &Numbering) -> Survey {
        let mut survey = Survey {
            sources: vec![Sources::default(); numbering.count],
            tail_callees: SecondaryMap::new(),
            has_unknown_tail_call: SecondaryMap::new(),
            inspected: Implications::new(numbering.count),
            kept: Implications::new(numbering.count),
        };
        let entries = entries(program);
        for id in program.funs.keys() {
            if !entries[id].only_calls() {
                survey.kept.mark(numbering.result(id, 0));
            }
            survey.function(program, numbering, id);
        }
        survey
    }

    fn function(&mut self, program: &Program, numbering: &Numbering, id: FunId) {
        let (fun, definitions) = (&program.funs[id], definitions(&program.funs[id]));
        let call_of = |atom: Atom| match definitions[atom.as_var()?]? {
            (Op::Call(callee, _), position) => Some((*callee, position)),
            _ => None,
        };
        let result_of =
            |atom: Atom| call_of(atom).map(|(callee, position)| numbering.result(callee, position));
        fun.body.for_each_block(&mut |block| {
            let mut keep =
                |op: &Op| op.operands().filter_map(result_of).for_each(|result| self.kept.mark(result));
            for stmt in block.stmts.iter().filter(|_| block.exit != Exit::Unreachable) {
                match stmt {
                    Stmt::Let(_, op) => keep(op),
                    Stmt::Rec(group) => group.iter().for_each(|(_, op)| keep(op)),
                    Stmt::Join(_) => {}
                }
            }
            match block.tail_call() {
                Some(Op::Call(callee, _)) => self.tail_callees[id].push(callee.index()),
                Some(Op::Apply(..)) => self.has_unknown_tail_call[id] = true,
                _ => {}
            }
            let results = block.exit.operands().iter().copied().filter_map(result_of);
            let Exit::Return(returned) = &block.exit else {
                let uses =
                    if matches!(block.exit, Exit::Case(_)) { &mut self.inspected } else { &mut self.kept };
                return results.for_each(|result| uses.mark(result));
            };
            for (position, &atom) in returned.iter().enumerate() {
                let own = numbering.result(id, position);
                if let Some((callee, position)) = call_of(atom) {
                    self.sources[own].calls.push((callee, position));
                    self.inspected.imply(own, numbering.result(callee, position));
                    self.kept.imply(own, numbering.result(callee, position));
                } else if atom.as_var().is_some_and(|var| matches!(definitions[var], Some((Op::Con(..), _))))
                {
                    self.sources[own].is_built = true;
                } else if constant_con(program, atom).is_none() {
                    self.sources[own].is_found = true;
                }
            }
        });
    }
}
