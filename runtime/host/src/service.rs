//! How a service is declared.

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Kind {
    Int,
    Float,
}

#[derive(Clone, Copy, Debug)]
pub enum Scalar {
    Int(i64),
    Float(f64),
}

#[derive(Debug)]
pub struct Service {
    pub name: &'static str,
    pub params: &'static [Kind],
    pub result: Kind,
    /// Whether it is an `IO` action. The others are total functions of their arguments.
    pub is_action: bool,
    pub call: fn(&[Scalar]) -> Scalar,
}

impl PartialEq for Service {
    fn eq(&self, other: &Service) -> bool {
        self.name == other.name
    }
}

impl Eq for Service {}

impl std::hash::Hash for Service {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.name.hash(state);
    }
}

pub(crate) trait Word {
    const KIND: Kind;
    fn from_scalar(scalar: Scalar) -> Self;
    fn into_scalar(self) -> Scalar;
}

impl Word for i64 {
    const KIND: Kind = Kind::Int;

    fn from_scalar(scalar: Scalar) -> i64 {
        let Scalar::Int(value) = scalar else { unreachable!("the verifier checks operands") };
        value
    }

    fn into_scalar(self) -> Scalar {
        Scalar::Int(self)
    }
}

impl Word for f64 {
    const KIND: Kind = Kind::Float;

    fn from_scalar(scalar: Scalar) -> f64 {
        let Scalar::Float(value) = scalar else { unreachable!("the verifier checks operands") };
        value
    }

    fn into_scalar(self) -> Scalar {
        Scalar::Float(self)
    }
}

/// A single travels in the low half of a `float`, which is also where C expects it.
impl Word for f32 {
    const KIND: Kind = Kind::Float;

    fn from_scalar(scalar: Scalar) -> f32 {
        f32::from_bits(f64::from_scalar(scalar).to_bits() as u32)
    }

    fn into_scalar(self) -> Scalar {
        Scalar::Float(f64::from_bits(self.to_bits().into()))
    }
}

/// Defines each function with the C symbol `hoc_NAME`, and lists them all in `SERVICES`.
/// Each starts with `pure` or `action`.
macro_rules! services {
    (@is_action pure) => { false };
    (@is_action action) => { true };
    ($($(#[$doc:meta])* $purity:ident fn $name:ident($($param:ident: $kind:ty),*) -> $result:ty $body:block)*) => {
        $(
            $(#[$doc])*
            // Sound because the prefix keeps the symbol apart from every other in the program.
            #[allow(unsafe_code)]
            #[unsafe(export_name = concat!("hoc_", stringify!($name)))]
            extern "C" fn $name($($param: $kind),*) -> $result $body
        )*

        pub(crate) const SERVICES: &[$crate::Service] = &[$($crate::Service {
            name: stringify!($name),
            params: &[$(<$kind as $crate::service::Word>::KIND),*],
            result: <$result as $crate::service::Word>::KIND,
            is_action: $crate::service::services!(@is_action $purity),
            call: |scalars| {
                let &[$($param),*] = scalars else { unreachable!("the verifier counts operands") };
                $crate::service::Word::into_scalar($name($($crate::service::Word::from_scalar($param)),*))
            },
        }),*];
    };
}

pub(crate) use services;
