//! A generated program, as a tree in which any part can be replaced by a small value of its type.

use std::fmt;

use crate::types::Type;

const PRELUDE: &str = include_str!("prelude.txt");
const THREADS: &str = include_str!("threads.txt");

#[derive(Clone)]
pub struct Expr {
    pub ty: Type,
    pub pieces: Vec<Piece>,
}

#[derive(Clone)]
pub enum Piece {
    Text(String),
    Part(Expr),
}

#[derive(Clone)]
pub struct Function {
    pub name: String,
    pub params: Vec<Type>,
    /// The signature, and the equation up to its `=`.
    pub head: String,
    pub body: Expr,
}

/// Some functions, and actions whose outcomes are printed.
#[derive(Clone)]
pub struct Program {
    pub seed: u64,
    /// Each may call those before it.
    pub(crate) functions: Vec<Function>,
    pub(crate) actions: Vec<Expr>,
    /// Consumes a stream. It runs after the actions, and alone when memory is measured.
    pub(crate) total: Expr,
}

impl Expr {
    pub fn text(ty: &Type, text: impl Into<String>) -> Expr {
        Expr { ty: ty.clone(), pieces: vec![Piece::Text(text.into())] }
    }

    pub fn sample(ty: &Type) -> Expr {
        Expr::text(ty, format!("(sample :: {ty})"))
    }

    /// Cuts down the part that is `skip` parts on, outermost first. False if there are not so many.
    fn cut(&mut self, skip: &mut usize) -> bool {
        if matches!(&self.pieces[..], [Piece::Text(text)] if text.starts_with("(sample")) {
            return false;
        } else if *skip == 0 {
            *self = Expr::sample(&self.ty);
            return true;
        }
        *skip -= 1;
        self.pieces.iter_mut().any(|piece| piece.part().is_some_and(|part| part.cut(skip)))
    }
}

impl Piece {
    fn part(&mut self) -> Option<&mut Expr> {
        if let Piece::Part(part) = self { Some(part) } else { None }
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.pieces.iter().try_for_each(|piece| match piece {
            Piece::Text(text) => f.write_str(text),
            Piece::Part(part) => part.fmt(f),
        })
    }
}

impl Program {
    /// The functions that the actions need, last first.
    pub(crate) fn used_functions(&self) -> Vec<&Function> {
        let mut users = String::from_iter(self.actions.iter().chain([&self.total]).map(Expr::to_string));
        let mut used = Vec::new();
        for function in self.functions.iter().rev() {
            if users.contains(&function.name) {
                users += &function.body.to_string();
                used.push(function);
            }
        }
        used
    }

    fn definitions(&self) -> String {
        let mut text = String::new();
        for Function { head, body, .. } in self.used_functions().into_iter().rev() {
            text += &format!("{head} = {body}\n");
        }
        text += &format!("main{} :: IO ()\nmain{0} = do\n  when (null measured) $ do\n", self.seed);
        for action in &self.actions {
            text += &format!("    observe ({action} :: {})\n", action.ty);
        }
        let (seed, total) = (self.seed, &self.total);
        text + &format!("  when (measured `elem` [\"\", \"{seed}\"]) (observe (return {total}))\n\n")
    }

    /// The smallest program found that `fails` too.
    pub fn shrink(mut self, mut fails: impl FnMut(&Program) -> bool) -> Program {
        let mut position = 0;
        loop {
            let (mut smaller, mut skip) = (self.clone(), position);
            let bodies = smaller.functions.iter_mut().rev().map(|function| &mut function.body);
            if !smaller
                .actions
                .iter_mut()
                .chain([&mut smaller.total])
                .chain(bodies)
                .any(|expr| expr.cut(&mut skip))
            {
                return self;
            }
            if smaller.definitions() == self.definitions() || fails(&smaller) {
                self = smaller
            } else {
                position += 1
            }
        }
    }
}

/// One module that runs some programs in turn.
pub fn source(programs: &[Program]) -> String {
    let runs = String::from_iter(programs.iter().map(|program| format!("  main{}\n", program.seed)));
    let definitions = String::from_iter(programs.iter().map(Program::definitions));
    let threads = if definitions.contains("pause") { THREADS } else { "" };
    format!("{PRELUDE}{threads}{definitions}main :: IO ()\nmain = do\n{runs}")
}
