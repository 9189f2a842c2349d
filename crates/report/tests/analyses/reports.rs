//! What the reports say. `UPDATE_EXPECT=1` rewrites the expectations.

use expect_test::expect;
use hoc_flow::{Flow, Options};
use hoc_report::Details;

use crate::{Loaded, load_text, on_large_stack};

fn options(partition: &str) -> Options {
    let mut options = Options::default();
    options.partition = partition.parse().unwrap();
    options
}

const FOLDS: &str = "\
data Tagged = Tagged Int String
fold :: (Int -> Int -> Int) -> Int -> [Int] -> Int
fold f z xs = case xs of { [] -> z; x : rest -> fold f (f z x) rest }
add, total :: Int -> Int -> Int
add a b = a + b
total scale unused = fold add scale [1, 2] + fold (\\a _ -> a * 2) 1 [3]
first :: (Tagged, Int) -> Int
first (Tagged n _, _) = n
sign :: Integer -> Integer
sign n = n * (2571 + 879)
main = print (total 7 0, first (Tagged 1 \"\", 2), sign (-413), sign (-1))
";

#[test]
fn functions_calls_frames_and_graphs() {
    on_large_stack(|| {
        let loaded = load_text(FOLDS);
        let details = Details { frames: true, graphs: vec!["fold".into()] };
        expect![[r#"
            Functions in Main
                3  fold L L S
                     f   not needed when `xs` is `[]`
                     z   not needed when `xs` is `:`
                         strict when `f` is strict in its 1st argument
                         strict with the functions that this program gives it
                     xs  needs every cell
                     fold (0, 0, 5) = 0
                     fold (0, 5, 5) = 5
                     fold (5, 0, 5) = 5
                     fold (5, 5, 0) = 0
                     fold (5, 5, 1) = 0
                     fold (5, 5, 2) = 5
                     fold (5, 5, 5) = 5
                     fold ([(0, 5) -> 0], 0, 5) = 0 needing {#1(0, 5)}
                     fold ([(0, 5) -> 6], 0, 5) = 5 needing {#1(0, 5)}
                     fold ([(0, 5) -> a function, ([], 5) -> 0], 0, 5) = a function needing {#1(0, 5), #1([], 5)}
                     fold ([(0, 5) -> a function, ([], 5) -> 0], [], 5) = a function needing {#1(0, 5), #1([], 5)}
                     fold ([(0, 5) -> a function, ([], 5) -> a function], 0, 5) = a function needing {#1(0, 5), #1([], 5)}
                     fold ([(0, 5) -> a function, ([], 5) -> a function], [], 5) = a function needing {#1(0, 5), #1([], 5)}
                     fold ([], 5, 5) = 5
                5  add S S
                     b  always positive
                6  total S L
                     scale   always 7
                     unused  never used
                             always 0
                8  first S  (the result is positive)
                     #1  its fields are ((S L) L)
               10  sign S  (the result is negative)
                     n  always negative

            Calls in Main
                3:57  f -> add, lambda@6:52
                        in [11:15 > 6:22 > 3:49]: add
                        in [11:15 > 6:22]: add
                        in [11:15 > 6:46 > 3:49]: lambda@6:52
                        in [11:15 > 6:46]: lambda@6:52

            Fields that are never read
                   the 2nd of `(,)`

            In a graph 0 is undefined, 1 an endless list, 2 + e a finite list with an element e, 5 anything, and 6 the
            outcome of input or output. A function argument is written [arguments -> result], and #1(0) says that
            the first argument is needed at 0.
        "#]].assert_eq(&loaded.report("graph", None, &details).unwrap().to_string());
        let json = loaded.report("0cfa", None, &Details::default()).unwrap().to_json();
        expect![[r#"
            {"live":true,"name":"z","strict":false,"strict_in_program":true,"strict_when":[{"argument":1,"param":1}],"why_lazy":"not needed when `xs` is `:`"}
            [{"callee":"f","column":57,"line":3,"module":"Main","targets":["add","lambda@6:52"]}]
        "#]].assert_eq(&format!("{}\n{}\n", json["functions"][0]["params"][1], json["calls"]));
        let missing = Details { frames: false, graphs: vec!["folds".into()] };
        assert_eq!(
            loaded.report("0cfa", None, &missing).err().unwrap(),
            "the program defines no function `folds`"
        );
    });
}

#[test]
fn the_call_graph_by_frames() {
    on_large_stack(|| {
        let Loaded { sources, program } =
            load_text("twice f = f . f\ninc n = n + 1 :: Int\nmain = print (twice inc 1 + twice inc 2)\n");
        expect![[r#"
            digraph calls {
              node [shape=box];
              n0 [label="main\n[]"];
              n1 [label="twice\n[3:15]"];
              n2 [label="twice\n[3:29]"];
              n3 [label="inc\n[.]"];
              n4 [label="inc\n[lambda@.]"];
              n0 -> n1;
              n0 -> n2;
              n0 -> n3 [style=dashed];
              n0 -> n4 [style=dashed];
            }
        "#]]
        .assert_eq(&hoc_report::call_graph(&sources, &program, &Flow::new(&program, &options("1cfa"))));
    });
}

#[test]
fn safety() {
    on_large_stack(|| {
        let Loaded { sources, program } = load_text(
            "\
data Shape = Circle Int | Square { side :: Int } | Dot
radius (Circle r) = r
area (Circle r) = 3 * r * r
area (Square s) = s * s
firstOf (x : _) = x
firstOr d xs = case xs of { [] -> d; _ -> firstOf xs }
name :: Int -> String
name 0 = \"zero\"
name 1 = \"one\"
half n | even n = n `div` 2
unused (Just x) = x
shapes = [Circle 1, Square 2, Dot]
main = print (radius (Circle 2), map area shapes, firstOr 'a' \"\", firstOr 'a' ['b'], name 1, map half [1 .. 9], side (Circle 3))
",
        );
        let safety = hoc_report::safety(&sources, &program, &options("2cfa"));
        let warnings = Vec::from_iter(safety.warnings.iter().map(|it| it.render(&sources, false) + "\n"));
        let (_, file) = sources.files().find(|(_, file)| !file.is_library).unwrap();
        expect![[r#"
            warning: a match in `side` may fail
              --> Main.hl:1:36
               |
             1 | data Shape = Circle Int | Square { side :: Int } | Dot
               |                                    ^^^^ `Circle` may arrive and match nothing
            ...
            13 | main = print (radius (Circle 2), map area shapes, firstOr 'a' "", firstOr 'a' ['b'], name 1, map half [1 .. 9], side (Circle 3))
               |                                                                                                                 --------------- `Circle` is built here
            warning: a match in `area` may fail
              --> Main.hl:3:1
               |
             3 | / area (Circle r) = 3 * r * r
             4 | | area (Square s) = s * s
               | |_______________________^ `Dot` may arrive and match nothing
            ...
            12 |   shapes = [Circle 1, Square 2, Dot]
               |   ---------------------------------- `Dot` is built here
            warning: a match in `half` may fail
              --> Main.hl:10:1
               |
            10 | half n | even n = n `div` 2
               | ^^^^^^^^^^^^^^^^^^^^^^^^^^^ every test may give `False`
            Main.hl:2:1: the match in `radius` can never fail
            Main.hl:5:1: the match in `firstOf` can never fail
            Main.hl:8:1: the match in `name` can never fail
            Main.hl:11:1: the match in `unused` is not reached from `main`
            incomplete matches: 7; safe: 4; may fail: 3
        "#]].assert_eq(&(warnings.concat() + &safety.summary).replace(&file.name, "Main.hl"));
    });
}
