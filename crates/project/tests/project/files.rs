//! What `.cabal` and `cabal.project` files say, and the errors in them.

use crate::{Machine, assert_has, program};

/// The macros that the file itself defines.
fn macros(machine: &mut Machine) -> String {
    let plan = machine.plan(None).unwrap_or_else(|message| panic!("{message}"));
    let own = plan.units[0].build.macros.iter().filter(|it| !it.contains("VERSION"));
    own.cloned().collect::<Vec<_>>().join(", ")
}

#[test]
fn both_layouts_mean_the_same_however_they_are_saved() {
    let indented = "name: app\nversion: 1\nflag fast\n  default: False\ncommon c\n  cpp-options: -DC\n\
        executable app\n  import: c\n  if flag(fast)\n    cpp-options: -DA=1\n  elif os(linux) && !impl(ghc < 9)\n\
        \x20   cpp-options: -DA=2\n-- a comment\n      \"-DB=x y\"\n  else\n    cpp-options: -DA=3\n";
    let braced = "Name: app\nVersion: 1\nFlag Fast { Default: false }\nCommon c { CPP-Options: -DC }\n\
        Executable app\n{\n Import: c\n if flag(FAST) {\n  CPP-Options: -DA=1\n } elif (os(Linux) || false) {\n\
        \x20 CPP-Options: { -DA=2\n\"-DB=x y\" }\n } else { CPP-Options: -DA=3 }\n}";
    for text in [indented, braced] {
        let latin1 = [b"author: Andr\xe9\n", text.as_bytes()].concat();
        let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
        for bytes in [text.as_bytes(), &latin1, windows.as_bytes(), text.replace("  ", "\t").as_bytes()] {
            let mut machine = Machine::with(&[]);
            machine.write("app/app.cabal", bytes);
            assert_eq!(macros(&mut machine), "C 1, A 2, B x y");
        }
    }
}

#[test]
fn a_file_from_before_sections_is_read() {
    let text = "Name: app\nVersion: 1\nBuild-Depends: containers\n\nExecutable: old\nMain-Is: Main.hs\n";
    assert_eq!(Machine::with(&[("app/app.cabal", text)]).import(&["Data.Map"]), "built in");
}

#[test]
fn an_automatic_flag_turns_only_to_meet_more_bounds() {
    let with = |flag: &str, when_on: &str| {
        let fields = format!("if flag(f)\n  build-depends: {when_on}\n  cpp-options: -DON\nflag f\n {flag}");
        macros(&mut program(&fields))
    };
    assert_eq!(with("", "base < 3"), "");
    assert_eq!(with("", "absent"), "");
    assert_eq!(with("", "base >= 3"), "ON 1");
    assert_eq!(with("manual: True", "base < 3"), "ON 1");
}

#[test]
fn a_project_file_sets_flags_and_lists_packages_by_pattern() {
    let mut machine =
        program("build-depends: part\n if flag(f)\n  cpp-options: -DON\nflag f\n default: False");
    machine.write("app/cabal.project", b"packages: ., libs/*/\npackage app\n  flags: +f");
    machine.write("app/libs/one/part.cabal", b"name: part\nversion: 1\nlibrary\n exposed-modules: P");
    machine.write("app/libs/one/P.hs", b"");
    assert_eq!(macros(&mut machine), "ON 1");
    assert_eq!(machine.import(&["P"]), "app/libs/one/P.hs");
    machine.write("app/cabal.project.local", b"constraints: app -f");
    assert_eq!(macros(&mut machine), "");
}

#[test]
fn errors_point_at_the_line() {
    for (fields, line, complaint) in [
        ("build-depends: base,\n   mtl >= x", "6:11", "expected a version, but found `x`"),
        ("build-depends: base mtl", "5:22", "or a comma"),
        ("if flag(slow)\n  buildable: False", "5:10", "there is no flag `slow`"),
        ("if os(linux) &&", "5:5", "expected a condition"),
        ("else\n  cpp-options: -DA", "5:2", "follows no `if`"),
        ("import: shared", "5:10", "no common stanza `shared`"),
        ("build-depends base", "5:2", "expected a `:` after `build-depends`"),
        ("if true {", "5:10", "never closed"),
        ("buildable: maybe", "5:13", "`True` or `False`"),
        ("mixins: base hiding (Prelude)", "5:2", "`mixins` is not supported"),
    ] {
        let message = program(fields).plan(Some("app")).err().unwrap_or_default();
        assert_has(&message, &[&format!("app/app.cabal:{line}"), complaint]);
    }
}

#[test]
fn a_component_is_named_as_cabal_names_it() {
    let mut machine = program("\nexecutable other\ntest-suite other\n type: exitcode-stdio-1.0\nlibrary");
    for name in ["app", "exe:other", "test:other", "app:exe:app"] {
        assert!(machine.plan(Some(name)).is_ok(), "{name}");
    }
    assert_has(&machine.plan(None).err().unwrap(), &["several executables", "`app`, `app:exe:other`"]);
    assert_has(&machine.plan(Some("lib:app")).err().unwrap(), &["no executable"]);
}
