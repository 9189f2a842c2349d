//! Damaged files get a verdict that can be shown, never a panic. `HOC_FUZZ_SECONDS` asks for more of them.

use std::time::{Duration, Instant};

use crate::Machine;

const PACKAGE: &str = "name: app\nversion: 1.2\nflag fast\n  default: False\n\
    common shared\n  build-depends: base ^>= { 4.15, 4.16 }, containers (>=0.5 && <1) || ==0.4.*\n\
    library inner {\n  import: shared\n  reexported-modules: containers:Data.Map as Table\n}\n\
    executable app\n  import: shared\n  main-is: Main.hs\n  build-depends: app:{inner}\n\
    \x20 -- a comment\n  ghc-options: -main-is Main.run \"-DA=\\\"b c\\\"\"\n\
    \x20 if flag(fast) || !(impl(ghc >= 9) && os(linux)) { cpp-options: -DB } else\n    buildable: True\n";
const PROJECT: &str = "packages: ./*.cabal\noptional-packages: {a,b}/*/\n\
    constraints: any.base ==4.15.1.0, app +fast\npackage app\n  flags: -fast\n";
const PATCHES: [&str; 20] = [
    "", "{", "}", "(", ")", ":", ",", "\n", "\n  ", "\"", "\\", "é", "\u{2003}", "--", "*", ".", "9", "if ",
    "else", "\r",
];

#[test]
fn cabal_files() {
    let seconds = std::env::var("HOC_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let deadline = Instant::now() + Duration::from_secs(seconds);
    let (mut machine, mut random) = (Machine::with(&[]), fastrand::Rng::with_seed(19));
    machine.write("app/app.cabal", PACKAGE.as_bytes());
    machine.write("app/cabal.project", PROJECT.as_bytes());
    assert_eq!(machine.import(&["Table"]), "built in");
    let (mut accepted, mut tried) = (0, 0);
    while tried < 2000 || Instant::now() < deadline {
        let mut texts = [PACKAGE.as_bytes().to_vec(), PROJECT.as_bytes().to_vec()];
        for _ in 0..random.usize(1..4) {
            let text = &mut texts[usize::from(random.u8(..4) == 0)];
            let at = random.usize(..text.len() - 4);
            text.splice(at..at + random.usize(..4), random.choice(PATCHES).unwrap().bytes());
        }
        machine.write("app/app.cabal", &texts[0]);
        machine.write("app/cabal.project", &texts[1]);
        machine.sources = Default::default();
        accepted += usize::from(machine.import(&["Table"]) == "built in");
        tried += 1;
    }
    assert!(accepted > tried / 20 && accepted < tried / 2, "{accepted} of {tried}");
}
