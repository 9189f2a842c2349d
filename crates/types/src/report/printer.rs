//! Writes types as the programmer would. One printer serves one message, so that its names agree.

use hoc_resolve::hir::{ConId, TypeConId, TypeDefinition, TypeLiteral};
use hoc_resolve::known::{KnownClass, KnownType};
use rustc_hash::FxHashMap;

use crate::Checker;
use crate::ty::{Node, Predicate, Ty};

/// After this many parts, the rest of a type is left out.
const MAX_SHOWN_PARTS: usize = 120;

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Position {
    Top,
    LeftOfArrow,
    Operand,
    Argument,
}

pub(crate) struct Printer<'c, 'p> {
    checker: &'c mut Checker<'p>,
    /// The variables and constructors of all the types in the message.
    atoms: Vec<Node>,
    names: FxHashMap<Node, String>,
    parts_left: usize,
}

impl<'c, 'p> Printer<'c, 'p> {
    pub fn new(checker: &'c mut Checker<'p>, types: &[Ty]) -> Self {
        let atoms = checker.types.atoms(types);
        Printer { checker, atoms, names: FxHashMap::default(), parts_left: 0 }
    }

    pub fn ty(&mut self, ty: Ty) -> String {
        self.parts_left = MAX_SHOWN_PARTS;
        self.at(ty, Position::Top)
    }

    pub fn predicate(&mut self, predicate: &Predicate) -> String {
        self.parts_left = MAX_SHOWN_PARTS;
        let class = &self.checker.program.classes[predicate.class];
        match (self.checker.known.as_class(predicate.class), &predicate.args[..]) {
            (Some(KnownClass::Holds), &[constraint]) => self.at(constraint, Position::LeftOfArrow),
            (Some(KnownClass::Trivial), _) => "()".to_string(),
            (Some(KnownClass::Both), &[first, second]) => {
                format!("({}, {})", self.at(first, Position::Top), self.at(second, Position::Top))
            }
            (Some(KnownClass::Implicit), &[name, ty])
                if let Some(name) = self.checker.types.as_text(name) =>
            {
                format!("?{name} :: {}", self.at(ty, Position::Top))
            }
            (_, args) => self.applied(class.name.to_string(), args),
        }
    }

    fn applied(&mut self, head: String, args: &[Ty]) -> String {
        if let (true, &[left, right]) = (is_operator(head.trim_start_matches('\'')), args) {
            return format!(
                "{} {head} {}",
                self.at(left, Position::Operand),
                self.at(right, Position::Operand)
            );
        }
        args.iter().fold(head, |text, &arg| format!("{text} {}", self.at(arg, Position::Argument)))
    }

    fn at(&mut self, ty: Ty, position: Position) -> String {
        let Some(left) = self.parts_left.checked_sub(1) else { return "...".to_string() };
        self.parts_left = left;
        let (mut head, mut args) = (ty, Vec::new());
        loop {
            head = match self.checker.types.written(head) {
                Node::Apply(function, arg) => {
                    args.insert(0, arg);
                    function
                }
                Node::Family(application) => application,
                _ => break,
            };
        }
        let cons = &self.checker.program.cons;
        let promoted = |con: ConId| Node::Con(cons[con].promoted);
        let is_char = |checker: &mut Checker, ty| {
            checker.types.view(ty) == Node::Con(checker.known.type_con(KnownType::Char))
        };
        let (text, fits) = match (self.checker.types.written(head), &args[..]) {
            (Node::Con(TypeConId::ARROW), &[param, result]) => (
                format!("{} -> {}", self.at(param, Position::LeftOfArrow), self.at(result, Position::Top)),
                Position::Top,
            ),
            (Node::Con(TypeConId::LIST), &[element]) if is_char(self.checker, element) => {
                return "String".to_string();
            }
            (Node::Con(TypeConId::LIST), &[element]) => {
                return format!("[{}]", self.at(element, Position::Top));
            }
            (Node::Con(con), _)
                if con.is_tuple() && args.len() == self.checker.program.type_cons[con].params.len() =>
            {
                let parts: Vec<String> = args.iter().map(|&arg| self.at(arg, Position::Top)).collect();
                return format!("({})", parts.join(", "));
            }
            (Node::Con(con), _) if self.checker.program.type_cons[con].name.as_str().starts_with("(#") => {
                let parts: Vec<String> = args.iter().map(|&arg| self.at(arg, Position::Top)).collect();
                let is_sum = self.checker.program.type_cons[con].cons().len() > 1;
                return format!("(# {} #)", parts.join(if is_sum { " | " } else { ", " }));
            }
            (head, [_, _, ..])
                if args.len() <= hoc_resolve::hir::MAX_TUPLE
                    && head == promoted(ConId::tuple(args.len())) =>
            {
                let parts: Vec<String> = args.iter().map(|&arg| self.at(arg, Position::Top)).collect();
                return format!("'({})", parts.join(", "));
            }
            (Node::Literal(id), _) => {
                return match &self.checker.types.literals[id] {
                    TypeLiteral::Number(number) => number.to_string(),
                    TypeLiteral::Text(codes) => {
                        format!("{:?}", codes.iter().filter_map(|&it| char::from_u32(it)).collect::<String>())
                    }
                };
            }
            (Node::Forall(_), _) => (self.scheme(head), Position::Top),
            (atom, []) => return self.name(atom),
            (atom, _) => {
                let name = self.name(atom);
                let is_infix = args.len() == 2 && is_operator(name.trim_start_matches('\''));
                (self.applied(name, &args), if is_infix { Position::LeftOfArrow } else { Position::Operand })
            }
        };
        if position > fits { format!("({text})") } else { text }
    }

    fn scheme(&mut self, ty: Ty) -> String {
        let scheme = self.checker.types.scheme(ty);
        let vars: Vec<String> = scheme.vars.iter().map(|&var| self.name(Node::Rigid(var))).collect();
        let context: Vec<String> = scheme.context.iter().map(|predicate| self.predicate(predicate)).collect();
        let quantifier = if vars.is_empty() { String::new() } else { format!("forall {}. ", vars.join(" ")) };
        let context = match &context[..] {
            [] => String::new(),
            [only] => format!("{only} => "),
            several => format!("({}) => ", several.join(", ")),
        };
        format!("{quantifier}{context}{}", self.at(scheme.body, Position::Top))
    }

    pub fn name(&mut self, atom: Node) -> String {
        if !self.names.contains_key(&atom) {
            let name = self.choose_name(atom);
            self.names.insert(atom, name);
        }
        self.names[&atom].clone()
    }

    /// Different things get different names, and unknowns get letters that the programmer has not used.
    fn choose_name(&self, atom: Node) -> String {
        let (program, rigids) = (self.checker.program, &self.checker.types.rigids);
        let written = |atom: Node| match atom {
            Node::Con(con) | Node::Alias(con, _) => program.type_cons[con].name.as_str(),
            Node::Rigid(var) => rigids[var].name.as_str(),
            _ => "",
        };
        let is_free = |name: &String| !self.names.values().any(|taken| taken == name);
        let has_namesake =
            |name: &str| self.atoms.iter().any(|&other| other != atom && written(other) == name);
        let name = match (atom, written(atom)) {
            (Node::Con(TypeConId::ARROW), _) => Some("(->)".to_string()),
            (Node::Con(con), _) if self.checker.known.as_type(con) == Some(KnownType::Type) => {
                Some("*".to_string())
            }
            (Node::Con(con), name) if let TypeDefinition::Promoted(_) = program.type_cons[con].definition => {
                Some(format!("'{name}"))
            }
            (Node::Con(con), name) if has_namesake(name) => {
                Some(format!("{}.{name}", program.modules[program.type_cons[con].module].name))
            }
            (_, "") => {
                let letters = (0..)
                    .flat_map(|round| ('a'..='z').map(move |letter| numbered(&letter.to_string(), round)));
                letters.filter(is_free).find(|name| !has_namesake(name))
            }
            (_, name) => (0..).map(|round| numbered(name, round)).find(is_free),
        };
        name.expect("there is no end of names")
    }
}

fn is_operator(name: &str) -> bool {
    !name.starts_with(|first: char| first.is_alphanumeric() || "_([".contains(first))
}

fn numbered(name: &str, round: usize) -> String {
    if round == 0 { name.to_string() } else { format!("{name}{round}") }
}
