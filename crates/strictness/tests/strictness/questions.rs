//! Lists, conditions on function arguments, and lazy paths.

use hoc_flow::Flow;
use hoc_kernel::{Pattern, Program};
use hoc_strictness::{Certificate, Condition, Contexts, Demand, ListDepth, Options, Questions, Strictness};

use crate::{fun, load};

fn ask(definitions: &str, test: impl FnOnce(&Program, &mut Questions)) {
    let program = load(definitions);
    let (strictness, flow) =
        (Strictness::new(&program, &Options::default()), Flow::new(&program, &Default::default()));
    test(&program, &mut Questions::new(&program, &strictness, &flow));
}

#[test]
fn depths_of_a_list_type_that_is_not_built_in() {
    let definitions =
        "fun null(z, xs) -> value { let cell = eval xs case cell { Nil -> return Nil  _ -> return eval z } }
        fun lengths(z, xss) -> value { return call foldl(length, z, xss) }
        fun sums(z, xss) -> value { return call foldl(sum, z, xss) }";
    ask(definitions, |program, questions| {
        use ListDepth::*;
        let found = ["null", "length", "sum", "lengths", "sums"]
            .map(|name| questions.list_depth(fun(program, name), 1));
        assert_eq!(found, [Whnf, Spine, Full, InnerSpines, InnerFull].map(Some));
        assert_eq!(questions.list_depth(fun(program, "sum"), 0), None);
    });
}

#[test]
fn strictness_that_depends_on_a_function_argument() {
    ask("", |program, questions| {
        let foldl = fun(program, "foldl");
        assert_eq!(questions.conditions(foldl, 1), [Condition { function: 0, argument: 0 }]);
        assert!(questions.is_needed_in_program(foldl, 1), "`main` passes only `plus`");
        assert!(
            questions.graph(foldl).contains(&"([(0, 5) -> 0], 0, 5) = 0 needing {#1(0, 5)}".to_string()),
            "{:#?}",
            questions.graph(foldl)
        );
    });
}

#[test]
fn a_lazy_parameter_has_a_path_that_does_not_need_it() {
    ask(
        "fun late(x, _: token) -> lazy { prim barrier(token) let v = eval x match Int(n) = v return x }",
        |program, questions| {
            let path = questions.lazy_path(fun(program, "foldl"), 0).unwrap();
            let nil = program.cons.iter().find(|(_, con)| con.name.as_str() == "Nil").unwrap().0;
            assert_eq!(
                path.choices.iter().map(|choice| choice.pattern).collect::<Vec<_>>(),
                [Some(Pattern::Con(nil))]
            );
            assert_eq!(questions.lazy_path(fun(program, "foldl"), 2), None);
            assert!(questions.lazy_path(fun(program, "late"), 0).unwrap().after_io);
        },
    );
}

#[test]
fn without_graphs_only_first_order_demands_are_known() {
    let program = load("");
    let flow = Flow::new(&program, &Default::default());
    let (sum, foldl) = (fun(&program, "sum"), fun(&program, "foldl"));
    let (start, list) = (program.funs[sum].params[0], program.funs[sum].params[1]);
    for uses_graphs in [true, false] {
        let mut options = Options::default();
        options.uses_graphs = uses_graphs;
        let strictness = Strictness::new(&program, &options);
        assert!(strictness.is_needed(sum, list));
        assert_eq!(strictness.is_needed(sum, start), uses_graphs);
        assert_eq!(strictness.statistics().graph_entries > 0, uses_graphs);

        let in_context = Contexts::new(&program, &strictness).demands(sum, &[Demand::Whnf]);
        assert_eq!(in_context[start] != Demand::Lazy, uses_graphs);

        let mut questions = Questions::new(&program, &strictness, &flow);
        let depth = if uses_graphs { ListDepth::Full } else { ListDepth::Whnf };
        assert_eq!(questions.list_depth(sum, 1), Some(depth));
        assert_eq!(questions.is_needed(sum, 0), uses_graphs);
        assert_eq!(questions.is_needed_in_program(foldl, 1), uses_graphs);
        assert_eq!(questions.conditions(foldl, 1).is_empty(), !uses_graphs);
        assert_eq!(questions.graph(foldl).is_empty(), !uses_graphs);

        let certificate = Certificate::with_lists(&mut questions, program.funs.keys());
        assert_eq!(certificate.check(&program), Ok(()));
        assert_eq!(certificate.write(&program).contains("graph"), uses_graphs);
    }
}
