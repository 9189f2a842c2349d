//! The stages from kernel code onwards: listings, object code, executables and the interpreter.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use hoc_codegen::Processor;
use hoc_kernel::{Program, interpret};
use hoc_passes::Level;
use hoc_source::Diagnostic;

use crate::failure::{Failure, Outcome};
use crate::{Session, interrupt, link, output};

/// A form in which a build can stop early.
#[derive(Clone, Copy, PartialEq, Eq, Debug, clap::ValueEnum)]
pub enum Emit {
    /// The kernel program, after the passes
    Kernel,
    /// Cranelift's IR
    Clif,
    /// Machine instructions, for reading
    Asm,
    /// An object file
    Obj,
}

/// The level of x86-64 that an executable needs.
#[derive(Clone, Copy, PartialEq, Eq, Default, Debug, clap::ValueEnum)]
#[non_exhaustive]
pub enum TargetCpu {
    /// Any x86-64 processor
    Baseline,
    /// With SSE4.2 and POPCNT, as nearly all have since 2009
    #[default]
    V2,
    /// With AVX2 and BMI2, as most have since 2015
    V3,
    /// The highest of these that this processor has
    Native,
}

impl Session {
    /// The program in the form that is asked for. `level` says how hard the code generator tries.
    pub fn emit(&mut self, program: &Program, level: Level, form: Emit) -> Outcome<Vec<u8>> {
        let (counts, verifies) = (self.settings.counts, self.settings.verify);
        let processor = match self.settings.target_cpu {
            TargetCpu::Baseline => Processor::Baseline,
            TargetCpu::V2 => Processor::V2,
            TargetCpu::V3 => Processor::V3,
            TargetCpu::Native => Processor::native(),
        };
        let optimises = level > Level::O0;
        let takes_runtime_options = self.settings.takes_runtime_options;
        let options = hoc_codegen::Options {
            optimises,
            counts,
            takes_runtime_options,
            verifies,
            processor,
            ..Default::default()
        };
        self.c_source = hoc_codegen::c_source(program);
        self.bar.draw(1, 1, "generate code");
        let code = self.timed("generate code", |_| match form {
            Emit::Kernel => Ok(hoc_kernel::text::print(program).into_bytes()),
            Emit::Clif => hoc_codegen::clif(program, &options).map(String::into_bytes),
            Emit::Asm => hoc_codegen::assembly(program, &options).map(String::into_bytes),
            Emit::Obj => hoc_codegen::object(program, &options),
        });
        self.bar.erase();
        code.map_err(|error| match error.passed_limit() {
            Some(span) if span.is_none() => Diagnostic::error(error.to_string()).into(),
            Some(span) => Diagnostic::error(error.to_string()).at(span, "").into(),
            None => Failure::internal(error.to_string()),
        })
    }

    /// Writes the executable of a program to `path`: whole or not at all, and never over a source file.
    pub fn link(&mut self, object: &[u8], path: &Path) -> Outcome {
        output::protect_sources(path, &self.sources)?;
        self.timed("link", |this| {
            interrupt::postponed(|| {
                Ok(link::link(object, this.c_source.as_deref(), &this.settings, &this.units, path)?)
            })
        })
    }

    /// Runs a program in the reference interpreter, on this process's streams, and gives its exit status.
    pub fn interpret(&mut self, program: &Program, name: &OsStr, args: &[OsString]) -> Outcome<u8> {
        self.bar.erase();
        hoc_host::set_arguments(name, args);
        let status = interpret::run(program);
        let fault = |fault| Diagnostic::error(format!("the program went wrong: {fault}"));
        Ok(status.map_err(fault)? as u8)
    }
}
