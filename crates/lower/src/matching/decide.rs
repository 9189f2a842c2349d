//! Turns alternatives into a decision tree, which tests no value twice (Maranget, "Compiling pattern
//! matching to good decision trees").
//!
//! Laziness leaves no choice of column: the next test is always the leftmost of the first row. What
//! it finds is then applied to every row.

use hoc_kernel::ConId;
use hoc_kernel::tree::{Literal, Local};
use hoc_source::Span;
use hoc_types::typed::{Expr, Pattern};
use rustc_hash::FxHashMap;

use super::Alternative;
use crate::lowering::Lowering;

/// A tree may have this many nodes for each part of the patterns. Some would have exponentially many.
const NODES_PER_PART: usize = 3;
/// How many rows may be copied into branches, beyond one for each node. That can be quadratic even
/// where the tree is small.
const COPIED_ROWS: usize = 20_000;

/// Variables, dictionaries and lazy patterns, with the values that they match.
pub(super) type Bound<'a> = Vec<(Local, &'a Pattern)>;

pub(super) enum Decision<'a> {
    Fail,
    /// The alternative at this position matches. If its guards fail, the search goes on.
    Run {
        row: usize,
        bound: Bound<'a>,
        otherwise: Box<Decision<'a>>,
    },
    /// Evaluates a value. There is no default if the arms cover every constructor.
    Switch {
        value: Local,
        arms: Vec<(Head, Vec<Local>, Decision<'a>)>,
        default: Option<Box<Decision<'a>>>,
    },
    /// Calls a function of the program, which may need dictionaries from `bound`.
    Ask {
        value: Local,
        question: &'a Pattern,
        bound: Bound<'a>,
        answers: Box<[Decision<'a>; 2]>,
    },
    /// Names what a function makes of a value. The function too may need dictionaries from `bound`.
    View {
        value: Local,
        function: &'a Expr,
        bound: Bound<'a>,
        result: Local,
        next: Box<Decision<'a>>,
    },
}

/// What a value can be seen to be. Different heads exclude each other.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Head {
    Con(ConId),
    Int(i64),
    Integer(i64),
}

#[derive(Clone, Copy)]
enum Test<'a> {
    Is(Head, &'a [Pattern]),
    Force,
    Ask(&'a Pattern),
    View(&'a Expr, &'a Pattern),
}

#[derive(Clone)]
struct Row<'a> {
    position: usize,
    /// What is still to be tested, from left to right.
    tests: Vec<(Local, Test<'a>)>,
    bound: Bound<'a>,
    /// A test to the right of `tests` is known to fail. They must still run, as they may not end.
    is_doomed: bool,
}

pub(super) struct Decider<'a, 'l, 'c, 'p> {
    lowering: &'l mut Lowering<'c, 'p>,
    alternatives: &'a [Alternative<'a>],
    span: Span,
    fuel: usize,
    copies_left: usize,
    /// How many leaves each alternative has.
    leaves: Vec<usize>,
}

impl<'a, 'l, 'c, 'p> Decider<'a, 'l, 'c, 'p> {
    /// The tree and the number of leaves of each alternative, unless the tree is too large.
    pub fn decide(
        lowering: &'l mut Lowering<'c, 'p>,
        values: &[Local],
        alternatives: &'a [Alternative<'a>],
        span: Span,
    ) -> Option<(Decision<'a>, Vec<usize>)> {
        let parts: usize = alternatives.iter().map(|it| 1 + size(it.patterns)).sum();
        let (fuel, leaves) = (parts * NODES_PER_PART, vec![0; alternatives.len()]);
        let mut decider =
            Decider { lowering, alternatives, span, fuel, copies_left: fuel + COPIED_ROWS, leaves };
        let row = |(position, alternative): (usize, &'a Alternative)| {
            let mut row = Row { position, tests: Vec::new(), bound: Vec::new(), is_doomed: false };
            values.iter().zip(alternative.patterns).for_each(|(&value, it)| decider.add(&mut row, value, it));
            row
        };
        let mut rows: Vec<Row> = alternatives.iter().enumerate().map(row).collect();
        rows.reverse();
        Some((decider.tree(rows)?, decider.leaves))
    }

    /// Adds what a pattern tests and binds at its top to the end of a row.
    fn add(&mut self, row: &mut Row<'a>, value: Local, pattern: &'a Pattern) {
        let test = match pattern {
            Pattern::Wildcard => return,
            Pattern::Var(_) | Pattern::Dict(_) | Pattern::Lazy(..) => {
                return row.bound.push((value, pattern));
            }
            Pattern::Both(both) => return both.iter().for_each(|part| self.add(row, value, part)),
            Pattern::Con(con, fields) if self.lowering.is_newtype(*con) => {
                return self.add(row, value, &fields[0]);
            }
            Pattern::Con(con, fields) => Test::Is(Head::Con(self.lowering.con(*con)), fields),
            Pattern::Force => Test::Force,
            Pattern::Char(code) => Test::Is(Head::Int(i64::from(*code)), &[]),
            Pattern::Test(_) => Test::Ask(pattern),
            Pattern::View(function, inner) => Test::View(function, inner),
            // A newtype may borrow `fromInteger`, and yet have an `==` of its own.
            Pattern::Number(number) => {
                match self
                    .lowering
                    .known_type_of(number.equals.dicts[0])
                    .and(self.lowering.pattern_constant(number))
                {
                    Some(Literal::Int(number)) => Test::Is(Head::Int(number), &[]),
                    Some(Literal::Integer(number)) => Test::Is(Head::Integer(number), &[]),
                    _ => Test::Ask(pattern),
                }
            }
        };
        row.tests.push((value, test));
    }

    /// The first row is at the end of `rows`.
    fn tree(&mut self, mut rows: Vec<Row<'a>>) -> Option<Decision<'a>> {
        while rows.pop_if(|row| row.is_doomed && row.tests.is_empty()).is_some() {}
        let Some(first) = rows.last() else { return Some(Decision::Fail) };
        self.fuel = self.fuel.checked_sub(1)?;
        match first.tests.first().copied() {
            None => {
                let Row { position, bound, .. } = rows.pop()?;
                self.leaves[position] += 1;
                let otherwise =
                    if self.alternatives[position].can_fail { self.tree(rows)? } else { Decision::Fail };
                Some(Decision::Run { row: position, bound, otherwise: Box::new(otherwise) })
            }
            Some((value, Test::Ask(question))) => {
                let mut first = rows.pop()?;
                let bound = first.bound.clone();
                first.tests.remove(0);
                let is_final =
                    first.tests.is_empty() && !first.is_doomed && !self.alternatives[first.position].can_fail;
                let fallbacks = if is_final { &[] } else { &rows[..] };
                self.copies_left = self.copies_left.checked_sub(fallbacks.len())?;
                let passed = fallbacks.iter().cloned().chain([first]).collect();
                let answers = Box::new([self.tree(passed)?, self.tree(rows)?]);
                Some(Decision::Ask { value, question, bound, answers })
            }
            Some((value, Test::View(function, inner))) => {
                let mut first = rows.pop()?;
                let (bound, result) = (first.bound.clone(), self.lowering.temporary(self.span));
                let later = std::mem::take(&mut first.tests);
                self.add(&mut first, result, inner);
                first.tests.extend(&later[1..]);
                rows.push(first);
                Some(Decision::View { value, function, bound, result, next: Box::new(self.tree(rows)?) })
            }
            Some((value, Test::Force)) => {
                for row in &mut rows {
                    row.tests.retain(|&(tested, test)| tested != value || !matches!(test, Test::Force));
                }
                Some(Decision::Switch { value, arms: Vec::new(), default: Some(Box::new(self.tree(rows)?)) })
            }
            Some((value, Test::Is(..))) => self.switch(value, rows),
        }
    }

    fn switch(&mut self, value: Local, rows: Vec<Row<'a>>) -> Option<Decision<'a>> {
        let mut arms: Vec<(Head, Vec<Local>, Vec<Row>)> = Vec::new();
        let mut positions = FxHashMap::default();
        for &(tested, test) in rows.iter().rev().flat_map(|row| &row.tests) {
            if let (true, Test::Is(head, fields)) = (tested == value, test) {
                positions.entry(head).or_insert_with(|| {
                    arms.push((head, self.lowering.temporaries(fields.len(), self.span), Vec::new()));
                    arms.len() - 1
                });
            }
        }
        let is_complete =
            matches!(arms[0].0, Head::Con(con) if self.lowering.program.siblings(con).len() == arms.len());
        let mut others = Vec::new();
        for row in rows {
            if let Some(&(tested, Test::Is(head, _))) = row.tests.first()
                && tested == value
            {
                let (_, fields, rows) = &mut arms[positions[&head]];
                rows.push(self.knowing(row, value, Some(head), fields));
            } else {
                self.copies_left = self.copies_left.checked_sub(arms.len())?;
                for (head, fields, rows) in &mut arms {
                    rows.push(self.knowing(row.clone(), value, Some(*head), fields));
                }
                others.push(self.knowing(row, value, None, &[]));
            }
        }
        let arms = arms.into_iter().map(|(head, fields, rows)| Some((head, fields, self.tree(rows)?)));
        let arms = arms.collect::<Option<_>>()?;
        let default = if is_complete { None } else { Some(Box::new(self.tree(others)?)) };
        Some(Decision::Switch { value, arms, default })
    }

    /// What is left of a row when `value` has this head and fields, or a head that no row names.
    fn knowing(&mut self, mut row: Row<'a>, value: Local, head: Option<Head>, fields: &[Local]) -> Row<'a> {
        for (tested, test) in std::mem::take(&mut row.tests) {
            match test {
                Test::Force if tested == value => {}
                Test::Is(wanted, patterns) if tested == value && Some(wanted) == head => {
                    fields
                        .iter()
                        .zip(patterns)
                        .for_each(|(&field, pattern)| self.add(&mut row, field, pattern));
                }
                Test::Is(..) if tested == value => {
                    row.is_doomed = true;
                    // The row fails whatever its last test finds.
                    if let Some((_, last @ Test::Is(_, []))) = row.tests.last_mut() {
                        *last = Test::Force;
                    }
                    break;
                }
                _ => row.tests.push((tested, test)),
            }
        }
        row
    }
}

fn size(patterns: &[Pattern]) -> usize {
    let inside = |pattern: &Pattern| match pattern {
        Pattern::Both(both) => size(&both[..]),
        Pattern::Con(_, fields) => size(fields),
        Pattern::View(_, inner) => size(std::slice::from_ref(inner)),
        _ => 0,
    };
    patterns.len() + patterns.iter().map(inside).sum::<usize>()
}
