//! What the resolver makes of operators, scopes and binding groups.

use hoc_resolve::hir::*;

use crate::{load, load_text};

fn functions(program: &Program) -> impl Iterator<Item = &Function> {
    let groups = &program.modules.values().last().unwrap().groups;
    groups.iter().flat_map(|group| group.parts.iter().flatten()).filter_map(|binding| match binding {
        Binding::Function(function) => Some(function),
        _ => None,
    })
}

/// The right-hand side of a definition of the root module, with every application in parentheses.
pub fn definition(program: &Program, name: &str) -> String {
    let function = functions(program).find(|it| program.vars[it.var].name.as_str() == name).unwrap();
    show(program, &function.clauses[0].body.branches[0].result)
}

fn show(program: &Program, expr: &Expr) -> String {
    let all = |parts: Vec<&Expr>| parts.iter().map(|it| show(program, it)).collect::<Vec<_>>().join(" ");
    match &expr.kind {
        &ExprKind::Var(var) => match &program.modules[program.vars[var].module] {
            module if module.is_library || module.name.as_str() == "Main" => {
                program.vars[var].name.to_string()
            }
            module => format!("{}.{}", module.name, program.vars[var].name),
        },
        &ExprKind::Con(con) => program.cons[con].name.to_string(),
        ExprKind::Literal(Literal::Integer(value)) => value.to_string(),
        ExprKind::Literal(literal) => format!("{literal:?}"),
        ExprKind::Apply(function, args) => {
            format!("({})", all([&**function].into_iter().chain(args).collect()))
        }
        ExprKind::Negate(operand) => format!("-{}", show(program, operand)),
        ExprKind::RightSection { op, operand } => format!("(_ {})", all(vec![op, operand])),
        ExprKind::Let(_, body) => show(program, body),
        ExprKind::Do(statements, last) => {
            let actions = statements
                .iter()
                .filter_map(|it| if let Statement::Expr(action) = it { Some(action) } else { None });
            format!("do {}", all(actions.chain([&**last]).collect()))
        }
        other => panic!("no test shows {other:?}"),
    }
}

#[test]
fn operators_associate_by_their_fixities() {
    for (written, meant) in [
        ("1 + 2 * 3 - 4", "(- (+ 1 (* 2 3)) 4)"),
        ("2 ^ 3 ^ 4", "(^ 2 (^ 3 4))"),
        ("- 1 * 2 + 3", "(+ -(* 1 2) 3)"),
        ("1 == - 2", "(== 1 -2)"),
        ("1 : 2 : [] ++ []", "(: 1 (: 2 (++ [] [])))"),
        ("1 `div` 2 `max` 3", "(div 1 (max 2 3))"),
        ("1 Prelude.+ 2 Prelude.* 3", "(+ 1 (* 2 3))"),
        ("id . id $ max 1 $ 2", "(. id id (max 1 2))"),
        ("(1 * 2 +)", "(+ (* 1 2))"),
        ("(+ 1 * 2)", "(_ + (* 1 2))"),
        ("(- 1)", "-1"),
        ("let a + b = a in 1 + 2 * 3", "(* (+ 1 2) 3)"),
        ("let { a # b = a; infixr 0 # } in 1 # 2 # 3 + 4", "(# 1 (# 2 (+ 3 4)))"),
    ] {
        assert_eq!(definition(&load_text(&format!("x = {written}")).unwrap(), "x"), meant, "{written}");
    }
}

#[test]
fn groups_follow_what_they_use_and_signatures_split_them() {
    let program = load_text("a = b c\nb = c\nc = d\nd = c\ne :: Int\ne = f\nf = e + a").unwrap();
    let name = |binding: &Binding| match binding {
        Binding::Function(function) => program.vars[function.var].name.as_str(),
        _ => unreachable!(),
    };
    let group = |group: &Group| {
        let parts: Vec<String> = group.parts.iter().map(|part| part.iter().map(name).collect()).collect();
        format!("{}{}", if group.is_recursive { "rec " } else { "" }, parts.join("/"))
    };
    let groups: Vec<_> = program.modules.values().last().unwrap().groups.iter().map(group).collect();
    assert_eq!(groups, ["rec cd", "b", "a", "rec f/e"]);
}

#[test]
fn names_come_through_every_form_of_import_and_export() {
    let main = "import All hiding (b)\nimport qualified All as Q\nimport Deep.A (a)\nb = 0\nx = a b Q.b (1 <+> 2 <+> 3) C";
    let program = load(&[
        ("Main.hl", main),
        ("All.hs", "module All (module X, B.b) where\nimport Deep.A as X\nimport qualified B"),
        ("Deep/A.hl", "module Deep.A (a, (<+>), T (..)) where\ninfixr 5 <+>\na = 1\n(<+>) = a\ndata T = C"),
        ("B.lhs", "> module B where\n> b = 2"),
    ]);
    assert_eq!(definition(&program.unwrap(), "x"), "(Deep.A.a b B.b (Deep.A.<+> 1 (Deep.A.<+> 2 3)) C)");
}

#[test]
fn a_users_module_hides_the_librarys_only_from_the_user() {
    let program = load(&[
        ("Main.hl", "import Data.Char\nimport Data.List\nx = ord sort"),
        ("Data/Char.hl", "module Data.Char where\nord = 1"),
    ]);
    assert_eq!(definition(&program.unwrap(), "x"), "(Data.Char.ord sort)");
}
