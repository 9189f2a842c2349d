//! Join points, and what follows an inlined call.
//!
//! Such code is put off until everything that jumps to it is written. Then all its arrivals are known:
//! with one it is written in place, and with several it becomes a join point again. If it starts by
//! testing or applying a value that some arrival knows, that first step moves to the arrivals, which is
//! the case-of-case rewrite.

use cranelift_entity::EntityRef;
use hoc_kernel::{Atom, Case, ConId, Exit, Join, JoinId, Op, Pattern, Rep, Stmt, Var, VarInfo};

use super::draft::{DraftId, DraftJoin, Ending};
use super::facts::Definition;
use super::rewrite::{Code, End, Rewriter};
use crate::facts::is_product;

/// How many allocations may be copied along with the application that they are the arguments of.
const MAX_COPIED_ALLOCATIONS: usize = 12;
/// The most fields of a product that are passed to a join point in its place.
const MAX_FIELDS: usize = 6;

#[derive(Clone, Copy)]
pub(super) enum Target {
    Return,
    Loop(JoinId),
    Continuation(usize),
}

pub(super) struct Continuation<'a> {
    /// Variables of the input. An arrival gives the first ones, and the rest keep their meaning.
    params: Vec<Var>,
    code: Code<'a>,
    arrivals: Vec<Arrival>,
}

/// A block that was left open where it reaches a continuation.
struct Arrival {
    draft: DraftId,
    args: Vec<Atom>,
}

enum FirstStep<'a> {
    /// This many statements, of which the last evaluates or applies a parameter.
    Statements(usize),
    /// A case on the parameter at this position.
    Dispatch(&'a Case, usize),
}

impl<'a> Rewriter<'a> {
    pub fn postpone(&mut self, params: Vec<Var>, code: Code<'a>) -> usize {
        self.continuations.push(Continuation { params, code, arrivals: Vec::new() });
        self.continuations.len() - 1
    }

    pub fn postpone_join(&mut self, frame: usize, join: &'a Join, carried: &[Var]) -> usize {
        let continuation = self.postpone([&join.params, carried].concat(), Code::of(frame, &join.body));
        self.frames[frame].joins[join.id.index()] = Target::Continuation(continuation);
        continuation
    }

    /// Ends the current block.
    pub fn go(&mut self, target: Target, mut args: Vec<Atom>) {
        self.drafts.0[self.at].ending = Ending::Exit(match target {
            Target::Return => Exit::Return(args),
            Target::Loop(join) => Exit::Jump(join, args),
            Target::Continuation(index) => {
                let Continuation { params, code, .. } = &self.continuations[index];
                args.extend(params[args.len()..].iter().map(|&param| self.atom(code.frame, param.into())));
                let draft = self.leave();
                return self.continuations[index].arrivals.push(Arrival { draft, args });
            }
        });
    }

    /// Writes a continuation that nothing more will jump to.
    pub fn resolve(&mut self, index: usize) {
        let continuation = &mut self.continuations[index];
        let (params, arrivals) =
            (std::mem::take(&mut continuation.params), std::mem::take(&mut continuation.arrivals));
        let code = continuation.code;
        let only_leaves =
            code.stmts.is_empty() && !matches!(code.end, End::Exit(Exit::Case(_)) | End::Dispatch(..));
        if arrivals.len() <= 1 || only_leaves {
            return self.write_at_each(arrivals, &params, code);
        }
        let joins = code.stmts.iter().map_while(|stmt| match stmt {
            Stmt::Join(join) if !join.is_loop => Some(join),
            _ => None,
        });
        let after_joins = Code { stmts: &code.stmts[joins.clone().count()..], ..code };
        let Some(step) = self.first_step(&arrivals, &params, after_joins) else {
            return self.write_once(arrivals, &params, code);
        };
        let floated: Vec<usize> = joins.map(|join| self.postpone_join(code.frame, join, &params)).collect();
        match step {
            FirstStep::Statements(count) => self.copy_statements(arrivals, params, after_joins, count),
            FirstStep::Dispatch(case, position) => {
                self.dispatch(arrivals, &params, code.frame, case, position)
            }
        }
        floated.into_iter().rev().for_each(|join| self.resolve(join));
    }

    /// The start of `code`, if some arrival could simplify it.
    fn first_step(&mut self, arrivals: &[Arrival], params: &[Var], code: Code<'a>) -> Option<FirstStep<'a>> {
        let position_of = |atom: Atom| params.iter().position(|&param| atom == param.into());
        let allocations =
            code.stmts.iter().take_while(|stmt| matches!(stmt, Stmt::Let(_, op) if op.is_allocation()));
        let allocations = allocations.take(MAX_COPIED_ALLOCATIONS).count();
        let (position, step) = match (code.stmts.get(allocations), code.end) {
            // A delayed frame's last evaluation must stay last, to be recognised.
            (Some(_), _) if self.frames[code.frame].is_delayed => return None,
            (Some(Stmt::Let(_, Op::Eval(pointer))), _) if allocations == 0 => {
                let position = position_of(*pointer)?;
                let gains = |arrival: &Arrival| {
                    let arg = arrival.args[position];
                    self.rep(arg) == Rep::Value || matches!(self.definition(arg), Definition::Thunk)
                };
                return arrivals.iter().any(gains).then_some(FirstStep::Statements(1));
            }
            (Some(Stmt::Let(_, Op::Apply(function, _))), _)
                if allocations * arrivals.len() <= MAX_COPIED_ALLOCATIONS =>
            {
                let (position, step) = (position_of(*function)?, FirstStep::Statements(allocations + 1));
                if arrivals.iter().any(|arrival| self.ends_in_call(arrival.draft, arrival.args[position])) {
                    return Some(step);
                }
                (position, step)
            }
            (None, End::Exit(Exit::Case(case))) if allocations == 0 => {
                let position = position_of(case.scrutinee)?;
                (position, FirstStep::Dispatch(case, position))
            }
            _ => return None,
        };
        arrivals.iter().any(|arrival| self.knows(arrival, position)).then_some(step)
    }

    pub fn definition(&self, atom: Atom) -> &Definition {
        atom.as_var().map_or(&Definition::Unknown, |var| &self.facts.definitions[var])
    }

    fn ends_in_call(&self, draft: DraftId, result: Atom) -> bool {
        let last = self.drafts.0[draft].stmts.last();
        matches!(last, Some(Stmt::Let(vars, Op::Call(..) | Op::Apply(..))) if result == vars[0].into())
    }

    fn knows(&mut self, arrival: &Arrival, position: usize) -> bool {
        self.resume(arrival.draft);
        self.shape(arrival.args[position]).is_some()
    }

    fn copy_statements(&mut self, arrivals: Vec<Arrival>, params: Vec<Var>, code: Code<'a>, count: usize) {
        let (copied, stmts) = code.stmts.split_at(count);
        let mut carried = params.clone();
        for stmt in copied {
            if let Stmt::Let(vars, _) = stmt {
                carried.extend(vars);
            }
        }
        let rest = self.postpone(carried, Code { stmts, ..code });
        self.write_at_each(arrivals, &params, Code { stmts: copied, end: End::Continue(rest), ..code });
        self.resolve(rest);
    }

    fn dispatch(
        &mut self,
        arrivals: Vec<Arrival>,
        params: &[Var],
        frame: usize,
        case: &'a Case,
        position: usize,
    ) {
        let first = self.continuations.len();
        let arms = case.arms.iter().map(|arm| (&arm.fields[..], &arm.body));
        for (fields, body) in arms.chain(case.default.iter().map(|body| (&[][..], body))) {
            self.postpone([fields, params].concat(), Code::of(frame, body));
        }
        let branches = first..self.continuations.len();
        let test = Code { frame, stmts: &[], end: End::Dispatch(case, first) };
        let (known, unknown) = arrivals.into_iter().partition(|arrival| self.knows(arrival, position));
        self.write_at_each(known, params, test);
        self.write_once(unknown, params, test);
        branches.for_each(|branch| self.resolve(branch));
    }

    fn write_at_each(&mut self, arrivals: Vec<Arrival>, params: &[Var], code: Code<'a>) {
        for Arrival { draft, args } in arrivals {
            self.resume(draft);
            for (param, arg) in params.iter().zip(args) {
                self.frames[code.frame].atoms[param.index()] = arg;
            }
            self.code(code);
        }
    }

    /// Writes `code` as a join point, placed as deep as it can be so that it knows the most.
    fn write_once(&mut self, arrivals: Vec<Arrival>, params: &[Var], code: Code<'a>) {
        let drafts = arrivals.iter().map(|arrival| arrival.draft);
        let home = drafts.reduce(|first, second| self.drafts.common(first, second));
        let (Some(home), 2..) = (home, arrivals.len()) else {
            return self.write_at_each(arrivals, params, code);
        };
        let body = self.branch_of(home);
        self.resume(body);
        let mut passed = Vec::new();
        for (position, &param) in params.iter().enumerate() {
            let column = arrivals.iter().map(|arrival| arrival.args[position]).collect();
            let info = self.frames[code.frame].info(param);
            self.frames[code.frame].atoms[param.index()] = self.merge(column, info, &mut passed);
        }
        let id = self.out.new_join();
        for (row, arrival) in arrivals.iter().enumerate() {
            let args = passed.iter().map(|(_, column)| column[row]).collect();
            self.drafts.0[arrival.draft].ending = Ending::Exit(Exit::Jump(id, args));
        }
        let params = passed.iter().map(|(param, _)| *param).collect();
        self.drafts.0[home].joins.push(DraftJoin { id, is_loop: false, params, body });
        self.code(code);
    }

    /// What stands, inside a join point, for one atom from each arrival. Adds to its parameters.
    fn merge(&mut self, column: Vec<Atom>, info: VarInfo, passed: &mut Vec<(Var, Vec<Atom>)>) -> Atom {
        if column.iter().all(|&atom| atom == column[0]) {
            return column[0];
        }
        if let Some((param, _)) = passed.iter().find(|(_, earlier)| *earlier == column) {
            return Atom::Var(*param);
        }
        if let Some((con, rows)) = self.built_by_all(&column) {
            let field =
                |index| self.merge(rows.iter().map(|row: &Vec<_>| row[index]).collect(), info, passed);
            let fields = (0..rows[0].len()).map(field).collect();
            return self.emit(info, Op::Con(con, fields));
        }
        let rep = if column.iter().any(|&atom| self.rep(atom) == Rep::Lazy) {
            Rep::Lazy
        } else {
            self.rep(column[0])
        };
        let param = self.out.vars.push(VarInfo { rep, ..info });
        passed.push((param, column));
        param.into()
    }

    /// The product that every arrival has just built, and the fields of each.
    fn built_by_all(&self, column: &[Atom]) -> Option<(ConId, Vec<Vec<Atom>>)> {
        let con = column.iter().find_map(|&atom| match self.definition(atom) {
            Definition::Built(shape) if let Pattern::Con(con) = shape.pattern => Some(con),
            _ => None,
        })?;
        let fields = |&atom: &Atom| match (atom, self.definition(atom)) {
            (_, Definition::Built(shape)) if shape.pattern == Pattern::Con(con) => Some(shape.parts.to_vec()),
            (Atom::BoxedInt(value), _) if con == ConId::INT => Some(vec![Atom::Int(value)]),
            (Atom::BoxedFloat(bits), _) if con == ConId::FLOAT => Some(vec![Atom::Float(bits)]),
            _ => None,
        };
        let program = self.around.program;
        let is_small_product = is_product(program, con) && program.cons[con].fields.len() <= MAX_FIELDS;
        Some((con, column.iter().map(fields).collect::<Option<_>>().filter(|_| is_small_product)?))
    }
}
