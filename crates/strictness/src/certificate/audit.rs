//! Certifies every run of the analysis in a pipeline.

use hoc_kernel::Program;

use super::{Certificate, Rejection};
use crate::Strictness;

/// What [`Options::certify`](crate::Options::certify) has found in a pipeline. It is kept in the memory of
/// the pipeline's context, and the build must fail if it holds a rejection.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Audit {
    /// How many were checked.
    pub certificates: usize,
    /// The sum of their sizes.
    pub clauses: usize,
    /// Why the first one that failed did so.
    pub rejection: Option<Rejection>,
}

impl Audit {
    /// The certificate goes through its text, as one from a file would.
    pub(crate) fn examine(&mut self, program: &Program, strictness: &Strictness) {
        let certificate = Certificate::new(program, strictness);
        self.certificates += 1;
        self.clauses += certificate.size();
        let outcome =
            Certificate::read(program, &certificate.write(program)).and_then(|read| match &strictness.flow {
                Some(flow) => read.check_with_flow(program, flow),
                None => read.check(program),
            });
        if self.rejection.is_none() {
            self.rejection = outcome.err();
        }
    }
}
