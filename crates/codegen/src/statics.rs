//! Lays out the globals and constants. They lie at fixed addresses, so code holds them as plain numbers.

use hoc_abi::address::{STATIC_DATA, STATIC_END};
use hoc_abi::{header, word};
use hoc_kernel::{Atom, ConId, GlobalId, Op, Program, Span};
use rustc_hash::FxHashMap;

use crate::Error;
use crate::layout::Layout;
use crate::plan::Unit;

/// Each code point of a text takes this many bytes, and -1 follows the last.
pub const TEXT_UNIT: usize = size_of::<i32>();

#[derive(Default)]
pub struct Statics {
    pub words: Vec<u64>,
    /// The words that are headers, each with the code whose address is to be added.
    pub headers: Vec<(usize, Unit)>,
    /// The soft thunks come last, from this word on.
    pub first_soft_word: usize,
    known: FxHashMap<Atom, u64>,
}

impl Statics {
    pub fn new(program: &Program, globals: &[GlobalId], constants: &[Atom]) -> Result<Statics, Error> {
        let mut statics = Statics::default();
        constants.iter().for_each(|&atom| statics.add_constant(program, atom));
        let mut unfilled = Vec::new();
        let mut globals = globals.to_vec();
        globals.sort_by_key(|&global| program.globals[global].is_soft());
        statics.first_soft_word = statics.words.len();
        for global in globals {
            let init = &program.globals[global].init;
            let word = match init {
                Op::Con(ConId::INT, args) => statics.int(program, statics.word(program, args[0]) as i64),
                _ => {
                    let layout = Layout::of_allocation(program, init);
                    let (start, word) = (statics.words.len(), statics.object(&layout, &[]));
                    unfilled.push((start, layout, init));
                    word
                }
            };
            statics.known.insert(Atom::Global(global), word);
            if !program.globals[global].is_soft() {
                statics.first_soft_word = statics.words.len();
            }
        }
        for (start, layout, init) in unfilled {
            for (index, atom) in layout.indices.into_iter().zip(init.operands()) {
                if let Some(index) = index {
                    statics.words[start + index] = statics.word(program, atom);
                }
            }
        }
        if statics.next_address() > STATIC_END as u64 {
            let limit = (STATIC_END - STATIC_DATA).div_ceil(1 << 20);
            return Err(Error::limit(
                format!("the program's constants take more than {limit} MB"),
                Span::NONE,
            ));
        }
        Ok(statics)
    }

    /// The bits of a constant.
    pub fn word(&self, program: &Program, atom: Atom) -> u64 {
        match atom {
            Atom::Int(number) => number as u64,
            Atom::Float(bits) => bits,
            Atom::Con(con) => word::enumerated(program.cons[con].tag),
            _ => self.known[&atom],
        }
    }

    fn add_constant(&mut self, program: &Program, atom: Atom) {
        if self.known.contains_key(&atom) {
            return;
        }
        let word = match atom {
            Atom::Text(text) => self.text(&program.texts[text]),
            Atom::BoxedInt(number) => self.int(program, number),
            Atom::BoxedFloat(bits) => self.object(&Layout::of_con(program, ConId::FLOAT), &[bits]),
            Atom::Integer(number) => word::small(number).unwrap_or_else(|| self.big_integer(number)),
            Atom::Fun(fun) => self.object(&Layout::of_closure(program, fun, 0), &[]),
            _ => return,
        };
        self.known.insert(atom, word);
    }

    fn next_address(&self) -> u64 {
        (STATIC_DATA + self.words.len() * word::BYTES) as u64
    }

    /// Adds an object whose first words after the header are `content`.
    fn object(&mut self, layout: &Layout, content: &[u64]) -> u64 {
        let (address, start) = (self.next_address(), self.words.len());
        self.headers.extend(layout.code.map(|code| (start, code)));
        self.words.push(layout.header);
        self.words.extend(layout.counts);
        self.words.extend(content);
        self.words.resize(start + layout.words(), 0);
        address | layout.tag
    }

    fn int(&mut self, program: &Program, number: i64) -> u64 {
        word::small(number)
            .unwrap_or_else(|| self.object(&Layout::of_con(program, ConId::INT), &[number as u64]))
    }

    fn big_integer(&mut self, number: i64) -> u64 {
        let (address, sign) = (self.next_address(), if number < 0 { header::NEGATIVE } else { 0 });
        let header = header::new(header::BYTES, 0, 0) | u64::from(sign);
        self.words.extend([header, word::BYTES as u64, number.unsigned_abs()]);
        address | word::OBJECT
    }

    fn text(&mut self, codes: &[u32]) -> u64 {
        let address = self.next_address();
        let code = |index: usize| u64::from(codes.get(index).copied().unwrap_or(u32::MAX));
        self.words
            .extend((0..=codes.len()).step_by(2).map(|index| code(index) | code(index + 1) << u32::BITS));
        address
    }
}
