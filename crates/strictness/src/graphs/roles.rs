//! Recovers a little of the erased types: which data types are lists, and which parameters are lists or
//! functions. It only chooses the questions to ask, so a wrong guess makes no answer wrong.

use hoc_flow::Flow;
use hoc_kernel::{Atom, Exit, FunId, Op, Pattern, Program, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::level::{Cell, ListTypes};
use crate::outline::Outline;

/// The built-in list, and each type with just one field of its own type.
pub fn list_types(program: &Program, flow: &Flow) -> ListTypes {
    let recursive = flow.recursive_fields(program);
    let mut lists = ListTypes::new();
    for (id, data) in &program.datas {
        let mut tails = data.cons.iter().flat_map(|&con| recursive.range((con, 0)..(con, usize::MAX)));
        let is_built_in =
            |&&con: &&_| program.cons[con].name.as_str() == ":" && program.cons[con].fields.len() == 2;
        lists[id] = match (data.cons.iter().find(is_built_in), tails.next(), tails.next()) {
            (Some(&con), ..) => Some(Cell { con, tail: 1 }),
            // A pair may hold a pair, but is no list.
            (None, Some(&(con, tail)), None) if !data.name.as_str().starts_with('(') => {
                Some(Cell { con, tail })
            }
            _ => None,
        };
    }
    lists
}

/// The variables that are matched as lists or applied, there or in a function that they are passed to.
#[derive(Default)]
pub struct Roles {
    pub lists: FxHashSet<(FunId, Var)>,
    pub functions: FxHashSet<(FunId, Var)>,
}

impl Roles {
    pub fn new(outline: &Outline, lists: &ListTypes) -> Roles {
        let program = outline.program;
        let mut roles = Roles::default();
        let mut sources = Sources::default();
        for (id, fun) in &program.funs {
            let local = |atom: Atom| atom.as_var().map(|var| (id, var));
            fun.body.for_each_op(&mut |vars, op| match (op, op.callee()) {
                (Op::Eval(atom), _) => sources.entry((id, vars[0])).or_default().extend(local(*atom)),
                (Op::Apply(function, _), _) => roles.functions.extend(local(*function)),
                (_, Some(callee)) => {
                    for (&param, arg) in program.funs[callee].params.iter().zip(op.operands()) {
                        sources.entry((callee, param)).or_default().extend(local(arg));
                    }
                }
                _ => {}
            });
            fun.body.for_each_block(&mut |block| {
                if let Exit::Case(case) = &block.exit
                    && let Some(Pattern::Con(con)) = case.arms.first().map(|arm| arm.pattern)
                    && lists[program.cons[con].data].is_some()
                {
                    roles.lists.extend(local(case.scrutinee));
                }
            });
        }
        spread_to_sources(&mut roles.lists, &sources);
        spread_to_sources(&mut roles.functions, &sources);
        roles
    }
}

/// For each variable, those that are passed to it or evaluated into it.
type Sources = FxHashMap<(FunId, Var), Vec<(FunId, Var)>>;

fn spread_to_sources(role: &mut FxHashSet<(FunId, Var)>, sources: &Sources) {
    let mut unvisited = Vec::from_iter(role.iter().copied());
    while let Some(var) = unvisited.pop() {
        for &source in sources.get(&var).into_iter().flatten() {
            if role.insert(source) {
                unvisited.push(source);
            }
        }
    }
}
