//! `hoc build`, `run`, `check` and `opt`: one road, left at different points.

use std::ffi::OsString;
use std::fs::File;
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use clap::Args;

use super::Invocation;
use super::analyze::report_safety;
use super::options::{CompileOptions, LinkOptions, SourceOptions};
use crate::failure::{Failure, Outcome};
use crate::{Emit, output, profile};

#[derive(Args)]
pub(super) struct Build {
    /// The main module (.hl, .hs or .lhs), a kernel program (.hk), or a cabal project's folder or component
    #[arg(default_value = ".")]
    file: PathBuf,
    /// Where to write; by default the name of the component, or of FILE without its folder and extension
    #[arg(short, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Stop early; a listing goes to standard output unless -o is given
    #[arg(long, value_name = "FORM")]
    emit: Option<Emit>,
    /// Make the program count its thunks and unknown calls, for HOC_STATS
    #[arg(long)]
    counts: bool,
    /// Make the program write its costs by source line to NAME.profile, for `hoc explain`
    #[arg(long)]
    profile: bool,
    #[command(flatten)]
    link: LinkOptions,
    #[command(flatten)]
    options: CompileOptions,
}

#[derive(Args)]
pub(super) struct Run {
    /// The main module (.hl, .hs or .lhs), a kernel program (.hk), or a cabal project's folder or component
    #[arg(default_value = ".")]
    file: PathBuf,
    /// Use the reference interpreter, which is slow, and needs no linker
    #[arg(long)]
    interpret: bool,
    #[command(flatten)]
    link: LinkOptions,
    /// The program's own arguments
    #[arg(last = true, help_heading = None::<&str>)]
    args: Vec<OsString>,
    #[command(flatten)]
    options: CompileOptions,
}

#[derive(Args)]
pub(super) struct Check {
    /// Any module (.hl, .hs or .lhs), a kernel program (.hk), or a cabal project's folder or component
    #[arg(default_value = ".")]
    file: PathBuf,
    /// Check the whole standard library, in place of a file
    #[arg(long, conflicts_with = "file")]
    library: bool,
    /// Also say which incomplete matches can never fail, and what may arrive at the others
    #[arg(long, conflicts_with = "library")]
    safety: bool,
    /// How --safety tells calls apart: 2cfa (the default), any Ncfa, graph or refined
    #[arg(long, value_name = "NAME", requires = "safety")]
    partition: Option<String>,
    #[command(flatten)]
    source: SourceOptions,
}

#[derive(Args)]
pub(super) struct Opt {
    /// The main module (.hl, .hs or .lhs), or a kernel program (.hk)
    #[arg(required_unless_present_any = ["list_passes", "list_steps"])]
    file: Option<PathBuf>,
    /// Write to this file, and not to standard output
    #[arg(short, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Print the name of every pass
    #[arg(long)]
    list_passes: bool,
    /// Print the phases, each with the passes that it runs under these options
    #[arg(long, conflicts_with = "list_passes")]
    list_steps: bool,
    #[command(flatten)]
    options: CompileOptions,
}

/// Writes to a file, or with none to standard output.
pub(super) fn deliver(bytes: &[u8], path: Option<&Path>, invocation: &mut Invocation) -> Outcome {
    invocation.session.bar.erase();
    let Some(path) = path else { return output::print(bytes) };
    output::protect_sources(path, &invocation.session.sources)?;
    output::write_whole(path, bytes)
}

impl Build {
    pub fn execute(self, invocation: &mut Invocation) -> Outcome {
        invocation.session.settings.counts = self.counts;
        self.link.apply(&self.file, invocation);
        let mut program = self.options.compile(&self.file, invocation)?;
        if self.profile {
            profile::instrument(&mut program, &invocation.session.sources);
        }
        let code =
            invocation.session.emit(&program, self.options.passes.level, self.emit.unwrap_or(Emit::Obj))?;
        let name = PathBuf::from(&invocation.session.program_name);
        match self.emit {
            // The sources of a component often lie in a folder of its name.
            None if self.output.is_none() && name.is_dir() && !self.file.is_file() => {
                let path = name.with_added_extension("out");
                invocation.session.link(&code, &path)?;
                output::note(&format!(
                    "`{}` is a folder, so the executable is `{}`\n",
                    name.display(),
                    path.display()
                ));
                Ok(())
            }
            None => invocation.session.link(&code, &self.output.unwrap_or(name)),
            Some(Emit::Obj) => {
                deliver(&code, Some(&self.output.unwrap_or(name.with_added_extension("o"))), invocation)
            }
            Some(_) => deliver(&code, self.output.as_deref(), invocation),
        }
    }
}

impl Run {
    /// Gives the program's exit status, or lets the program take over the process.
    pub fn execute(self, invocation: &mut Invocation) -> Outcome<u8> {
        self.link.apply(&self.file, invocation);
        let program = self.options.compile(&self.file, invocation)?;
        let name = &invocation.session.program_name.clone();
        if self.interpret {
            invocation.finish();
            return invocation.session.interpret(&program, name, &self.args);
        }
        let object = invocation.session.emit(&program, self.options.passes.level, Emit::Obj)?;
        // The file is gone before the program starts, so nothing is left however that ends.
        let executable = output::with_scratch(|folder| {
            let path = folder.join("program");
            invocation.session.link(&object, &path)?;
            File::open(&path).map_err(|error| Failure::file("read", &path, &error))
        })?;
        invocation.finish();
        let error = Command::new(format!("/proc/self/fd/{}", executable.as_raw_fd()))
            .arg0(name)
            .args(&self.args)
            .exec();
        Err(Failure::file("start the program built from", &self.file, &error))
    }
}

impl Check {
    pub fn execute(self, invocation: &mut Invocation) -> Outcome {
        self.source.apply(invocation);
        let warnings = match self.library {
            false => invocation.session.check(&self.file)?,
            true => invocation.session.check_library()?,
        };
        invocation.session.report(&warnings);
        if self.safety { report_safety(&self.file, self.partition.as_deref(), invocation) } else { Ok(()) }
    }
}

impl Opt {
    pub fn execute(self, invocation: &mut Invocation) -> Outcome {
        let text = match self.file.filter(|_| !self.list_passes) {
            _ if self.list_steps => self.options.passes.pipeline(invocation.compiler)?.describe(),
            Some(file) => hoc_kernel::text::print(&self.options.compile(&file, invocation)?),
            None => invocation.compiler.all_passes().map(|pass| format!("{}\n", pass.name())).collect(),
        };
        deliver(text.as_bytes(), self.output.as_deref(), invocation)
    }
}
