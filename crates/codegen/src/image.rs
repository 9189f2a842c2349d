//! Joins compiled units, static data and the collector's tables into one ELF object.

use std::mem::offset_of;

use cranelift_object::object::write::{
    self as elf, Object, SectionId, StandardSection, SymbolId, SymbolSection,
};
use cranelift_object::object::{self, RelocationFlags, SymbolFlags, SymbolKind, SymbolScope};
use hoc_abi::address::{CODE_END, SITE_SHIFT};
use hoc_abi::{Image, Site, SiteRow, word};
use hoc_kernel::{Atom, FunId, Op, Prim, Program, Span};
use rustc_hash::FxHashMap;

use crate::Error;
use crate::layout::selected_word;
use crate::plan::{Plan, Symbol, Unit};
use crate::reach::Item;
use crate::target::{CODE_ALIGNMENT, Compiled, PADDING, Relocation};

/// What the linker puts before the generated code, and the runtime's own code after it.
const OTHER_CODE: usize = 16 << 20;

pub fn write(plan: &Plan, units: &[Compiled]) -> Result<Vec<u8>, Error> {
    let (mut code, mut tables) = (Vec::new(), Tables::new(plan));
    let mut starts = FxHashMap::default();
    for compiled in units {
        code.resize(code.len().next_multiple_of(CODE_ALIGNMENT), PADDING);
        starts.insert(compiled.unit, code.len());
        tables.add(compiled, code.len());
        code.extend(&compiled.code);
    }
    if code.len() > CODE_END - OTHER_CODE {
        return Err(Error::limit(
            format!("the program's code takes more than {} MB", (CODE_END - OTHER_CODE) >> 20),
            Span::NONE,
        ));
    }
    let mut writer = Writer::new(plan, starts, &code);
    writer.add_data(&tables)?;
    units.iter().try_for_each(|compiled| writer.add_unit(compiled))?;
    writer.file.write().map_err(unwritable)
}

fn unwritable(error: elf::Error) -> Error {
    Error::fault(format!("cannot write the object file: {error}"))
}

/// The tables that [`Image`] describes.
struct Tables<'a> {
    plan: &'a Plan<'a>,
    rows: Vec<SiteRow>,
    sites: Vec<u32>,
    known_sites: FxHashMap<Vec<u32>, u32>,
    reach: Vec<u32>,
    fun_nodes: FxHashMap<FunId, u32>,
}

impl<'a> Tables<'a> {
    fn new(plan: &'a Plan<'a>) -> Tables<'a> {
        let (rows, known_sites, fun_nodes) = Default::default();
        let sites = Site::default().words().to_vec();
        let mut tables = Tables { plan, rows, sites, known_sites, reach: vec![0], fun_nodes };
        let funs = &plan.mentions.of_funs;
        let places = tables.next_places(funs.iter().map(|(_, items)| items));
        tables.fun_nodes = funs.iter().map(|&(fun, _)| fun).zip(places).collect();
        funs.iter().for_each(|(_, items)| tables.add_node(items, &[]));
        tables
    }

    /// Where these nodes will lie, if they are the next to be added.
    fn next_places<'n>(&self, nodes: impl Iterator<Item = &'n Vec<Item>>) -> Vec<u32> {
        let advance = |next: &mut usize, items: &Vec<Item>| {
            Some(std::mem::replace(next, *next + 1 + items.len()) as u32)
        };
        nodes.scan(self.reach.len(), advance).collect()
    }

    fn item(&self, item: Item, places: &[u32]) -> u32 {
        match item {
            Item::Fun(fun) => self.fun_nodes.get(&fun).copied().unwrap_or(0),
            Item::Global(global) => self.plan.statics.word(self.plan.program, Atom::Global(global)) as u32,
            Item::Node(node) => places[node],
        }
    }

    fn add_node(&mut self, items: &[Item], places: &[u32]) {
        self.reach.push(items.len() as u32);
        items.iter().for_each(|&item| self.reach.push(self.item(item, places)));
    }

    fn node(&mut self, item: Option<Item>, places: &[u32]) -> u32 {
        let next = self.reach.len() as u32;
        match item {
            None => 0,
            Some(global @ Item::Global(_)) => {
                self.add_node(&[global], places);
                next
            }
            Some(node) => self.item(node, places),
        }
    }

    fn add(&mut self, compiled: &Compiled, start: usize) {
        let places = self.next_places(compiled.nodes.iter());
        compiled.nodes.iter().for_each(|items| self.add_node(items, &places));
        if let Some(fun) = compiled.unit.fun() {
            let special = selected_word(self.plan.program, &self.plan.program.funs[fun]).unwrap_or(0) as u32;
            let site = Site { reach: self.item(Item::Fun(fun), &[]), special, ..Site::default() };
            self.add_row(start, site, &[], 0);
        }
        for (offset, call) in &compiled.sites {
            let site = Site {
                reach: self.node(call.reach, &places),
                depth: compiled.depth,
                special: call.thunk.map_or(0, |slot| slot + 1),
                masks: call.masks.len() as u32,
            };
            self.add_row(start + offset, site, &call.masks, call.flags);
        }
    }

    fn add_row(&mut self, offset: usize, site: Site, masks: &[u32], flags: u32) {
        if site.reach == 0 && site.special == 0 && masks.is_empty() {
            return;
        }
        let index = *self.known_sites.entry([&site.words(), masks].concat()).or_insert_with_key(|words| {
            self.sites.extend(words);
            (self.sites.len() - words.len()) as u32
        });
        self.rows.push(SiteRow { offset: offset as u32, entry: index << SITE_SHIFT | flags });
    }
}

struct Writer<'a> {
    plan: &'a Plan<'a>,
    file: Object<'static>,
    text: SectionId,
    data: SectionId,
    starts: FxHashMap<Unit, usize>,
    imports: FxHashMap<Symbol, SymbolId>,
}

impl<'a> Writer<'a> {
    fn new(plan: &'a Plan<'a>, starts: FxHashMap<Unit, usize>, code: &[u8]) -> Writer<'a> {
        let mut file =
            Object::new(object::BinaryFormat::Elf, object::Architecture::X86_64, object::Endianness::Little);
        let (text, data) =
            (file.section_id(StandardSection::Text), file.section_id(StandardSection::ReadOnlyData));
        file.append_section_data(text, code, 4 * CODE_ALIGNMENT as u64);
        // This says that the stack need not be executable.
        file.add_section(Vec::new(), b".note.GNU-stack".to_vec(), object::SectionKind::Linker);
        Writer { plan, file, text, data, starts, imports: FxHashMap::default() }
    }

    /// Adds the image, which comes first in its section, and all that it points at.
    fn add_data(&mut self, tables: &Tables) -> Result<(), Error> {
        let statics = &self.plan.statics;
        let mut bytes = vec![0; size_of::<Image>()];
        let counts = [
            (offset_of!(Image, static_words), statics.words.len()),
            (offset_of!(Image, first_soft_word), statics.first_soft_word),
            (offset_of!(Image, row_count), tables.rows.len()),
            (offset_of!(Image, reach_words), tables.reach.len()),
            (offset_of!(Image, pins_bytes), takes_addresses(self.plan.program).into()),
            (offset_of!(Image, has_counters), self.plan.options.counts.into()),
            (offset_of!(Image, takes_options), self.plan.options.takes_runtime_options.into()),
            (offset_of!(Image, processor_level), self.plan.options.processor.level()),
        ];
        for (field, count) in counts {
            bytes[field..field + word::BYTES].copy_from_slice(&(count as u64).to_le_bytes());
        }
        let address = |offset, symbol, addend| Relocation { offset, symbol, addend, is_relative: false };
        let mut relocations = vec![
            address(offset_of!(Image, code), Symbol::Unit(self.plan.units[0]), 0),
            address(offset_of!(Image, entry), Symbol::Unit(Unit::Direct(self.plan.program.main)), 0),
            address(offset_of!(Image, statics), Symbol::Image, bytes.len() as i64),
        ];
        for &(index, code) in &statics.headers {
            let header = statics.words[index] as i64;
            relocations.push(address(bytes.len() + index * word::BYTES, Symbol::Unit(code), header));
        }
        bytes.extend(statics.words.iter().flat_map(|word| word.to_le_bytes()));
        let rows = tables.rows.iter().flat_map(|row| [row.offset, row.entry]).collect();
        let fields = [offset_of!(Image, rows), offset_of!(Image, sites), offset_of!(Image, reach)];
        for (field, table) in fields.into_iter().zip([&rows, &tables.sites, &tables.reach]) {
            relocations.push(address(field, Symbol::Image, bytes.len() as i64));
            bytes.extend(table.iter().flat_map(|word| word.to_le_bytes()));
        }
        self.file.append_section_data(self.data, &bytes, word::BYTES as u64);
        relocations.iter().try_for_each(|relocation| self.relocate(self.data, 0, relocation))
    }

    fn add_unit(&mut self, compiled: &Compiled) -> Result<(), Error> {
        let start = self.starts[&compiled.unit];
        let scope = if compiled.unit == Unit::Main { SymbolScope::Dynamic } else { SymbolScope::Compilation };
        let named = symbol(self.plan.name(Symbol::Unit(compiled.unit)), SymbolSection::Section(self.text));
        self.file.add_symbol(elf::Symbol {
            value: start as u64,
            size: compiled.code.len() as u64,
            scope,
            ..named
        });
        compiled.relocations.iter().try_for_each(|relocation| self.relocate(self.text, start, relocation))
    }

    fn relocate(&mut self, section: SectionId, start: usize, relocation: &Relocation) -> Result<(), Error> {
        let (symbol, distance) = match relocation.symbol {
            Symbol::Unit(unit) => (self.file.section_symbol(self.text), self.starts[&unit] as i64),
            Symbol::Image => (self.file.section_symbol(self.data), 0),
            import => {
                // The address of a C symbol may as well be that of data.
                let named = symbol(self.plan.name(import), SymbolSection::Undefined);
                let add = || self.file.add_symbol(elf::Symbol { kind: SymbolKind::Unknown, ..named });
                (*self.imports.entry(import).or_insert_with(add), 0)
            }
        };
        let r_type =
            if relocation.is_relative { object::elf::R_X86_64_PC32 } else { object::elf::R_X86_64_64 };
        let (offset, addend) = ((start + relocation.offset) as u64, relocation.addend + distance);
        let entry = elf::Relocation { offset, symbol, addend, flags: RelocationFlags::Elf { r_type } };
        self.file.add_relocation(section, entry).map_err(unwritable)
    }
}

fn symbol(name: String, section: SymbolSection) -> elf::Symbol {
    let (name, kind, scope) = (name.into_bytes(), SymbolKind::Text, SymbolScope::Dynamic);
    elf::Symbol { name, value: 0, size: 0, kind, scope, weak: false, section, flags: SymbolFlags::None }
}

fn takes_addresses(program: &Program) -> bool {
    let mut found = false;
    for fun in program.funs.values() {
        fun.body.for_each_op(&mut |_, op| found |= matches!(op, Op::Prim(Prim::BytesAddress, _)));
    }
    found
}
