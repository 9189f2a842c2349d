//! The checker refuses what is false or damaged.

use hoc_flow::Flow;
use hoc_kernel::{Context, Program};
use hoc_strictness::{Audit, Certificate, Options, Questions, Strictness};

use crate::load;

const LOOP: &str = "fun swaps(n: int, a, b) -> value {
    loop go(i: int, x, y) { case i { 0 -> return eval x  _ -> jump go(0, y, x) } } jump go(n, a, b) }";

fn certified() -> (Program, String) {
    let program = load(LOOP);
    let (strictness, flow) =
        (Strictness::new(&program, &Options::default()), Flow::new(&program, &Default::default()));
    let text =
        Certificate::with_lists(&mut Questions::new(&program, &strictness, &flow), program.funs.keys())
            .write(&program);
    (program, text)
}

fn verdict(program: &Program, text: &str) -> String {
    Certificate::read(program, text)
        .and_then(|read| read.check(program))
        .map_or_else(|why| why.to_string(), |()| "accepted".into())
}

#[test]
fn any_l_changed_to_s_is_rejected() {
    let (program, text) = certified();
    assert_eq!(verdict(&program, &text), "accepted");
    let places: Vec<usize> = text.match_indices('L').map(|(at, _)| at).collect();
    assert!(places.len() >= 10);
    for at in places {
        let forged = [&text[..at], "S", &text[at + 1..]].concat();
        assert!(verdict(&program, &forged).contains("does not follow"), "{forged}");
    }
}

#[test]
fn forged_lists_graphs_and_calls_are_rejected() {
    let (program, text) = certified();
    let without =
        |start: &str| text.lines().filter(|line| !line.starts_with(start)).collect::<Vec<_>>().join("\n");
    for (forged, complaint) in [
        (text.replace("spine", "full"), "a list parameter of `foldl`"),
        (text.replace("= 5", "= 0"), "an entry in the graph"),
        (without("graph"), "a call with known functions"),
        (without("  call"), "the parameters of `sum`"),
        (without("  loop"), "a loop of `swaps`"),
        (text.replace("hoc-certificate 1", "hoc-certificate 3"), "has version 3"),
        (text.replace("program ", "program 0"), "another program"),
        (text.replace("fun 0 ", "fun 99 "), "line 3 of the certificate: expected a function"),
    ] {
        assert!(
            verdict(&program, &forged).contains(complaint),
            "{complaint}: {}",
            verdict(&program, &forged)
        );
    }
}

#[test]
fn damaged_text_gets_a_verdict_and_never_a_panic() {
    let (program, text) = certified();
    let mut random = fastrand::Rng::with_seed(7);
    let mut rejected = 0;
    for _ in 0..1000 {
        let at = random.usize(..text.len() - 3);
        let patch = random.choice(["", "0", "3", "9", "(", ")", " ", "é", "\n", "S"]).unwrap();
        rejected += usize::from(
            verdict(&program, &[&text[..at], patch, &text[at + random.usize(..3)..]].concat()) != "accepted",
        );
    }
    assert!(rejected > 500, "{rejected}");
}

#[test]
fn a_pipeline_can_audit_every_run() {
    let (mut context, mut options) = (Context::default(), Options::default());
    options.certify = true;
    context.set(options);
    context.facts::<Strictness>(&load(LOOP));
    let audit = context.memory::<Audit>().clone();
    assert_eq!((audit.certificates, audit.rejection), (1, None));
}
