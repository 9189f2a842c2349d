//! Files as people save them, and programs at the limits of size.

use crate::meaning::definition;
use crate::{load, load_text};

const PROGRAM: &str = "-- café\nx = do\n        \"é\"\n        'λ'\n";

#[test]
fn every_way_of_saving_gives_the_same_program() {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{PROGRAM}");
    let literate: String = PROGRAM.lines().map(|line| format!("> {line}\r\n")).collect();
    let files: [(&str, Vec<u8>); 11] = [
        ("Main.hl", marked.clone().into()),
        ("Main.hl", PROGRAM.replace('\n', "\r\n").into()),
        ("Main.hl", PROGRAM.replacen("        ", "\t", 1).into()),
        ("Main.hl", PROGRAM.trim_end().into()),
        ("Main.hl", format!("#!/usr/bin/env hoc\n{PROGRAM}").into()),
        ("Main.hl", format!("#!/usr/bin/env hoc\n{{-# LANGUAGE CPP #-}}\n{PROGRAM}").into()),
        ("Main.hl", [b"-- caf\xe9\n{- \xff -}\n", PROGRAM.as_bytes()].concat()),
        ("Main.hl", utf16(&marked, u16::to_le_bytes)),
        ("Main.hl", utf16(&marked, u16::to_be_bytes)),
        ("Main.lhs", format!("Prose.\r\n\r\n{literate}").into()),
        ("-a b/é $x;'.hs", PROGRAM.into()),
    ];
    let expected = definition(&load_text(PROGRAM).unwrap(), "x");
    for file in files {
        assert_eq!(definition(&load(&[file]).unwrap(), "x"), expected);
    }
}

#[test]
fn a_legacy_encoding_in_a_string_is_named() {
    let error = load(&[("Main.hl", b"x = \"caf\xe9\"")]).err().unwrap();
    assert!(error.starts_with("error: this text is not UTF-8\n --> Main.hl:1:9"), "{error}");
}

/// Runs on a stack like the one that the driver gives the compiler.
fn with_large_stack(test: fn()) {
    std::thread::Builder::new().stack_size(1 << 30).spawn(test).unwrap().join().unwrap();
}

#[test]
fn large_programs_load() {
    with_large_stack(|| {
        let chain = (0..20_000).map(|n| format!("f{n} g = f{} (g . g)\n", n + 1)).collect::<String>();
        for text in [
            format!("x = [0{}]", ", 1".repeat(50_000)),
            format!("x = do\n{}  x", "  y <- x\n".repeat(5_000)),
            format!("x = {}1{}", "(".repeat(10_000), ")".repeat(10_000)),
            format!("x = {}[]", "1 : ".repeat(10_000)),
            format!("x = {}", "9".repeat(100_000)),
            chain + "f20000 = id",
        ] {
            load_text(&text).unwrap();
        }
    });
}

#[test]
fn every_kind_of_nesting_has_a_limit() {
    with_large_stack(|| {
        let pieces = [
            ("x = ", "("),
            ("x = ", "["),
            ("x = ", "1 + "),
            ("x = ", "\\y -> "),
            ("x = ", "do {"),
            ("x = ", "if x then x else "),
            ("x = ", "let y = x in "),
            ("x = x", " {y = 1}"),
            ("{-# LANGUAGE TypeApplications #-}\nx = x", " @Int"),
            ("x ", "y@"),
            ("x :: ", "a -> "),
            ("x :: ", "["),
        ];
        for (start, piece) in pieces {
            let error = load_text(&(start.to_string() + &piece.repeat(20_001))).err().unwrap();
            assert!(error.starts_with("error: this is nested more than 20000 deep"), "{piece}: {error}");
        }
    });
}
