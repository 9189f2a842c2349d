//! Jagger, "An Inductive Approach to Finding Fixpoints in Abstract Interpretation".

use std::fmt::Debug;

use hoc_fixpoint::domain::Chain;
use hoc_fixpoint::{Env, Equations, Exhausted, Verdict, check, from_fn, prove};

use crate::{answers, case, cons, solved};

type Level = Chain<4>;

fn p(x: u8, y: u8) -> u8 {
    [[0, 1, 2, 3], [0, 1, 3, 3], [1, 2, 3, 3], [2, 3, 3, 3]][x as usize][y as usize]
}

fn q(x: u8) -> u8 {
    [1, 2, 2, 2][x as usize]
}

/// The clauses of a proof, in order, once the checker has accepted them.
fn clauses<E: Equations<Var: Ord + Debug, Value = Level>>(
    system: &E,
    goal: E::Var,
    bound: u8,
) -> Vec<(E::Var, u8)> {
    let Ok(Verdict::Proved(clauses)) = prove(system, goal, &Level::new(bound), 1000) else {
        panic!("no proof")
    };
    assert_eq!(check(system, clauses.iter().map(|clause| (&clause.call, &clause.value))), Ok(()));
    let mut found = Vec::from_iter(clauses.into_iter().map(|clause| (clause.call, clause.value.height())));
    found.sort_unstable();
    found
}

#[test]
fn example_1() {
    assert_eq!(
        answers("fact n m = n & (m | fact n (n & m))\n? fact 0 0\n? fact 0 1\n? fact 1 0\n? fact 1 1"),
        "0001"
    );
}

fn example_2_system() -> impl Equations<Var = (u8, u8), Value = Level> {
    from_fn(|&(x, y): &(u8, u8), env: &mut dyn Env<_, Level>| Level::new(p(x, env.get(&(y, q(x))).height())))
}

#[test]
fn example_2() {
    assert_eq!(clauses(&example_2_system(), (2, 1), 3), [((1, 2), 3), ((2, 1), 3), ((2, 2), 3)]);
    assert_eq!(prove(&example_2_system(), (2, 1), &Level::TOP, 2), Err(Exhausted));
}

#[test]
fn a_plateau_proves_nothing() {
    fn approximation(rounds: usize, x: u8, y: u8) -> u8 {
        if rounds == 0 { 0 } else { p(x, approximation(rounds - 1, y, q(x))) }
    }
    assert_eq!([0, 1, 2, 3, 4].map(|rounds| approximation(rounds, 2, 1)), [0, 1, 1, 2, 3]);
    assert_eq!([0, 1, 2, 3, 4, 5, 6].map(|rounds| approximation(rounds, 0, 0)), [0, 0, 0, 0, 0, 1, 3]);
    for (goal, plateau) in [((2, 1), 1), ((0, 0), 0)] {
        assert!(matches!(
            prove(&example_2_system(), goal, &Level::new(plateau), 1000),
            Ok(Verdict::Refuted(_))
        ));
        assert_eq!(solved(&example_2_system(), goal), Level::TOP);
    }
}

#[test]
fn example_3() {
    let system = from_fn(|&(name, x): &(char, u8), env: &mut dyn Env<_, Level>| match name {
        'f' => {
            let inner = env.get(&('g', q(x))).height();
            Level::new(p(x, env.get(&('f', inner)).height()))
        }
        _ => env.get(&('f', q(x))),
    });
    let expected = [(('f', 0), 0), (('f', 1), 0), (('f', 2), 1), (('g', 1), 1), (('g', 2), 1)];
    assert_eq!(clauses(&system, ('f', 0), 0), expected);
}

#[test]
fn reverse_needs_the_spine() {
    let system = from_fn(|&(list, other): &(u8, Option<u8>), env: &mut dyn Env<_, Level>| {
        let mut get = |list, other| env.get(&(list, other)).height();
        Level::new(match other {
            Some(ys) => case(1, list, ys, |x, xs| cons(x, get(xs, other))),
            None => case(1, list, 3, |x, xs| {
                let reversed = get(xs, None);
                get(reversed, Some(cons(x, 3)))
            }),
        })
    });
    assert_eq!([0, 1, 2, 3].map(|list| solved(&system, (list, None)).height()), [0, 0, 2, 3]);
    let app = |xs| String::from_iter((0..4).map(|ys| solved(&system, (xs, Some(ys))).to_string()));
    assert_eq!([0, 1, 2, 3].map(app), ["0000", "1111", "1122", "1123"]);
    assert!(clauses(&system, (1, None), 0).contains(&((1, None), 0)));
}
