//! Keeps the listings of the manual true. In a `console` block, each `$ command` is followed by what it prints.

use std::fs;

use crate::process::{HOC, Sandbox, repository};

crate::tests! { the_tour_is_true, the_architecture_page_is_true }

fn the_tour_is_true() {
    check_listings("tour.md");
}

fn the_architecture_page_is_true() {
    check_listings("architecture.md");
}

fn check_listings(page: &str) {
    let (docs, sandbox) = (repository().join("docs"), Sandbox::new());
    for entry in fs::read_dir(docs.join("tour")).unwrap().map(Result::unwrap) {
        sandbox.write(entry.file_name().to_str().unwrap(), fs::read(entry.path()).unwrap());
    }
    let (mut expected, mut is_console) = (String::new(), false);
    for line in fs::read_to_string(docs.join(page)).unwrap().lines() {
        match line.strip_prefix("$ ") {
            Some(command) if is_console => {
                let script = format!("hoc() {{ \"$0\" \"$@\"; }}; {command}");
                expected += &format!(
                    "{line}\n{}",
                    sandbox.run(sandbox.command("sh").args(["-c", &script, HOC])).succeeds()
                );
            }
            _ if is_console && line != "```" => {}
            _ => (expected, is_console) = (expected + line + "\n", line == "```console"),
        }
    }
    expect_test::expect_file![docs.join(page)].assert_eq(&expected);
}
