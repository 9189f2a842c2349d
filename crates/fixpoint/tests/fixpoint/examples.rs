//! The example programs, on their samples and on bad input.

use crate::{checker, grammar, inclusions, language};

#[test]
fn first_sets() {
    let output = grammar::report(include_str!("../../examples/first_sets/language.grammar")).unwrap();
    assert!(
        output.contains("\njump             break continue return\n")
            && output.contains("\nlabel            'label ε\n"),
        "{output}"
    );
}

#[test]
fn model_checking() {
    let output = checker::report(&checker::philosophers(6)).unwrap();
    let verdicts = Vec::from_iter(output.lines().skip(1).step_by(2).map(str::trim));
    assert!(verdicts.iter().all(|verdict| verdict.starts_with("true")), "{output}");
    assert_eq!(
        verdicts[2..],
        ["true, after visiting 3 of 198 states", "true, after visiting 198 of 198 states"]
    );
    let output = checker::report(
        "a go b\nb go b\nb stop c\ncheck nu X. <*>true & [*]X\ncheck mu X. <go>X\ncheck nu X. <go>X",
    )
    .unwrap();
    assert_eq!(
        Vec::from_iter(output.lines().skip(1).step_by(2).map(|line| line.contains("true"))),
        [false, false, true]
    );
}

#[test]
fn set_constraints() {
    let output = inclusions::report(include_str!("../../examples/constraints/safety.constraints")).unwrap();
    assert!(
        output.ends_with("y = {ly int}\nholds: g <= {lx ly}\nviolated by int: a3 <= {lx ly}\n"),
        "{output}"
    );
    let conditions = "{a b} <= x\nif {a b} <= x & ({c} <= x | {} <= y): x <= y\nif {a c} <= x: x <= z\nif {a} <= x | {b} <= x: {d} <= w";
    assert_eq!(inclusions::report(conditions).unwrap(), "w = {d}\nx = {a b}\ny = {a b}\nz = {}\n");
}

#[test]
fn bad_input_is_refused_with_its_place() {
    assert_eq!(grammar::report("a -> b\nc d").unwrap_err(), "line 2: expected `name -> symbols`");
    assert_eq!(
        checker::report("a b c\ncheck mu X. nu Y. X").unwrap_err(),
        "line 2: a formula may not mix `mu` and `nu`"
    );
    assert_eq!(checker::report("a b c\ncheck <b>Y").unwrap_err(), "line 2: `Y` is not bound");
    assert_eq!(inclusions::report("{a <= x").unwrap_err(), "line 1: expected a name, but found `<`");
    assert_eq!(language::report("? f 1").unwrap_err(), "`f` is not defined, nor a level up to 99");
    assert_eq!(
        language::report(&format!("? {}", "(".repeat(9999))).unwrap_err(),
        "line 1: this nests too deeply"
    );
}
