//! Very large programs build, and those past a stated limit are refused quickly and clearly.

use crate::process::Sandbox;

crate::tests! {
    a_long_list,
    a_long_do_block,
    deep_parentheses,
    a_long_chain_of_functions,
    many_clauses,
    many_variables_live_across_actions,
    many_variables_in_recursive_bindings,
    a_stream_dies_among_many_variables,
    many_variables_live_across_branches,
    constructors_too_wide_for_a_header,
    a_closure_too_wide_for_a_header,
    a_match_with_no_small_decision_tree,
    copies_that_would_double_at_each_step,
    a_type_that_doubles_at_each_step,
    an_endless_instance,
    a_grammar_grows_only_within_the_budget,
    a_loop_is_still_copied_when_a_grammar_has_spent_the_budget,
    a_small_grammar_is_not_held_back,
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}

#[track_caller]
fn prints(program: String, expected: impl ToString) {
    assert_eq!(Sandbox::with("big.hl", program).hoc("run big.hl").succeeds().trim(), expected.to_string());
}

/// Also with a collection at nearly every allocation, which checks the frames and objects that it meets.
#[track_caller]
fn prints_at_each_level(program: String, expected: impl ToString) {
    let sandbox = Sandbox::with("big.hl", program);
    for level in ["-O0", "-O2"] {
        sandbox.hoc(&format!("build big.hl {level} --verify -o big")).succeeds();
        let mut command = sandbox.command(sandbox.path("big"));
        assert_eq!(sandbox.run(&mut command).succeeds().trim(), expected.to_string());
        assert_eq!(sandbox.run(command.env("HOC_GC_STRESS", "1")).succeeds().trim(), expected.to_string());
    }
}

fn words(count: usize, separator: &str, word: impl Fn(usize) -> String) -> String {
    (0..count).map(word).collect::<Vec<_>>().join(separator)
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

fn many_variables_live_across_actions() {
    let make = lines(400, |n| format!("  r{n} <- newIORef [{n}]"));
    let change =
        lines(400, |n| format!("  readIORef r{} >>= \\xs -> modifyIORef r{n} (last xs :)", n * 7 % 400));
    let all = words(400, ", ", |n| format!("r{n}"));
    let end = format!("  mapM readIORef [{all}] >>= print . sum . zipWith (*) [0 ..] . map sum");
    let expected: usize = (0..400).map(|n| n * (n + n * 7 % 400)).sum();
    prints_at_each_level(format!("import Data.IORef\nmain = do\n{make}{change}{end}"), expected);
}

fn many_variables_in_recursive_bindings() {
    let all = words(150, " + ", |n| format!("x{n}"));
    let members = lines(150, |n| format!("    x{n} = head xs + {n}"));
    let program = format!(
        "main = getContents >>= print . f . length\nf k = go 3 + go 0\n  where\n    xs = [k, {all}]\n{members}    \
         total y = id (y + {all})\n    go 0 = total (last xs)\n    go n = total (go (n - 1)) + id ({all})"
    );
    prints_at_each_level(program, 10 * (0..150).sum::<usize>());
}

/// The closures after its use hold the other variables, and must not hold the stream with them.
fn a_stream_dies_among_many_variables() {
    let bind = lines(150, |n| format!("  x{n} <- return {n}"));
    let all = words(150, " + ", |n| format!("x{n}"));
    let program = format!(
        "main = do\n  xs <- (\\s -> [length s .. 5000000]) <$> getContents\n{bind}  print (length xs)\n  print ({all})"
    );
    let sandbox = Sandbox::with("big.hl", program);
    sandbox.hoc("build big.hl -O0 -o big").succeeds();
    let ran = sandbox.run(sandbox.command(sandbox.path("big")).env("HOC_MAX_HEAP", "32m"));
    assert_eq!(ran.succeeds(), "5000001\n11175\n");
}

fn many_variables_live_across_branches() {
    let step = |n| format!("  !x{} = if odd x{n} then grow x{n} else x{} + length (show x{n})", n + 1, n / 2);
    let program = format!(
        "{{-# LANGUAGE BangPatterns #-}}\ngrow :: Int -> Int\ngrow x = if x > 1000 then grow (x `div` 3) else 2 * x + 4\n\
         main = getContents >>= print . f . length\nf x0 = {} where\n{}",
        words(300, " + ", |n| format!("x{n}")),
        lines(300, step)
    );
    let mut values = vec![0];
    for n in 0..299 {
        let mut last: usize = values[n];
        if last % 2 == 1 {
            while last > 1000 {
                last /= 3;
            }
            values.push(2 * last + 4);
        } else {
            values.push(values[n / 2] + last.to_string().len());
        }
    }
    prints_at_each_level(program, values.iter().sum::<usize>());
}

fn constructors_too_wide_for_a_header() {
    let program = format!(
        "data R = R String{} [Int] | Other deriving Eq\ndata L = L{}\n\
         make k = R (show k){} [k .. 9]\nends (R a b{} c d) = (a, b, c, d)\n\
         fixed = L{}\nfinal (L{} x) = x\n\
         main = getContents >>= \\s -> let rs = map make [length s, 7] in\n  \
         print (rs == reverse rs, map ends rs, map final [fixed, L{} (length s)])",
        " !Int".repeat(2_100),
        " Int".repeat(8_200),
        words(2_100, "", |n| format!(" (k + {n})")),
        " _".repeat(2_098),
        " 5".repeat(8_200),
        " _".repeat(8_199),
        " 5".repeat(8_199),
    );
    prints_at_each_level(
        program,
        "(False,[(\"0\",0,2099,[0,1,2,3,4,5,6,7,8,9]),(\"7\",7,2106,[7,8,9])],[5,0])",
    );
}

fn a_closure_too_wide_for_a_header() {
    let program = format!("f {}x = x\nmain = f {}`seq` return ()", "_ ".repeat(8_200), "() ".repeat(8_200));
    let ran = Sandbox::with("big.hl", program).hoc("build big.hl -O0");
    ran.ends(1, "a closure of `f` holds more than 8191 values");
    ran.ends(1, "big.hl:1:1");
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

const SPENT: &str = "the program has used up its budget for growth";

/// Rules that all reach each other, and after them a loop that is given two functions.
fn grammar(rules: usize) -> Sandbox {
    let library = "import Control.Applicative\nimport Control.Monad\n\
        newtype P a = P {parse :: String -> Maybe (a, String)}\n\
        instance Functor P where fmap = liftM\n\
        instance Applicative P where { pure x = P (\\s -> Just (x, s)); (<*>) = ap }\n\
        instance Monad P where p >>= k = P (\\s -> parse p s >>= \\(x, rest) -> parse (k x) rest)\n\
        instance Alternative P where { empty = P (const Nothing); p <|> q = P (\\s -> parse p s <|> parse q s) }\n\
        char c = P (\\s -> case s of { d : rest | c == d -> Just (c, rest); _ -> Nothing })\n\
        word w = mapM char w <* many (char ' ')\n\
        tally :: (Int -> Int) -> Int -> Int\n\
        tally f n = if n == 0 then 0 else f n + tally f (n - 1)\n";
    let rule = |n| {
        let (first, second) = ((n + 1) % rules, (5 * n + 2) % rules);
        format!("r{n} :: P Int\nr{n} = (+) <$ word \"a{n}\" <*> r{first} <*> r{second} <|> {n} <$ word \"n\"")
    };
    let main = "main = getContents >>= \\s -> case parse r0 (s ++ \"a0 n n\") of\n  \
        Just (n, _) -> print (n, tally (* n) n, tally (+ n) n)";
    Sandbox::with("big.hl", format!("{library}{}{main}", lines(rules, rule)))
}

/// Without the budget it has three times as many lines.
fn a_grammar_grows_only_within_the_budget() {
    let sandbox = grammar(30);
    let size = sandbox.hoc("opt big.hl").succeeds().lines().count();
    assert!(size < 45_000, "{size} lines");
    assert_eq!(sandbox.hoc("run big.hl --interpret").succeeds(), "(3,18,15)\n");
}

/// Without flow analysis, only a copy can make the call of `f` known.
fn a_loop_is_still_copied_when_a_grammar_has_spent_the_budget() {
    let sandbox = grammar(60);
    assert!(sandbox.hoc("explain big.hl -O1").succeeds().contains(SPENT));
    let kernel = sandbox.hoc("opt big.hl --passes prune,simplify,specialise").succeeds();
    let copies: Vec<&str> = kernel.split("\nfun ").filter(|fun| fun.starts_with("tally")).collect();
    assert!(copies.len() >= 2 && copies.iter().all(|copy| !copy.contains("apply")), "{copies:?}");
}

fn a_small_grammar_is_not_held_back() {
    let remarks = grammar(3).hoc("explain big.hl").succeeds();
    assert!(remarks.contains("is copied for") && !remarks.contains(SPENT), "{remarks}");
}
