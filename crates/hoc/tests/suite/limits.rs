//! Very large programs build, and those past a stated limit are refused quickly and clearly.

use crate::process::Sandbox;

crate::tests! {
    a_long_list,
    a_long_do_block,
    deep_parentheses,
    a_long_chain_of_functions,
    many_clauses,
    a_match_with_no_small_decision_tree,
    copies_that_would_double_at_each_step,
    a_type_that_doubles_at_each_step,
    an_endless_instance,
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}

#[track_caller]
fn prints(program: String, expected: impl ToString) {
    assert_eq!(Sandbox::with("big.hl", program).hoc("run big.hl").succeeds().trim(), expected.to_string());
}

fn a_long_list() {
    prints(format!("main = print (sum [\n{} 0 :: Int])", lines(50_000, |n| format!(" {n},"))), 1_249_975_000);
}

fn a_long_do_block() {
    let steps = lines(5_000, |n| format!("  x{} <- return (x{n} + 1)", n + 1));
    prints(format!("main = do\n  x0 <- length <$> getContents\n{steps}  print x5000"), 5_000);
}

fn deep_parentheses() {
    prints(format!("main = print {}0{}", "(1 + ".repeat(1_000), ")".repeat(1_000)), 1_000);
}

fn a_long_chain_of_functions() {
    let chain = lines(5_000, |n| format!("f{} k = f{n} (k . (+ 1))", n + 1));
    prints(format!("f0 k = k (0 :: Int)\n{chain}main = f5000 print"), 5_000);
}

fn many_clauses() {
    let clauses = lines(2_000, |n| format!("f {n} = {}", 2 * n));
    prints(format!("f :: Int -> Int\n{clauses}main = print (sum (map f [0 .. 1999]))"), 3_998_000);
}

/// Each clause looks at two columns of its own, so a full tree has 2 ^ 24 leaves.
fn a_match_with_no_small_decision_tree() {
    let row = |n| format!("f {}True True {}= {n}", "_ _ ".repeat(n), "_ _ ".repeat(23 - n));
    prints(format!("{}main = print (f {}True True)", lines(24, row), "True False ".repeat(23)), 23);
}

fn copies_that_would_double_at_each_step() {
    let step = |n| {
        let signature = format!("f{} :: Show a => Bool -> a -> Int", n + 1);
        format!("{signature}\nf{} c x = if c then f{n} c [x] else f{n} c (Just x)", n + 1)
    };
    let start = "f0 :: Show a => Bool -> a -> Int\nf0 _ x = length (show x)";
    let program = format!("{start}\n{}main = print (f40 True ())", lines(40, step));
    assert_eq!(Sandbox::with("big.hl", program).hoc("run big.hl -O0 --interpret").succeeds(), "82\n");
}

fn a_type_that_doubles_at_each_step() {
    let steps = lines(8, |n| format!("f{} x = f{n} (f{n} x)", n + 1));
    let program = format!("f0 x = (x, x)\n{steps}main = f8 () `seq` return ()");
    Sandbox::with("big.hl", program).hoc("check big.hl").ends(1, "this type is too large");
}

fn an_endless_instance() {
    let program = "{-# LANGUAGE UndecidableInstances #-}\nclass C a where c :: a -> Int\n\
                   instance C [[a]] => C [a] where c _ = 0\nmain = print (c [()])";
    Sandbox::with("big.hl", program).hoc("check big.hl").ends(1, "does not end");
}
