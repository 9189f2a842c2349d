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
        (text.replace("hoc-certificate 1", "hoc-certificate 4"), "has version 4"),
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

/// The certificate of a program, with one more clause about its last function.
fn verdict_on_claim(definitions: &str, version: u8, claim: &str) -> String {
    let program = load(definitions);
    let honest = Certificate::new(&program, &Strictness::new(&program, &Options::default())).write(&program);
    let (_, clauses) = honest.split_once('\n').unwrap();
    let last = program.funs.len() - 1;
    verdict(&program, &format!("hoc-certificate {version}\n{clauses}fun {last} needs {claim}"))
}

#[test]
fn what_a_wrong_rule_would_claim_is_rejected() {
    for (definition, true_claim, false_claims) in [
        (
            "(x, y, _: token) -> lazy { eval x prim barrier(token) return eval y }",
            "(S L L) io",
            &["(S S L) io", "(S L L)"][..],
        ),
        (
            "(n: int, x, y) -> value { eval x case n { 0 -> return eval y  _ -> return Nil } }",
            "(L S L)",
            &["(L S S)", "diverges", "(L S L)\nbinds (2=V)"],
        ),
        ("(x, y) -> value { let t = thunk second(x, y) return eval t }", "(L S)", &["(S S)"]),
        ("(x, y) -> value { eval x return closure plus(y) }", "(S L)", &["(S S)"]),
        ("(x, y) -> value { eval x return con Pair(x, y) }", "(S L)", &["(S S)"]),
        ("(p) -> value { let q = eval p match Pair(a, b) = q return eval a }", "(4(S L))", &["(4(S S))"]),
        (
            "(a: value, x, _: token) -> lazy { apply a(token) return eval x }",
            "(L L L) io",
            &["(L S L) io", "(L S L)\ncall 3 needs () quiet"],
        ),
    ] {
        let definition = &format!("fun subject{definition}");
        assert_eq!(verdict_on_claim(definition, 1, true_claim), "accepted", "{definition}");
        for claim in false_claims {
            let verdict = verdict_on_claim(definition, 1, claim);
            assert!(verdict.contains("of `subject`"), "{definition} needs {claim}: {verdict}");
        }
    }
}

#[test]
fn an_application_needs_what_all_its_checked_callees_need() {
    let source = "hoc-kernel 1
        fun both(a, b) -> value { eval a return eval b }
        fun second(a, b) -> value { return eval b }
        fun main(_: token) -> lazy { call subject(both, box(1), box(2)) return call subject(second, box(1), box(2)) }
        fun subject(f: value, x, y) -> value { return apply f(x, y) }";
    let program = crate::parse(source);
    let honest = Certificate::new(&program, &Strictness::new(&program, &Options::default())).write(&program);
    let callees =
        Vec::from_iter(honest.lines().skip(1).take_while(|line| !line.starts_with("fun 2"))).join("\n");
    let claim = |version: u8, needs: &str| {
        verdict(&program, &format!("hoc-certificate {version}\n{callees}\nfun 3 needs {needs}"))
    };
    for needs in ["(L L S)", "(L L L)\ncall 3 needs (2)"] {
        assert_eq!(claim(3, needs), "accepted");
        assert!(claim(2, needs).contains("of `subject`"));
    }
    for needs in ["(L S S)", "(L L L)\ncall 3 needs (1)"] {
        assert!(claim(3, needs).contains("of `subject`"));
    }
}

#[test]
fn a_claim_about_a_graph_holds_only_of_functions_within_it() {
    let (program, text) = certified();
    let foldl = program.funs.keys().position(|id| id == crate::fun(&program, "foldl")).unwrap();
    let with = |entry: &str| verdict(&program, &format!("{text}graph fun {foldl} {entry}"));
    assert_eq!(with("(5((0 5)=0 (5 5)=5) 0 5) = 0"), "accepted");
    assert!(with("(5((5 0)=0) 0 5) = 0").contains("an entry in the graph of `foldl`"));
    // It would hold if a graph were undefined wherever it has no entry.
    assert!(with("(5() 0 5) = 0").contains("an entry in the graph of `foldl`"));
}

#[test]
fn a_list_counts_as_consumed_only_if_every_path_reads_to_its_end() {
    for (otherwise, is_consumed) in [("jump count()", true), ("return box(0)", false)] {
        let program = load(&format!(
            "fun subject(n: int, z) -> value {{
               join done() {{ return call length(z, z) }}
               let xs = thunk second(z, z)
               join count() {{ call length(box(0), xs) jump done() }}
               case n {{ 0 -> jump count()  _ -> {otherwise} }}
             }}"
        ));
        let subject = crate::fun(&program, "subject");
        let xs = program.funs[subject].vars.iter().find(|(_, var)| var.name.as_str() == "xs").unwrap().0;
        let cons = program.cons.iter().find(|(_, con)| con.name.as_str() == "Cons").unwrap().0;
        let mut spines = hoc_strictness::Spines::new(&program, &[(cons, 1)], &Options::default());
        assert_eq!(spines.is_consumed(subject, xs, false), is_consumed);
        let text = Certificate::of_spines(&spines).write(&program);
        assert_eq!(verdict(&program, &text), "accepted");
        let claimed = format!("{text}spine {} {} 0", subject.as_u32(), xs.as_u32());
        assert_eq!(verdict(&program, &claimed) == "accepted", is_consumed);
    }
}
