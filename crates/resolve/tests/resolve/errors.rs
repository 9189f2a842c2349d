//! Snapshots of every message, each under the program that causes it.
//!
//! In a file of `errors/`, a case is a line `=== title`, a program, a line `---` and the messages.
//! A line `+++ Name.hl` starts another file of the program. `UPDATE_EXPECT=1` rewrites the messages.

use std::path::Path;

fn check(topic: &str) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/resolve/errors/{topic}.txt"));
    let mut actual = String::new();
    for case in format!("\n{}", std::fs::read_to_string(&path).unwrap()).split("\n=== ").skip(1) {
        let written = case.split("\n---\n").next().unwrap().trim_end();
        let (title, program) = written.split_once('\n').unwrap();
        let mut parts = program.split("\n+++ ");
        let mut files = vec![("Main.hl", parts.next().unwrap())];
        files.extend(parts.map(|part| part.split_once('\n').unwrap()));
        let messages = crate::load(&files).err().unwrap_or_else(|| panic!("`{title}` was accepted"));
        actual += &format!("=== {written}\n---\n{messages}\n");
    }
    expect_test::expect_file![path].assert_eq(&format!("{}\n", actual.trim_end()));
}

macro_rules! topics {
    ($($topic:ident)*) => {$(
        #[test]
        fn $topic() {
            check(stringify!($topic));
        }
    )*};
}

topics!(tokens grammar extensions preprocessor modules names declarations);
