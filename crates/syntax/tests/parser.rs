//! Each test gives two spellings of a program, which must parse to the same tree.

use std::path::Path;

use hoc_source::SourceMap;
use hoc_syntax::{Bump, Extensions, Input};

/// The tree as text, without its places.
fn tree(text: &str) -> String {
    let extensions = Extensions::of_library();
    let (path, bytes) = (Path::new("Main.hl"), text.as_bytes());
    let input = Input { path, bytes, is_library: false, extensions, include_dirs: &[], macros: &[] };
    let (arena, mut sources) = (Bump::new(), SourceMap::default());
    let module = hoc_syntax::parse(&input, &arena, &mut sources)
        .unwrap_or_else(|errors| panic!("{}", errors[0].render(&sources, false)));
    let shown = format!("}}{:?} {:?}", module.imports, module.declarations);
    shown.split("Span {").map(|piece| piece.split_once('}').unwrap().1).collect()
}

fn same(pairs: &[(&str, &str)]) {
    for (written, plain) in pairs {
        assert_eq!(tree(written), tree(plain), "{written}");
    }
}

#[test]
fn different_programs_have_different_trees() {
    assert_ne!(tree("x = do { a; b }"), tree("x = do { a b }"));
    assert_ne!(tree("x = \"a\""), tree("x = \"b\""));
}

#[test]
fn indentation_stands_for_braces() {
    same(&[
        ("a = 1\nb = f\n 2", "{ a = 1; b = f 2 }"),
        ("module M where\n  import A\n  a = 1", "module M where { import A; a = 1 }"),
        ("x = do a\n       b\n        c", "x = do { a; b c }"),
        ("x = do\n\ta\n        b\n    \tc", "x = do { a; b; c }"),
        ("x = y where\ny = 1", "x = y where {}; y = 1"),
        ("x = do\n a\n {- c -}\n -- d\n b", "x = do { a; b }"),
        ("x = do\n let a = 1\n     b = 2\n c", "x = do { let { a = 1; b = 2 }; c }"),
        ("x = do\n f $ do\n a\n b", "x = do { f $ do { a; b } }"),
        ("x = R {\na = 1\n}", "x = R { a = 1 }"),
        ("x = do\n if a\n then b\n else c", "x = do { if a then b else c }"),
        ("x = if | a -> if | b -> 1\n       | c -> 2", "x = if { | a -> if { | b -> 1 } | c -> 2 }"),
        ("f = \\case\n 1 -> 2\n _ -> 3", "f = \\case { 1 -> 2; _ -> 3 }"),
    ]);
}

#[test]
fn a_block_ends_where_it_cannot_go_on() {
    same(&[
        ("x = let a = 1; b = 2 in a", "x = let { a = 1; b = 2 } in a"),
        ("x = (case a of b -> c, do d)", "x = (case a of { b -> c }, do { d })"),
        ("x = [a | let b = c, d]", "x = [a | let { b = c }, d]"),
        ("x = if a then do b else c", "x = if a then do { b } else c"),
        ("x = R { a = do b }", "x = R { a = do { b } }"),
        ("x = do\n  a\n  where a = 1", "x = do { a } where { a = 1 }"),
        ("x = case a of\n  b -> c\n  where c = 1", "x = case a of { b -> c } where { c = 1 }"),
        ("x = do\n  a\n  `catch` b", "x = do { a } `catch` b"),
        ("x = do\n let a = 1\n in a", "x = do { let { a = 1 } in a }"),
        ("f x | let y = x, y = 1", "f x | let { y = x }, y = 1"),
    ]);
}

#[test]
fn tokens_are_as_long_as_they_can_be() {
    same(&[
        ("x = a.b F.g F . G", "x = a . b F.g F . G"),
        ("x = [1..2]", "x = [1 .. 2]"),
        ("x = a-->b --- comment", "x = a --> b"),
        ("x = a{- one {- two -} -}b", "x = a b"),
        ("x = 1.e2 0x 1e", "x = 1 . e2 0 x 1 e"),
        ("x = f' 'a' a'b'", "x = f'  'a'  a'b'"),
        ("x = a!b", "x = a ! b"),
        ("x = 1_000 1.5e-3", "x = 1000 15e-4"),
    ]);
}

#[test]
fn escapes_stand_for_their_characters() {
    same(&[
        (r#"x = "\SOH\SO\&H\^A\DEL\SP""#, r#"x = "\1\14\72\1\127 ""#),
        (r#"x = "\x41\o101\65\&0\n\955""#, r#"x = "AAA0\10λ""#),
        ("x = \"a\\  \n  \\b\"", "x = \"ab\""),
    ]);
}

#[test]
fn a_function_may_be_defined_infix() {
    same(&[
        ("a + b = 1", "(+) a b = 1"),
        ("a `f` b = 1", "f a b = 1"),
        ("(f . g) x = 1", "(.) f g x = 1"),
        ("a ! b = 1", "(!) a b = 1"),
        ("f !b = 1", "(f) !b = 1"),
    ]);
}

#[test]
fn other_pragmas_are_comments() {
    same(&[(
        "{-# INLINE f #-}\ndata T = T {-# UNPACK #-} !Int\nf = {-# SCC \"f\" #-} 1",
        "data T = T !Int\nf = 1",
    )]);
}
