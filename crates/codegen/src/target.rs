//! All that is particular to x86-64: Cranelift's settings, relocations, and patches to its input and output.

use cranelift_codegen::binemit::Reloc;
use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{ExternalName, Function, InstBuilder, InstructionData, MemFlagsData, Opcode};
use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{CompiledCode, Context, FinalizedRelocTarget};
use cranelift_entity::EntityRef;
use target_lexicon::{Architecture, BinaryFormat, Environment, OperatingSystem, Triple, Vendor};

use crate::emit::{self, CallSite, Written};
use crate::plan::{Plan, Symbol, Unit};
use crate::reach::Item;
use crate::{Error, Options};

pub const TRIPLE: Triple = Triple {
    architecture: Architecture::X86_64,
    vendor: Vendor::Unknown,
    operating_system: OperatingSystem::Linux,
    environment: Environment::Gnu,
    binary_format: BinaryFormat::Elf,
};

/// The level of x86-64 whose instructions the code may use.
#[derive(Clone, Copy, PartialEq, Eq, Default, Debug)]
pub enum Processor {
    Baseline = 1,
    #[default]
    V2,
    V3,
}

impl Processor {
    /// The highest that the processor which runs the compiler has.
    pub fn native() -> Processor {
        #[cfg(target_arch = "x86_64")]
        {
            macro_rules! has {
                ($($feature:tt)*) => { $(is_x86_feature_detected!($feature))&&* };
            }
            if has!("sse3" "ssse3" "sse4.1" "sse4.2" "popcnt") {
                return if has!("avx" "avx2" "bmi1" "bmi2" "fma" "lzcnt") {
                    Processor::V3
                } else {
                    Processor::V2
                };
            }
        }
        Processor::Baseline
    }

    pub(crate) fn level(self) -> usize {
        self as usize
    }
}

/// How many words a call passes in registers.
pub const ARGUMENT_REGISTERS: usize = 6;
pub const CODE_ALIGNMENT: usize = 16;
/// `int3`
pub const PADDING: u8 = 0xcc;

/// The source location of each instruction that leaves a function. That of a call is its site's index.
pub const EPILOGUE: u32 = 1 << 30;
/// The source location of each move from a double to a word that stands for a truncation.
pub const TRUNCATION: u32 = EPILOGUE + 1;

/// What is kept of a unit beside its code.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    Code,
    Clif,
    Assembly,
}

pub struct Relocation {
    pub offset: usize,
    pub symbol: Symbol,
    pub addend: i64,
    /// Whether it is a distance of 32 bits, and not an address of 64.
    pub is_relative: bool,
}

pub struct Compiled {
    pub unit: Unit,
    pub code: Vec<u8>,
    pub relocations: Vec<Relocation>,
    pub symbols: Vec<Symbol>,
    /// Each with the offset of its return address.
    pub sites: Vec<(usize, CallSite)>,
    /// How many bytes slot 0 lies below the frame pointer.
    pub depth: u32,
    pub nodes: Vec<Vec<Item>>,
    pub listing: String,
}

pub struct Compiler {
    isa: OwnedTargetIsa,
    context: Context,
    detail: Detail,
    verifies: bool,
}

impl Compiler {
    pub fn new(options: &Options, detail: Detail) -> Compiler {
        let mut shared = settings::builder();
        // Cranelift's optimiser would share constants across calls, which costs registers, and it finds
        // little that the kernel's passes have left.
        let values = [
            ("opt_level", "none"),
            ("enable_pinned_reg", "true"),
            ("preserve_frame_pointers", "true"),
            ("enable_multi_ret_implicit_sret", "true"),
            ("unwind_info", "false"),
            ("enable_verifier", "false"),
        ];
        for (name, value) in values {
            shared.set(name, value).expect("Cranelift has this setting");
        }
        let mut isa = isa::lookup(TRIPLE).expect("Cranelift is built with x86-64");
        if options.processor != Processor::Baseline {
            isa.enable(&format!("x86-64-v{}", options.processor.level()))
                .expect("Cranelift knows this level");
        }
        let isa = isa.finish(settings::Flags::new(shared)).expect("the settings agree");
        Compiler { isa, context: Context::new(), detail, verifies: options.verifies }
    }

    pub fn compile(&mut self, plan: &Plan, unit: Unit) -> Result<Compiled, Error> {
        self.context.clear();
        self.context.set_disasm(self.detail == Detail::Assembly);
        let Written { symbols, sites, slots, nodes } = emit::unit(plan, unit, &mut self.context.func);
        let clif = (self.detail == Detail::Clif).then(|| self.context.func.display().to_string());
        let failed = |cause| {
            Error::fault(format!("cannot generate code for `{}`: {cause}", plan.name(Symbol::Unit(unit))))
        };
        if self.verifies {
            self.context.verify(&*self.isa).map_err(|errors| failed(errors.to_string()))?;
        }
        leave_upper_lanes(&mut self.context.func);
        let output = self.context.compile(&*self.isa, &mut ControlPlane::default());
        let output = output.map_err(|error| failed(format!("{:?}", error.inner)))?;
        let frame = output.buffer.frame_layout().ok_or_else(|| failed("it has no frame".into()))?;
        Ok(Compiled {
            unit,
            code: patched_code(output).ok_or_else(|| failed("a truncation has an unknown form".into()))?,
            relocations: relocations(output, &symbols).map_err(failed)?,
            symbols,
            sites: place_sites(output, &sites),
            depth: frame.frame_to_fp_offset - frame.stackslots[slots].offset,
            nodes,
            listing: clif.or_else(|| output.vcode.clone()).unwrap_or_default(),
        })
    }
}

/// Makes each scalar a vector where it stands. Cranelift would clear the other lanes, in two instructions, and we
/// never read them. Its verifier refuses a cast between sizes, so that runs first; the cast is only a renaming.
fn leave_upper_lanes(func: &mut Function) {
    let insts = func.layout.blocks().flat_map(|block| func.layout.block_insts(block));
    let widenings = Vec::from_iter(insts.filter_map(|inst| match func.dfg.insts[inst] {
        InstructionData::Unary { opcode: Opcode::ScalarToVector, arg } => Some((inst, arg)),
        _ => None,
    }));
    for (inst, scalar) in widenings {
        let vector = func.dfg.ctrl_typevar(inst);
        func.replace(inst).bitcast(vector, MemFlagsData::new(), scalar);
    }
}

fn relocations(output: &CompiledCode, symbols: &[Symbol]) -> Result<Vec<Relocation>, String> {
    let mut relocations = Vec::new();
    for found in output.buffer.relocs() {
        let (
            FinalizedRelocTarget::ExternalName(ExternalName::User(name)),
            Reloc::Abs8 | Reloc::X86CallPCRel4,
        ) = (&found.target, found.kind)
        else {
            return Err(format!("it needs the relocation {found:?}"));
        };
        let (symbol, is_relative) = (symbols[name.index()], found.kind != Reloc::Abs8);
        relocations.push(Relocation {
            offset: found.offset as usize,
            symbol,
            addend: found.addend,
            is_relative,
        });
    }
    Ok(relocations)
}

fn place_sites(output: &CompiledCode, sites: &[CallSite]) -> Vec<(usize, CallSite)> {
    let ranges = output.buffer.get_srclocs_sorted();
    let place = |address: u32| {
        let range = ranges.get(ranges.partition_point(|range| range.end < address))?;
        let site = sites.get(range.loc.bits() as usize).filter(|_| range.start < address)?;
        Some((address as usize, site.clone()))
    };
    output.buffer.call_sites().filter_map(|call| place(call.ret_addr)).collect()
}

fn patched_code(output: &CompiledCode) -> Option<Vec<u8>> {
    let mut code = output.code_buffer().to_vec();
    for range in output.buffer.get_srclocs_sorted() {
        let marked = &mut code[range.start as usize..range.end as usize];
        match range.loc.bits() {
            EPILOGUE => patch_epilogue(marked),
            TRUNCATION => patch_truncation(marked)?,
            _ => {}
        }
    }
    Some(code)
}

/// Turns the one `movq` to a general register into `cvttsd2si`, which has the same length. Cranelift only emits
/// that with a jump over the cases that do not fit, which takes longer than the conversion.
fn patch_truncation(code: &mut [u8]) -> Option<()> {
    let is_move = |bytes: &[u8]| {
        matches!(*bytes, [0x66, 0x48 | 0x49 | 0x4c | 0x4d, 0x0f, 0x7e, 0xc0..=0xff])
            || matches!(*bytes, [0xc4, 0x41 | 0x61 | 0xc1 | 0xe1, 0xf9, 0x7e, 0xc0..=0xff])
    };
    let start = code.windows(5).position(is_move)?;
    if code.windows(5).rposition(is_move) != Some(start) {
        return None;
    }
    // The two instructions name their registers in opposite order.
    let (prefix, registers) = (code[start + 1], code[start + 4]);
    let registers = 0xc0 | (registers & 7) << 3 | registers >> 3 & 7;
    let patched = match code[start] {
        0x66 => [0xf2, 0x48 | (prefix & 1) << 2 | prefix >> 2 & 1, 0x0f, 0x2c, registers],
        _ => [0xc4, 0x41 | (prefix & 0x20) << 2 | (prefix & 0x80) >> 2, 0xfb, 0x2c, registers],
    };
    code[start..start + 5].copy_from_slice(&patched);
    Some(())
}

/// Removes the `mov rsp, rbp`. By then the two are equal, but the processor does not know, and makes every later
/// use of the stack wait for the frame pointer. Leaves the code alone unless all that follows the move is known.
fn patch_epilogue(code: &mut [u8]) {
    const RESTORE: [u8; 4] = [0x48, 0x89, 0xec, 0x5d];
    const NOP: [u8; 3] = [0x0f, 0x1f, 0x00];
    // `ret`, `jmp` to a function, and `jmp r10`.
    const ENDINGS: [&[u8]; 3] = [&[0xc3], &[0xe9, 0, 0, 0, 0], &[0x41, 0xff, 0xe2]];
    let Some(frame) = ENDINGS.iter().find_map(|ending| code.strip_suffix(*ending)) else { return };
    if let Some(start) = frame.strip_suffix(&RESTORE).map(<[u8]>::len) {
        code[start..start + NOP.len()].copy_from_slice(&NOP);
    }
}

#[test]
fn only_whole_epilogues_are_patched() {
    let patched = |code: &[u8]| {
        let mut code = code.to_vec();
        patch_epilogue(&mut code);
        code
    };
    assert_eq!(patched(&[0x90, 0x48, 0x89, 0xec, 0x5d, 0xc3]), [0x90, 0x0f, 0x1f, 0x00, 0x5d, 0xc3]);
    let constant = [0xb8, 0x48, 0x89, 0xec, 0x5d, 0x90, 0xc3];
    assert_eq!(patched(&constant), constant);
}

#[test]
fn a_truncation_keeps_its_registers() {
    // From `movq r9, xmm2` to `cvttsd2si r9, xmm2`.
    let mut code = [0x90, 0x66, 0x49, 0x0f, 0x7e, 0xd1];
    assert_eq!(patch_truncation(&mut code), Some(()));
    assert_eq!(code, [0x90, 0xf2, 0x4c, 0x0f, 0x2c, 0xca]);
    assert_eq!(patch_truncation(&mut code), None);
    // The same with AVX.
    let mut code = [0xc4, 0xc1, 0xf9, 0x7e, 0xd1];
    assert_eq!(patch_truncation(&mut code), Some(()));
    assert_eq!(code, [0xc4, 0x61, 0xfb, 0x2c, 0xca]);
}
