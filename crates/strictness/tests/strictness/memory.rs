//! Demands stop at a write that can be observed, and at no other.

use hoc_kernel::Program;
use hoc_strictness::{Certificate, Options, Strictness};

use crate::{fun, parse};

/// `direct` shows the write to the backward pass. `indirect` hides it in an argument, for the graphs to find.
fn program(run: &str) -> Program {
    parse(&format!(
        "hoc-kernel 1
        data Unit = Unit
        fun write(r: value, _: token) -> lazy {{ prim ref_write(r, Unit, token) return Unit }}
        fun direct(r: value, x, _: token) -> lazy {{ call write(r, token) return eval x }}
        fun after(action: value, x, _: token) -> lazy {{ apply action(token) return eval x }}
        fun indirect(r: value, x, _: token) -> lazy {{ let a = closure write(r) return call after(a, x, token) }}
        fun both(r: value, _: token) -> lazy {{ call direct(r, Unit, token) return call indirect(r, Unit, token) }}
        fun ignore(e, _: token) -> lazy {{ return Unit }}
        fun main(_: token) -> lazy {{
          let r = prim ref_new(Unit, token) let m = closure both(r) {run} return prim ref_read(r, token)
        }}"
    ))
}

const PLAIN: &str = "apply m(token)";
const CAUGHT: &str = "prim catch(m, ignore, token)";

#[test]
fn both_interpretations_stop_at_a_write_under_a_handler() {
    for (run, is_needed) in [(PLAIN, true), (CAUGHT, false)] {
        let program = program(run);
        let strictness = Strictness::new(&program, &Options::default());
        for name in ["direct", "indirect"] {
            let id = fun(&program, name);
            assert_eq!(strictness.is_needed(id, program.funs[id].params[1]), is_needed, "{name}, {run}");
            assert_eq!(strictness.may_do_io(id), !is_needed, "{name}, {run}");
        }
    }
}

#[test]
fn a_claim_across_such_a_write_is_accepted_only_in_version_1() {
    let written = |program: &Program| {
        Certificate::new(program, &Strictness::new(program, &Options::default())).write(program)
    };
    let caught = program(CAUGHT);
    let verdict = |text: &str| Certificate::read(&caught, text).and_then(|it| it.check(&caught));
    let (honest, plain) = (written(&caught), written(&program(PLAIN)));
    assert!(honest.starts_with("hoc-certificate 2\n") && plain.starts_with("hoc-certificate 1\n"));
    assert_eq!(verdict(&honest), Ok(()));

    // The two programs differ only in `main`, whose clause is the last.
    let header = honest.lines().take(2);
    let is_main = |line: &&str| line.ends_with("main");
    let clauses = plain.lines().skip(2).take_while(|line| !is_main(line));
    let graphs = plain.lines().filter(|line| line.starts_with("graph"));
    let forged = Vec::from_iter(header.chain(clauses).chain(graphs)).join("\n");
    assert!(verdict(&forged).unwrap_err().to_string().contains("the parameters of `write`"));
    assert_eq!(verdict(&forged.replacen("hoc-certificate 2", "hoc-certificate 1", 1)), Ok(()));
}
