//! Cases: taking the branch of a known value, dropping impossible ones, and learning in the others.

use cranelift_entity::EntityRef;
use hoc_kernel::{Arm, Atom, Case, ConId, Pattern, Prim, Var};
use smallvec::smallvec;

use super::draft::Ending;
use super::facts::{Definition, Question, Shape};
use super::rewrite::{Code, End, Rewriter};

/// Up to this many constructors, it is worth working out which ones a default stands for.
const SMALL_TYPE: usize = 16;

/// A pattern to test for, or none for the default, and the position of the input's branch for it.
type Choice = (Option<Pattern>, usize);

impl<'a> Rewriter<'a> {
    /// With `dispatch`, the branches have become continuations, numbered from that one.
    pub fn case(&mut self, frame: usize, case: &'a Case, dispatch: Option<usize>) {
        let branch = |position: usize| match dispatch {
            Some(first) => Code { frame, stmts: &[], end: End::Continue(first + position) },
            None => {
                Code::of(frame, case.arms.get(position).map_or_else(|| default_of(case), |arm| &arm.body))
            }
        };
        let fields_of = |position: usize| case.arms.get(position).map_or(&[][..], |arm| &arm.fields);
        let tested = self.atom(frame, case.scrutinee);
        if let Some(shape) = self.shape(tested) {
            let Some(position) = select(case, shape.pattern, shape.parts.len()) else { return };
            for (field, part) in fields_of(position).iter().zip(shape.parts) {
                self.frames[frame].atoms[field.index()] = part;
            }
            return self.code(branch(position));
        }

        let tested = self.low_bits(case, tested).unwrap_or(tested);
        let (scrutinee, choices) = self.choices(case, tested);
        match choices[..] {
            [] => return,
            [(None, position)] => return self.code(branch(position)),
            _ => {}
        }
        let outer = self.leave();
        let mut branches = Vec::with_capacity(choices.len());
        for &(pattern, position) in &choices {
            let body = self.branch_of(outer);
            self.resume(body);
            let fields: Vec<Var> = match pattern {
                Some(Pattern::Con(con)) if position == case.arms.len() => self.unnamed_fields(con),
                _ => fields_of(position).iter().map(|&field| self.copy_var(frame, field)).collect(),
            };
            match pattern {
                Some(pattern) => self.learn_match(scrutinee, pattern, &fields),
                None => self.learn_mismatches(scrutinee, &choices),
            }
            if scrutinee != tested {
                self.facts.learn_same(tested, Atom::Int(pattern.is_some().into()));
            }
            self.code(branch(position));
            branches.push((pattern, fields, body));
        }
        self.drafts.0[outer].ending = Ending::Case(scrutinee, branches);
    }

    /// Whether a power of two divides a number shows in its low bits, which cost less than the remainder.
    fn low_bits(&mut self, case: &Case, tested: Atom) -> Option<Atom> {
        let ([Arm { pattern: Pattern::Int(0), .. }], Definition::Prim(Prim::IntRem, operands)) =
            (&case.arms[..], self.definition(tested))
        else {
            return None;
        };
        let [number, Atom::Int(divisor @ 1..)] = operands[..] else { return None };
        let (args, info) = (vec![self.best(number), Atom::Int(divisor - 1)], self.out.vars[tested.as_var()?]);
        (divisor.count_ones() == 1)
            .then(|| self.primitive(Prim::IntAnd, args, info))
            .filter(|bits| bits.as_var().is_some())
    }

    fn unnamed_fields(&mut self, con: ConId) -> Vec<Var> {
        let span = self.out.origin.span;
        self.around.program.cons[con].fields.iter().map(|&rep| self.out.temporary(rep, span)).collect()
    }

    /// What to test in place of `tested`, and the branches that can be taken.
    fn choices(&self, case: &Case, tested: Atom) -> (Atom, Vec<Choice>) {
        // `case (x == 3)` becomes `case x`, which tells each branch about `x`.
        if let Some(Definition::Prim(Prim::IntEq, operands)) =
            tested.as_var().map(|var| &self.facts.definitions[var])
            && let [number @ Atom::Var(_), Atom::Int(constant)] = [self.best(operands[0]), operands[1]]
            && let [Some(no), Some(yes)] = [0, 1].map(|answer| select(case, Pattern::Int(answer), 0))
            && no != yes
        {
            let equal = Some(Pattern::Int(constant)).filter(|&pattern| !self.is_excluded(number, pattern));
            return (
                number,
                equal.map(|pattern| (Some(pattern), yes)).into_iter().chain([(None, no)]).collect(),
            );
        }

        let arms = case.arms.iter().enumerate().filter(|(_, arm)| !self.is_excluded(tested, arm.pattern));
        let mut choices: Vec<Choice> = arms.map(|(position, arm)| (Some(arm.pattern), position)).collect();
        if case.default.is_some() {
            match self.unlisted(case, tested).as_deref() {
                Some([]) => {}
                Some(&[only]) => choices.push((Some(Pattern::Con(only)), case.arms.len())),
                _ => choices.push((None, case.arms.len())),
            }
        }
        (tested, choices)
    }

    /// The constructors that can reach the default.
    fn unlisted(&self, case: &Case, tested: Atom) -> Option<Vec<ConId>> {
        let Pattern::Con(first) = case.arms.first()?.pattern else { return None };
        let all = self.around.program.siblings(first);
        let is_left = |&con: &ConId| {
            let pattern = Pattern::Con(con);
            !self.is_excluded(tested, pattern) && case.arms.iter().all(|arm| arm.pattern != pattern)
        };
        (all.len() <= SMALL_TYPE).then(|| all.iter().copied().filter(is_left).collect())
    }

    fn is_excluded(&self, tested: Atom, pattern: Pattern) -> bool {
        mismatch(tested, pattern).and_then(|question| self.facts.answer(&question)) == Some(Atom::Int(0))
    }

    fn learn_match(&mut self, scrutinee: Atom, pattern: Pattern, fields: &[Var]) {
        let Atom::Var(var) = scrutinee else { return };
        match pattern {
            Pattern::Int(value) => self.facts.learn_same(scrutinee, Atom::Int(value)),
            Pattern::Con(con) if fields.is_empty() => self.facts.learn_same(scrutinee, Atom::Con(con)),
            _ => self
                .facts
                .learn_shape(var, Shape { pattern, parts: fields.iter().map(|&f| f.into()).collect() }),
        }
    }

    fn learn_mismatches(&mut self, scrutinee: Atom, choices: &[Choice]) {
        if let (Atom::Var(var), [(Some(Pattern::Int(0)), _), _]) = (scrutinee, choices)
            && matches!(self.facts.definitions[var], Definition::Prim(prim, _) if prim.signature().is_test)
        {
            return self.facts.learn_same(scrutinee, Atom::Int(1));
        }
        for question in choices.iter().filter_map(|(pattern, _)| mismatch(scrutinee, (*pattern)?)) {
            if self.facts.answer(&question).is_none() {
                self.facts.learn_answer(question, Atom::Int(0));
            }
        }
    }
}

/// The question whose answer is 0 when `tested` does not match `pattern`.
fn mismatch(tested: Atom, pattern: Pattern) -> Option<Question> {
    match pattern {
        Pattern::Int(value) => Some(Question::Result(Prim::IntEq, smallvec![tested, Atom::Int(value)])),
        Pattern::Con(con) => Some(Question::Is(tested.as_var()?, con)),
        Pattern::Closure(_) => None,
    }
}

/// The position of the branch that a value takes. The default comes after the arms.
fn select(case: &Case, pattern: Pattern, parts: usize) -> Option<usize> {
    let arm = case.arms.iter().position(|arm| arm.pattern == pattern && arm.fields.len() == parts);
    arm.or(case.default.as_ref().map(|_| case.arms.len()))
}

fn default_of(case: &Case) -> &hoc_kernel::Block {
    case.default.as_ref().expect("only a default comes after the arms")
}
