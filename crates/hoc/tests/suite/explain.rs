//! `hoc explain`, and the profile that it reads.

use serde_json::Value;

use crate::process::{Sandbox, repository};

crate::tests! {
    the_top_remark_names_a_chain_of_thunks,
    a_stream_is_no_chain,
    a_profile_counts_what_the_runtime_counts,
    it_says_what_is_lifted_and_what_is_not,
    remarks_come_as_json,
    a_wrong_profile_is_named,
}

fn tour(name: &str) -> Sandbox {
    Sandbox::with(name, std::fs::read(repository().join("docs/tour").join(name)).unwrap())
}

fn with_profile(sandbox: &Sandbox, name: &str) -> String {
    sandbox.hoc(&format!("build {name}.hl --profile")).succeeds();
    sandbox.run(&mut sandbox.command(sandbox.path(name))).succeeds();
    sandbox.hoc(&format!("explain {name}.hl --profile {name}.profile")).succeeds()
}

fn the_top_remark_names_a_chain_of_thunks() {
    let remarks = with_profile(&tour("leak.hl"), "leak");
    let top = remarks.lines().next().unwrap();
    assert!(
        top.starts_with("leak.hl:7:") && top.contains("chain") && top.contains("a field of `Node`"),
        "{top}"
    );

    let program = "import Data.IORef\nmain = do\n  total <- newIORef (0 :: Double)\n  \
                   mapM_ (\\x -> modifyIORef total (+ sin x)) [1 .. 100000]\n  readIORef total >>= print";
    let remarks = with_profile(&Sandbox::with("ref.hl", program), "ref");
    let top = remarks.lines().next().unwrap();
    assert!(top.starts_with("ref.hl:4:") && top.contains("chain") && top.contains("a reference"), "{top}");
}

fn it_says_what_is_lifted_and_what_is_not() {
    let program = "import Debug.Trace
above xs = [x | x <- xs, x > sum xs `div` 3]
pairs n xs = [(x, y) | x <- xs, y <- [1 .. n]]
noisy xs = [x + sum (map traceShowId xs) | x <- xs]
modulo k = k `mod` foldr (*) 7 (replicate 30 2)
main = do
  ns <- map fromEnum <$> getContents
  print (above ns, pairs (length ns) ns, noisy ns, map modulo ns)";
    let remarks = Sandbox::with("lift.hl", program).hoc("explain lift.hl").succeeds();
    let expected = [
        (2, "optimised: this is the same at each turn, so it is computed once"),
        (3, "remains: this is the same each time, but it is cheaper to make again"),
        (4, "remains: this is the same each time, but it may trace"),
        (5, "optimised: this is computed when the program is compiled"),
    ];
    for (line, saying) in expected {
        let is_it = |remark: &str| remark.starts_with(&format!("lift.hl:{line}:")) && remark.contains(saying);
        assert!(remarks.lines().any(is_it), "line {line}: {saying}\n{remarks}");
    }
}

fn a_stream_is_no_chain() {
    let program =
        "sieve (p : xs) = p : sieve [x | x <- xs, x `mod` p /= 0]\nmain = print (sieve [2 :: Int ..] !! 99)";
    let remarks = with_profile(&Sandbox::with("sieve.hl", program), "sieve");
    assert!(remarks.contains("the rest of a list") && !remarks.contains("chain"), "{remarks}");
}

fn a_profile_counts_what_the_runtime_counts() {
    let sandbox = tour("leak.hl");
    sandbox.hoc("build leak.hl --profile --counts").succeeds();
    let ran =
        sandbox.run(sandbox.command(sandbox.path("leak")).env("HOC_STATS", "1").env("HOC_PROFILE", "counts"));
    let profile = String::from_utf8(sandbox.read("counts")).unwrap();
    for (unit, statistic) in [("bytes", "bytes allocated"), ("thunks", "thunks made")] {
        let counts = profile
            .lines()
            .filter_map(|line| line.split_once(&format!("\t{unit} at "))?.0.parse::<u64>().ok());
        let (sum, total) = (counts.sum::<u64>(), ran.statistic(statistic));
        assert!(sum.abs_diff(total) < total / 100, "{sum} and {total} {unit}");
    }
}

fn remarks_come_as_json() {
    let json: Value =
        serde_json::from_str(&tour("average.hl").hoc("explain average.hl --json").succeeds()).unwrap();
    let is_it = |it: &Value| it["line"] == 6 && it["kind"] == "optimised" && it["file"] == "average.hl";
    assert!(json["version"] == 1 && json["remarks"].as_array().unwrap().iter().any(is_it), "{json}");
}

fn a_wrong_profile_is_named() {
    let sandbox = tour("leak.hl");
    sandbox.hoc("explain leak.hl --profile leak.hl").ends(1, "`leak.hl` is not a profile");
    sandbox.write("bad", "hoc-profile 1\nmany\tbytes at leak.hl:1:1\n");
    sandbox.hoc("explain leak.hl --profile bad").ends(1, "line 2");
    sandbox.write("old", "hoc-profile 1\n8\tbytes at leak.hl:99:1\n");
    sandbox.hoc("explain leak.hl --profile old").ends(0, "make it again");
}
