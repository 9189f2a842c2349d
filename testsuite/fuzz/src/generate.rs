//! Writes a random program by filling in the forms of `forms.txt`.

use std::sync::LazyLock;

use fastrand::Rng;

use crate::program::{Expr, Function, Piece, Program};
use crate::types::Type;

const FUNCTIONS: usize = 3;
const ACTIONS: usize = 2;
/// About how many forms a function has.
const SIZE: usize = 14;
/// About how many forms make and consume the stream of a program.
const STREAM_SIZE: usize = 4;
/// One leaf in this many is undefined.
const UNDEFINED_ODDS: u32 = 40;

/// Each as often as its weight says, with its type and its text.
type Forms = Vec<(&'static str, &'static str)>;

static FORMS: LazyLock<Forms> = LazyLock::new(|| read_forms(include_str!("forms.txt")));
static WITH_THREADS: LazyLock<Forms> =
    LazyLock::new(|| [&FORMS[..], &read_forms(include_str!("thread_forms.txt"))].concat());

fn read_forms(table: &'static str) -> Forms {
    let form = |line: &'static str| {
        let (weight, rest) = line.split_once(' ')?;
        Some(std::iter::repeat_n(rest.split_once(' ')?, weight.parse().ok()?))
    };
    table.lines().filter_map(form).flatten().collect()
}

pub struct Generator {
    random: Rng,
    forms: &'static Forms,
    /// Expressions that may be used, with their types.
    scope: Vec<(String, Type)>,
    names: u32,
}

impl Program {
    pub fn new(seed: u64) -> Program {
        Program::write(seed, Generator::new(seed))
    }

    /// One that also shares pure work between threads, and interrupts it. That changes the code of all the rest.
    pub fn with_threads(seed: u64) -> Program {
        Program::write(seed, Generator { forms: &WITH_THREADS, ..Generator::new(seed) })
    }

    fn write(seed: u64, mut generator: Generator) -> Program {
        let functions =
            Vec::from_iter((0..FUNCTIONS).map(|index| generator.function(format!("f{seed}x{index}"))));
        let mut actions = Vec::from_iter((0..ACTIONS).map(|index| generator.action(FUNCTIONS - 1 - index)));
        // Few of the functions are actions or give numbers, which show the most.
        actions.push(generator.expr(&Type::Of("IO", Type::Int.into()), SIZE / 2));
        let total = generator.expr(&Type::Total, STREAM_SIZE);
        Program { seed, functions, actions, total }
    }
}

impl Generator {
    pub fn new(seed: u64) -> Generator {
        Generator { forms: &FORMS, random: Rng::with_seed(seed), scope: Vec::new(), names: 0 }
    }

    /// A small expression. If it is a list, it is finite.
    pub fn value(&mut self, ty: &Type) -> String {
        let value = self.expr(ty, 1);
        if let Type::Of("[]", _) = ty { format!("(take 3 {value})") } else { value.to_string() }
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("v{}", self.names)
    }

    fn any_type(&mut self, depth: u32) -> Type {
        const SHAPES: [&str; 24] = [
            "I", "I", "I", "I", "I", "I", "B", "N", "D", "O", "[a", "[a", "[a", "[a", "Ma", "Ta", "Xa", "!a",
            "*ab", "*ab", ">ab", ">ab", ">ab", ">a>bc",
        ];
        let shape = SHAPES[self.random.usize(..if depth == 0 { 10 } else { SHAPES.len() })];
        Type::read(&mut shape.chars(), &mut |_| self.any_type(depth - 1))
    }

    /// Mostly the type of something in scope, or of a part of it, so that it gets used.
    fn likely_type(&mut self) -> Type {
        let recent =
            self.scope.len().checked_sub(self.random.usize(1..7)).map(|index| self.scope[index].1.clone());
        match (recent, self.random.u8(..4)) {
            (Some(Type::Of(_, part) | Type::Pair(part, _) | Type::Arrow(part, _)), 1..) => (*part).clone(),
            (Some(ty), 1..) => ty,
            _ => self.any_type(1),
        }
    }

    /// Half of the functions take a list first, and recur on it.
    fn function(&mut self, name: String) -> Function {
        let mut params = Vec::from_iter((0..self.random.usize(1..4)).map(|_| self.any_type(2)));
        let result = self.any_type(2);
        let outer = self.scope.len();
        let mut names = Vec::from_iter(params.iter().map(|_| self.name()));
        self.scope.extend(names.iter().cloned().zip(params.clone()));
        let (body, callable);
        if self.random.bool() {
            let (element, list) = (self.likely_type(), self.name());
            body = self.recursion(&name, &list, &element, &params, &result);
            names.insert(0, list);
            params.insert(0, Type::Of("[]", element.into()));
            callable = format!("(\\l -> {name} (take 4 l))");
        } else {
            (body, callable) = (self.expr(&result, SIZE), name.clone());
        }
        let ty = Type::function(&params, &result);
        let head = format!("{name} :: {ty}\n{name} {}", names.join(" "));
        self.scope.truncate(outer);
        self.scope.push((callable, ty));
        Function { name, params, head, body }
    }

    /// The body of a function whose first parameter is a finite list, and whose others are `params`. It may call
    /// itself on the tail, or consume all of the tail, and so need more of the list than its first cell.
    fn recursion(&mut self, name: &str, list: &str, element: &Type, params: &[Type], result: &Type) -> Expr {
        let [first, rest] = [(); 2].map(|()| self.name());
        let empty = self.expr(result, SIZE / 4);
        let fold = |step: [&Type; 2]| {
            Type::function(&[Type::function(&step.map(Type::clone), result), result.clone()], result)
        };
        let consumer = match self.random.u8(..4) {
            0 => (format!("(length {rest})"), Type::Int),
            1 => (format!("(sum (map size {rest}))"), Type::Int),
            2 => (format!("(\\f z -> foldl f z {rest})"), fold([result, element])),
            _ => (format!("(\\f z -> foldr f z {rest})"), fold([element, result])),
        };
        let again = (format!("({name} {rest})"), Type::function(params, result));
        self.scope.extend([
            (rest.clone(), Type::Of("[]", element.clone().into())),
            consumer,
            (first.clone(), element.clone()),
            again.clone(),
            again,
        ]);
        let mut pieces = vec![
            Piece::Text(format!("case {list} of {{ [] -> ")),
            Piece::Part(empty),
            Piece::Text(format!("; {first} : {rest} -> ")),
        ];
        // Left to chance, hardly any function would need every element.
        if self.random.u8(..4) == 0 {
            pieces.extend([
                Piece::Text(format!("size {first} + size ")),
                Piece::Part(self.call(&format!("{name} {rest}"), params, result, params.len())),
                Piece::Text(" `seq` ".into()),
            ]);
        }
        pieces.extend([Piece::Part(self.expr(result, SIZE)), Piece::Text(" }".into())]);
        Expr { ty: result.clone(), pieces }
    }

    /// Gives the function at `index` all the arguments that it can take.
    fn action(&mut self, index: usize) -> Expr {
        let (name, mut ty) = self.scope[index].clone();
        let mut params = Vec::new();
        while let Type::Arrow(from, to) = ty {
            params.push((*from).clone());
            ty = (*to).clone();
        }
        let call = self.call(&name, &params, &ty, SIZE);
        match ty {
            Type::Of("IO", _) => call,
            _ => Expr {
                ty: Type::Of("IO", ty.into()),
                pieces: vec![Piece::Text("return ".into()), Piece::Part(call)],
            },
        }
    }

    fn call(&mut self, name: &str, params: &[Type], ty: &Type, size: usize) -> Expr {
        let mut pieces = vec![Piece::Text(format!("({name}"))];
        for param in params {
            pieces.extend([Piece::Text(" ".into()), Piece::Part(self.expr(param, size / params.len()))]);
        }
        pieces.push(Piece::Text(")".into()));
        Expr { ty: ty.clone(), pieces }
    }

    /// Something in scope, applied until it has the type. Inner variables are the likelier.
    fn mention(&mut self, wanted: &Type, size: usize) -> Option<Expr> {
        let mut candidates = Vec::new();
        for (name, ty) in &self.scope {
            let (mut ty, mut params) = (ty, Vec::new());
            while let (Type::Arrow(from, to), true) = (ty, ty != wanted && size > 0) {
                params.push((**from).clone());
                ty = to;
            }
            candidates
                .extend((ty == wanted && (size < 3 || !params.is_empty())).then(|| (name.clone(), params)));
        }
        let count = Some(candidates.len()).filter(|&count| count > 0)?;
        let (name, params) =
            candidates.swap_remove(self.random.usize(..count).max(self.random.usize(..count)));
        Some(self.call(&name, &params, wanted, size.saturating_sub(1)))
    }

    fn expr(&mut self, ty: &Type, size: usize) -> Expr {
        if size == 0 && self.random.u32(..UNDEFINED_ODDS) == 0 {
            return Expr::text(ty, format!("(undefined :: {ty})"));
        }
        let mention =
            (self.random.u8(..8) < if size == 0 { 7 } else { 3 }).then(|| self.mention(ty, size)).flatten();
        mention.unwrap_or_else(|| match ty {
            _ if size > 0 => self.form(ty, size),
            Type::Int => Expr::text(
                ty,
                format!("({} {})", self.random.i8(-7..12), [":: Int", "+ zero"][self.random.usize(..2)]),
            ),
            Type::Stream => Expr::text(ty, "[1 .. long]"),
            Type::Bool => Expr::text(ty, if self.random.bool() { "True" } else { "False" }),
            Type::Arrow(from, to) => {
                self.fill(ty, "(\\$x -> «b|x:a»)", vec![('a', (**from).clone()), ('b', (**to).clone())], 0)
            }
            Type::Of("[]", element) => self.fill(ty, "[«a», «a»]", vec![('a', (**element).clone())], 0),
            _ => Expr::sample(ty),
        })
    }

    fn form(&mut self, ty: &Type, size: usize) -> Expr {
        loop {
            let ((pattern, text), mut letters) =
                (self.forms[self.random.usize(..self.forms.len())], Vec::new());
            if ty.matches(&mut pattern.chars(), &mut letters) && letters.iter().all(may_stand_for) {
                return self.fill(ty, text, letters, size - 1);
            }
        }
    }

    fn fill(&mut self, ty: &Type, mut text: &str, mut letters: Vec<(char, Type)>, size: usize) -> Expr {
        let (prefix, holes) = (self.name(), text.matches('«').count().max(1));
        let named = |text: &str| text.replace('$', &prefix).replace(&format!("{prefix}!"), "$!");
        let mut pieces = vec![Piece::Text("(".into())];
        while let Some(start) = text.find(['«', '‹']) {
            pieces.push(Piece::Text(named(&text[..start])));
            let mut rest = text[start..].chars();
            let is_hole = rest.next() == Some('«');
            let inside;
            (inside, text) = rest.as_str().split_once(['»', '›']).expect("a bracket closes");
            let (wanted, bound) = inside.split_once('|').unwrap_or((inside, ""));
            let (wanted, outer) = (self.read_type(wanted, &mut letters), self.scope.len());
            for (name, ty) in bound.split(' ').filter_map(|binder| binder.split_once(':')) {
                let ty = self.read_type(ty, &mut letters);
                self.scope.push((format!("{prefix}{name}"), ty));
            }
            let share = self.random.usize(..=2 * size / holes).min(size);
            pieces.push(if is_hole {
                Piece::Part(self.expr(&wanted, share))
            } else {
                Piece::Text(wanted.to_string())
            });
            self.scope.truncate(outer);
        }
        pieces.push(Piece::Text(format!("{} :: {ty})", named(text))));
        Expr { ty: ty.clone(), pieces }
    }

    /// A letter that stands for nothing yet gets a random type.
    fn read_type(&mut self, text: &str, letters: &mut Vec<(char, Type)>) -> Type {
        Type::read(&mut text.chars(), &mut |letter| {
            while letters.iter().all(|(known, _)| *known != letter) {
                letters.extend(Some((letter, self.likely_type())).filter(may_stand_for));
            }
            letters.iter().rfind(|(known, _)| *known == letter).map_or(Type::Int, |(_, ty)| ty.clone())
        })
    }
}

/// Whether `seq` can tell an action from an undefined one depends on the arities in the library.
fn may_stand_for((letter, ty): &(char, Type)) -> bool {
    *letter != 's' || !matches!(ty, Type::Of("IO", _))
}
