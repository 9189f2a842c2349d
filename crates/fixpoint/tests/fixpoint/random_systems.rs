//! Every solver against brute-force iteration, and at its limits.

use std::collections::BTreeSet;

use fastrand::Rng;
use hoc_fixpoint::differential::{Event, Network, Settings, Token};
use hoc_fixpoint::domain::{Chain, Natural};
use hoc_fixpoint::{
    Env, Exhausted, Fixpoint, Solver, Verdict, check, from_fn, minimal_function_graph, prove,
};

use crate::solved;

const POINTS: u8 = 4;

/// The body of a function of one parameter on a chain. Calls may nest.
enum Body {
    Constant(u8),
    Parameter,
    Next(Box<Body>),
    Meet(Box<Body>, Box<Body>),
    Join(Box<Body>, Box<Body>),
    Call(usize, Box<Body>),
}

impl Body {
    fn random(random: &mut Rng, functions: usize, depth: u32) -> Body {
        let (kind, constant, callee) =
            (random.u8(if depth == 0 { 0..2 } else { 1..9 }), random.u8(..POINTS), random.usize(..functions));
        let mut inner = || Box::new(Body::random(random, functions, depth - 1));
        match kind {
            0 => Body::Constant(constant),
            1 => Body::Parameter,
            2 => Body::Next(inner()),
            3 | 4 => Body::Meet(inner(), inner()),
            5 => Body::Join(inner(), inner()),
            _ => Body::Call(callee, inner()),
        }
    }

    fn value(&self, x: u8, call: &mut dyn FnMut(usize, u8) -> u8) -> u8 {
        match self {
            Body::Constant(constant) => *constant,
            Body::Parameter => x,
            Body::Next(inner) => (inner.value(x, call) + 1).min(POINTS - 1),
            Body::Meet(left, right) => match left.value(x, call) {
                0 => 0,
                low => low.min(right.value(x, call)),
            },
            Body::Join(left, right) => left.value(x, call).max(right.value(x, call)),
            Body::Call(callee, argument) => {
                let argument = argument.value(x, call);
                call(*callee, argument)
            }
        }
    }
}

#[test]
fn all_solvers_agree_with_brute_force() {
    let random = &mut Rng::with_seed(1);
    for _ in 0..400 {
        let count = random.usize(1..10);
        let bodies = Vec::from_iter((0..count).map(|_| Body::random(random, count, 3)));
        let (mut table, mut before) = (vec![[0; POINTS as usize]; count], Vec::new());
        while table != before {
            before = table;
            let row =
                |body: &Body| std::array::from_fn(|x| body.value(x as u8, &mut |f, x| before[f][x as usize]));
            table = bodies.iter().map(row).collect();
        }

        let system = from_fn(|&(f, x): &(usize, u8), env: &mut dyn Env<_, Chain<POINTS>>| {
            Chain::new(bodies[f].value(x, &mut |f, x| env.get(&(f, x)).height()))
        });
        let least = |&(f, x): &(usize, u8)| Chain::new(table[f][x as usize]);
        let roots = [(); 3].map(|()| (random.usize(..count), random.u8(..POINTS)));
        assert_eq!(solved(&system, roots[0]), least(&roots[0]));
        for solver in Solver::ALL {
            let mut fixpoint = Fixpoint::new(&system, solver);
            // A run that is cut short must leave nothing wrong behind.
            fixpoint.set_budget(random.u64(..8));
            _ = fixpoint.solve(&roots[0]);
            fixpoint.set_budget(u64::MAX);
            fixpoint.solve_all(roots).unwrap();
            assert!(fixpoint.solution().all(|(var, value)| *value == least(var)), "{solver}");
            assert_eq!(check(&system, fixpoint.solution()), Ok(()));
        }
        assert!(
            minimal_function_graph(&system, roots, u64::MAX)
                .unwrap()
                .iter()
                .all(|(var, value)| *value == least(var))
        );
        for bound in Chain::points() {
            let is_proved = matches!(prove(&system, roots[0], &bound, u64::MAX), Ok(Verdict::Proved(_)));
            assert_eq!(is_proved, least(&roots[0]) <= bound);
        }
    }
}

#[test]
fn networks_agree_with_brute_force_under_every_solver_and_limit() {
    let random = &mut Rng::with_seed(2);
    for round in 0..300 {
        let (count, set_limit) = (random.usize(2..30), if round % 2 == 0 { usize::MAX } else { 3 });
        let seeds = Vec::from_iter((0..count / 2).map(|_| (random.usize(..count), random.u32(..6))));
        // If the token reaches the first node, or there is no condition, the second flows to the third.
        let mut rule = |_| {
            (
                random.bool().then(|| (random.usize(..count), random.u32(..6))),
                random.usize(..count),
                random.usize(..count),
            )
        };
        let rules = Vec::from_iter((0..2 * count).map(&mut rule));

        let everything: BTreeSet<Token> = (0..7).collect();
        let (mut sets, mut before) = (vec![BTreeSet::new(); count], Vec::new());
        seeds.iter().for_each(|&(node, token)| _ = sets[node].insert(token));
        while sets != before {
            before = sets.clone();
            for &(condition, from, to) in &rules {
                if condition.is_none_or(|(node, token)| before[node].contains(&token)) {
                    sets[to].extend(&before[from]);
                }
            }
            sets.iter_mut().filter(|set| set.len() > set_limit).for_each(|set| set.clone_from(&everything));
        }

        let runs = [None].into_iter().chain(Solver::ALL.map(Some)).map(|solver| {
            let mut network = Network::new(Settings { set_limit, solver, ..Settings::default() });
            let nodes = Vec::from_iter((0..count).map(|_| network.node()));
            seeds.iter().for_each(|&(node, token)| network.insert(nodes[node], token));
            for &(condition, from, to) in &rules {
                match condition {
                    Some((node, token)) => network.watch(nodes[node], (token, from, to)),
                    None => network.flow(nodes[from], nodes[to]),
                }
            }
            let mut events = Vec::new();
            while let Some(event) = network.next_event().unwrap() {
                events.push(event);
                match event {
                    Event::Arrived((wanted, ..), token) if token != wanted => {}
                    Event::Arrived((_, from, to), _) | Event::Saturated((_, from, to)) => {
                        network.flow(nodes[from], nodes[to])
                    }
                    Event::Escaped(_) => {}
                }
            }
            let set = |&node| {
                network.tokens(node).map_or(everything.clone(), |tokens| tokens.iter().copied().collect())
            };
            assert_eq!(nodes.iter().map(set).collect::<Vec<_>>(), sets, "{solver:?}");
            events
        });
        assert!(
            Vec::from_iter(runs).windows(2).all(|pair| pair[0] == pair[1]),
            "the events depend on the solver"
        );
    }
}

#[test]
fn deep_chains_do_not_overflow_the_stack() {
    for solver in Solver::ALL {
        // Kleene iteration takes quadratic time on a chain, and keeps nothing on the stack.
        let depth = if solver == Solver::Kleene { 300 } else { 100_000 };
        let chain = from_fn(|&link: &u32, env| link == depth || env.get(&(link + 1)));
        assert_eq!(Fixpoint::new(chain, solver).solve(&0), Ok(true));
    }
}

#[test]
fn every_solver_keeps_to_its_budget() {
    let rising = from_fn(|&(): &(), env: &mut dyn Env<(), Natural>| Natural(env.get(&()).0 + 1));
    let spreading = from_fn(|&var: &u64, env: &mut dyn Env<u64, bool>| env.get(&(var + 1)));
    for solver in Solver::ALL {
        let (mut first, mut second) = (Fixpoint::new(&rising, solver), Fixpoint::new(&spreading, solver));
        first.set_budget(500);
        second.set_budget(500);
        assert_eq!((first.solve(&()), second.solve(&0)), (Err(Exhausted), Err(Exhausted)));
        assert_eq!((first.counters().evaluations, second.counters().evaluations), (500, 500));
    }
    let mut network = Network::<()>::new(Settings { budget: 1, ..Settings::default() });
    let node = network.node();
    network.insert(node, 0);
    assert_eq!(network.next_event(), Err(Exhausted));
}
