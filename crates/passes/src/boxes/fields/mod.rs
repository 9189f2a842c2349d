//! Gives each class of data the layout that suits it: numbers unboxed, and fields left out that are never
//! read, or always hold the same constant, or the same as another field.
//!
//!     con Point(con Float(x), label)    ==>    con Point'(x)
//!
//! A field loses its box when every store into it is of an evaluated number. Classes of one type are laid
//! out separately, so one lazy use of pairs costs the others nothing. No value leaves its class, so every
//! place that builds or matches it agrees on the layout.

mod choose;

use hoc_kernel::{
    Arm, Atom, Block, Builder, ConId, Context, Exit, Fun, FunId, GlobalId, Op, Pattern, Program, Rep, Stmt,
    VarInfo,
};

use crate::edit::{name_constants, replace_var, take_body, take_exit, unshare_constants};
use crate::facts::Classes;
use crate::rewrite::{Rewrite, Tidying};
use choose::{Fate, Layouts, unboxed_constant};

pub const PASS: Rewrite = Rewrite { name: "fields", tidying: Tidying::Needed, run };

fn run(program: &mut Program, context: &mut Context) -> bool {
    let has_named = unshare_constants(program) | name_constants(program);
    // Cached classes would not know the new variables.
    let classes = Classes::of(program);
    let layouts = choose::layouts(program, &classes, context);
    let converter = Converter { classes: &classes, layouts: &layouts };
    for id in program.globals.keys() {
        program.globals[id].init = converter.global(program, id);
    }
    for (id, fun) in &mut program.funs {
        let mut body = take_body(fun);
        body.for_each_block_mut(&mut |block| converter.block(block, fun, id));
        fun.body = body;
    }
    has_named || !layouts.is_empty()
}

fn number_rep(number: ConId) -> Rep {
    if number == ConId::INT { Rep::Int } else { Rep::Float }
}

/// Rewrites what builds and matches the constructors that have new layouts.
struct Converter<'a> {
    classes: &'a Classes,
    layouts: &'a Layouts,
}

impl Converter<'_> {
    fn rename_constant(&self, class: usize, atom: &mut Atom) {
        if let Atom::Con(con) = atom
            && let Some(layout) = self.layouts.get(&(class, *con))
        {
            *con = layout.con;
        }
    }

    /// Gives a constructor its new layout. `unbox` takes the number out of a box.
    fn build(&self, class: usize, op: &mut Op, mut unbox: impl FnMut(Atom, ConId) -> Atom) {
        let Op::Con(con, fields) = op else { return };
        let Some(layout) = self.layouts.get(&(class, *con)) else { return };
        *con = layout.con;
        for (field, fate) in std::mem::take(fields).into_iter().zip(&layout.fates) {
            match *fate {
                Fate::Keep => fields.push(field),
                Fate::Drop | Fate::Constant(_) | Fate::Twin(_) => {}
                Fate::Unbox(number) => fields.push(unbox(field, number)),
            }
        }
    }

    fn global(&self, program: &Program, id: GlobalId) -> Op {
        let (class, old) = (self.classes.of_global(id), &program.globals[id].init);
        let mut init = old.clone();
        for (position, operand) in init.operands_mut().enumerate() {
            let class_of_operand = match *old {
                Op::Con(con, _) => self.classes.of_field(class, con, position),
                _ => old.callee().map(|fun| self.classes.of_var(fun, program.funs[fun].params[position])),
            };
            if let Some(class) = class_of_operand {
                self.rename_constant(class, operand);
            }
        }
        self.build(class, &mut init, |boxed, _| {
            unboxed_constant(boxed).expect("only such fields are unboxed")
        });
        init
    }

    fn block(&self, block: &mut Block, fun: &mut Fun, id: FunId) {
        let mut code = Builder::default();
        for mut stmt in std::mem::take(&mut block.stmts) {
            let mut convert = |var, op: &mut Op| {
                let class = self.classes.of_var(id, var);
                if let Op::Eval(constant) = op {
                    self.rename_constant(class, constant);
                }
                self.build(class, op, |boxed, number| {
                    let content = fun.temporary(number_rep(number), fun.vars[var].span);
                    code.unpack(boxed, number, vec![content]);
                    content.into()
                })
            };
            match &mut stmt {
                Stmt::Let(vars, op) => convert(vars[0], op),
                Stmt::Rec(group) => {
                    for (var, op) in group {
                        convert(*var, op);
                    }
                }
                Stmt::Join(_) => {}
            }
            code.push(stmt);
        }
        if let Exit::Case(case) = &mut block.exit
            && let Some(class) = self.classes.of_atom(id, case.scrutinee)
        {
            for arm in &mut case.arms {
                self.arm(arm, class, fun);
            }
        }
        *block = code.finish(take_exit(block));
    }

    /// Matches the new layout, and boxes the numbers again for the code that follows.
    fn arm(&self, arm: &mut Arm, class: usize, fun: &mut Fun) {
        let Pattern::Con(con) = &mut arm.pattern else { return };
        let Some(layout) = self.layouts.get(&(class, *con)) else { return };
        *con = layout.con;
        let old_fields = std::mem::take(&mut arm.fields);
        for (&field, fate) in old_fields.iter().zip(&layout.fates) {
            match *fate {
                Fate::Keep => arm.fields.push(field),
                Fate::Constant(constant) => _ = replace_var(&mut arm.body, field, constant),
                Fate::Twin(twin) => _ = replace_var(&mut arm.body, field, old_fields[twin].into()),
                Fate::Drop => {}
                Fate::Unbox(number) => {
                    let content = fun.vars.push(VarInfo { rep: number_rep(number), ..fun.vars[field] });
                    arm.body.stmts.insert(0, Stmt::bind(field, Op::Con(number, vec![content.into()])));
                    arm.fields.push(content);
                }
            }
        }
    }
}
