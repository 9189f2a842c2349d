//! Rosendahl, "Abstract Interpretation as a Programming Language".

use std::collections::BTreeSet;

use hoc_fixpoint::domain::Chain;
use hoc_fixpoint::higher_order::HigherOrder;
use hoc_fixpoint::{Fixpoint, Solver, from_fn};

use crate::grammar::Grammar;
use crate::language::{Functions, report};
use crate::{answers, solved};

#[test]
fn joining_ends_the_oscillation() {
    let step = |table: &[u8; 3], x: usize| (table[table[x] as usize] + 1).min(2);
    let updates = |combine: fn(u8, u8) -> u8| {
        let mut table = [0; 3];
        [(); 4].map(|()| {
            table[1] = combine(table[1], step(&table, 1));
            table[1]
        })
    };
    assert_eq!((updates(|_, new| new), updates(u8::max)), ([1, 2, 1, 2], [1, 2, 2, 2]));

    let phi = from_fn(|x: &Chain<3>, env| {
        let inner: Chain<3> = env.get(x);
        Chain::new(env.get(&inner).height() + 1)
    });
    Chain::points().for_each(|x| assert_eq!(solved(&phi, x), Chain::TOP));
}

const FACTORIAL: &str =
    "g n k = n & (k 1 | g n (m n k))\nm n k x = k (n & x)\ntop x = 1\nbottom x = 0\nid x = x\n";

#[test]
fn the_factorial_with_continuations() {
    let queries = "? g 1 top\n? g 1 bottom\n? g 0 top\n? g 1 id\n? g 0 id\n? g 0 bottom";
    assert_eq!(answers(&[FACTORIAL, queries].concat()), "100100");
    let expected = "g 1 top = 1
    top (1) = 1
    m (1, [(1) -> 1], 1) = 1 needing {#2(1)}
    g (1, [(1) -> 1]) = 1 needing {#2(1)}";
    let lines = |text: &str| text.lines().map(String::from).collect::<BTreeSet<_>>();
    let found = lines(&report(&[FACTORIAL, "? g 1 top"].concat()).unwrap());
    assert!(lines(expected).is_subset(&found), "{found:#?}");
    assert!(found.iter().all(|line| !line.contains("#2(0)")), "{found:#?}");
}

#[test]
fn an_argument_is_tabulated_where_it_is_needed() {
    let source = "g x k = k 0 | k x\nm x = 1 | x\nf x = g x m\n? f 1";
    assert_eq!(answers(source), "1");
    assert!(report(source).unwrap().contains("g (1, [(0) -> 1, (1) -> 1]) = 1 needing {#2(0), #2(1)}"));
}

#[test]
fn the_four_counterexamples_to_the_printed_fix() {
    let prelude = "ap k x = k x\nid x = x\ntop x = 1\noffer u = u id\none k = k 1\n? t 1\n";
    for body in ["ap id x & ap id x", "ap (ap id) x", "ap (id | top) x", "offer one"] {
        assert_eq!(answers(&format!("{prelude}t x = {body}")), "1", "{body}");
    }
}

#[test]
fn closures_that_agree_where_needed_share_an_entry() {
    let functions =
        Functions::parse("at1 k = k 1\nid x = x\ntop x = 1\n? at1 id\n? id 1 & top 1\n? at1 top").unwrap();
    let mut memo = HigherOrder::new(&functions, Solver::default());
    let evaluations = Vec::from_iter(functions.queries.iter().map(|(_, query)| {
        memo.run(|calls| query.value(&[], calls)).unwrap();
        memo.counters().evaluations
    }));
    assert_eq!(evaluations[1], evaluations[2]);
}

#[test]
fn first_sets() {
    let grammar = Grammar::parse(
        "exp -> term | exp + term\nterm -> factor | term * factor\nfactor -> name | number | ( exp )",
    )
    .unwrap();
    assert_eq!(solved(&grammar, "exp"), ["(", "name", "number"].into());
    let mut fixpoint = Fixpoint::new(&grammar, Solver::Tdf);
    fixpoint.solve(&"exp").unwrap();
    assert_eq!(fixpoint.counters().evaluations, 6);
    assert_eq!(solved(&Grammar::parse("S -> A b\nA -> ε").unwrap(), "S"), ["b"].into());
}

#[test]
fn the_refined_solvers_never_evaluate_more() {
    let mut random = fastrand::Rng::with_seed(9);
    for round in 0..200 {
        let (count, is_layered) = (random.usize(3..25), round % 2 == 0);
        let mut text = String::new();
        for rule in (0..count).flat_map(|rule| [rule; 3]) {
            let mut symbol = |_| match random.usize(..6) {
                0 => format!("t{}", random.usize(..8)),
                1 => "ε".into(),
                // The last layer's successor has no rule, so it is a terminal.
                _ if is_layered => format!("n{}", rule + random.usize(..2)),
                _ => format!("n{}", random.usize(..count)),
            };
            text += &format!("n{rule} -> {}\n", [0, 1].map(&mut symbol).join(" "));
        }
        let grammar = Grammar::parse(&text).unwrap();
        solved(&grammar, "n0");
        let [tdf_sub, tdf, dep, kleene] =
            [Solver::TdfSub, Solver::Tdf, Solver::Dep, Solver::Kleene].map(|solver| {
                let mut fixpoint = Fixpoint::new(&grammar, solver);
                fixpoint.solve(&"n0").unwrap();
                fixpoint.counters().evaluations
            });
        assert!(tdf_sub <= tdf && dep <= kleene, "{text}");
    }
}
