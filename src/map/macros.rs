//! The macros that declare blocks, codes and flags.

/// Declares a struct and, with it, the registers that it is read from.
///
/// A field is `name: Type = encoding at address, modifier, ...;`. The type is any
/// [`Shape`](crate::map::Shape) and gives the unit. The encoding and the modifiers are those of
/// [`Spec`](crate::map::Spec). Addresses are zero-based, and count from the start of the block
/// where it is nested in another.
///
/// ```
/// use wattbus::{map::Block, units::{Volts, WattHours}};
///
/// wattbus::block! {
///     /// A few registers of some meter.
///     pub struct Example {
///         /// Active energy drawn from the supply, in tenths of a kWh.
///         active_import: WattHours = u32 at 0x4048, times(100);
///         /// The primary voltage of the transformer.
///         pt1: Volts = u32 at 0x1005, per(10), rw, range(50, 500_000);
///         /// Whether each of four inputs is closed.
///         inputs: [bool; 4] = bit(0) at 0x1010;
///     }
/// }
///
/// assert_eq!(Example::layout().register("inputs.4")?.encoding(), "bit 3");
/// # Ok::<(), wattbus::Error>(())
/// ```
#[macro_export]
macro_rules! block {
    ($(
        $(#[$meta:meta])*
        $vis:vis struct $name:ident {$(
            $(#[doc = $doc:literal])*
            $field:ident: $type:ty = $encoding:ident $(($($parameter:expr),*))? at $address:expr
                $(, $modifier:ident $(($($argument:expr),*))?)*;
        )+}
    )+) => {$(
        $(#[$meta])*
        #[derive(Debug, Clone, PartialEq)]
        #[non_exhaustive]
        $vis struct $name {$(
            $(#[doc = $doc])*
            pub $field: $type,
        )+}

        impl $crate::map::Shape for $name {
            fn declare(site: $crate::map::__private::Site, registers: &mut Vec<$crate::map::Register>) -> u16 {
                static FIELDS: &[$crate::map::__private::Field] = &[$(
                    $crate::map::__private::Field {
                        name: stringify!($field),
                        doc: concat!($($doc),*),
                        offset: $address,
                        declare: <$type as $crate::map::Shape>::declare,
                    },
                )+];
                let specs = [$(
                    $crate::map::Spec::$encoding($($($parameter),*)?)$(.$modifier($($($argument),*)?))*,
                )+];
                site.declare_fields(FIELDS, &specs, registers)
            }

            #[inline(never)]
            fn take(values: &mut $crate::map::__private::Source<'_>) -> $crate::Result<Self> {
                Ok(Self { $($field: $crate::__take!($type, values),)+ })
            }

            #[inline(never)]
            fn give(&self, values: &mut Vec<$crate::map::Value>) {
                $($crate::map::Shape::give(&self.$field, values);)+
            }
        }

        impl $crate::map::Block for $name {
            fn layout() -> &'static $crate::map::Layout {
                static LAYOUT: std::sync::OnceLock<$crate::map::Layout> = std::sync::OnceLock::new();
                $crate::map::Layout::kept_in(&LAYOUT, <Self as $crate::map::Shape>::declare)
            }
        }

        $crate::__serialize!($name, |this, serializer| {
            use $crate::map::__private::serde::ser::SerializeStruct;
            let mut fields = serializer.serialize_struct(stringify!($name), [$(stringify!($field)),+].len())?;
            $(fields.serialize_field(stringify!($field), &this.$field)?;)+
            fields.end()
        });
    )+};
}

/// Declares a struct whose fields have the same type and are evenly spaced, as [`Phases`](crate::map::Phases) is.
///
/// ```
/// wattbus::group! {
///     /// A value for each tariff.
///     Tariffs[2] {
///         /// By day.
///         day,
///         /// By night.
///         night,
///     }
/// }
///
/// assert_eq!(Tariffs::from([3, 4]).night, 4);
/// ```
#[macro_export]
macro_rules! group {
    ($(#[$meta:meta])* $name:ident[$count:literal] { $($(#[$doc:meta])* $field:ident,)+ }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
        pub struct $name<T> {
            $($(#[$doc])* pub $field: T,)+
        }

        impl<T> $name<T> {
            /// Applies `f` to each, in order.
            pub fn map<U>(self, mut f: impl FnMut(T) -> U) -> $name<U> {
                $name { $($field: f(self.$field),)+ }
            }
        }

        impl<T> From<[T; $count]> for $name<T> {
            fn from([$($field),+]: [T; $count]) -> Self {
                Self { $($field),+ }
            }
        }

        impl<T> From<$name<T>> for [T; $count] {
            fn from(group: $name<T>) -> Self {
                [$(group.$field),+]
            }
        }

        impl<T> IntoIterator for $name<T> {
            type Item = T;
            type IntoIter = std::array::IntoIter<T, $count>;

            fn into_iter(self) -> Self::IntoIter {
                <[T; $count]>::from(self).into_iter()
            }
        }

        impl<T: $crate::map::Shape> $crate::map::Shape for $name<T> {
            fn declare(site: $crate::map::__private::Site, registers: &mut Vec<$crate::map::Register>) -> u16 {
                site.repeat_named(&[$(stringify!($field)),+], T::declare, registers)
            }

            #[inline(never)]
            fn take(values: &mut $crate::map::__private::Source<'_>) -> $crate::Result<Self> {
                Ok(Self { $($field: $crate::__take!(T, values),)+ })
            }

            #[inline(never)]
            fn give(&self, values: &mut Vec<$crate::map::Value>) {
                $(self.$field.give(values);)+
            }
        }

        $crate::__serialize!($name<T>, |this, serializer| {
            use $crate::map::__private::serde::ser::SerializeStruct;
            let mut fields = serializer.serialize_struct(stringify!($name), $count)?;
            $(fields.serialize_field(stringify!($field), &this.$field)?;)+
            fields.end()
        });
    };
}

/// Declares an enum for a register that holds a code.
///
/// A number that is not listed is read as `Other`, which is no error. `Other` cannot be written.
///
/// ```
/// wattbus::codes! {
///     /// How demand is averaged.
///     pub enum DemandMethod {
///         /// Over a window that moves each minute.
///         Sliding = 1 "sliding",
///         /// As a bimetal meter would.
///         Thermal = 2 "thermal",
///     }
/// }
///
/// assert_eq!(DemandMethod::Thermal.to_string(), "thermal");
/// assert_eq!(DemandMethod::Other(7).to_string(), "7");
/// ```
#[macro_export]
macro_rules! codes {
    ($(
        $(#[$meta:meta])*
        $vis:vis enum $name:ident {$(
            $(#[$doc:meta])* $variant:ident = $code:literal $text:literal,
        )+}
    )+) => {$(
        $(#[$meta])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        $vis enum $name {
            $($(#[$doc])* $variant,)+
            /// A code that the manual does not list.
            Other(u16),
        }

        // Not every enum needs each of these.
        #[allow(dead_code)]
        impl $name {
            /// Its name in listings, or `other`.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $text,)+
                    Self::Other(_) => "other",
                }
            }

            pub(crate) const fn code(self) -> u16 {
                match self {
                    $(Self::$variant => $code,)+
                    Self::Other(code) => code,
                }
            }

            pub(crate) const fn from_code(code: u16) -> Self {
                match code {
                    $($code => Self::$variant,)+
                    _ => Self::Other(code),
                }
            }
        }

        impl $crate::map::__private::Leaf for $name {
            const KIND: $crate::map::__private::Kind = $crate::map::__private::Kind::Code(&[$(($code, $text)),+]);

            fn from_value(value: &$crate::map::Value) -> Option<Self> {
                match value {
                    $($crate::map::Value::Code($text) => Some(Self::$variant),)+
                    $crate::map::Value::Integer(code @ -0x8000..=0xFFFF) => Some(Self::Other(*code as u16)),
                    _ => None,
                }
            }

            fn to_value(&self) -> $crate::map::Value {
                match self {
                    Self::Other(code) => $crate::map::Value::Integer((*code).into()),
                    known => $crate::map::Value::Code(known.name()),
                }
            }
        }

        $crate::__shown_as_value!($name);
    )+};
}

/// Declares a set of flags for a register whose bits each have a name. Unnamed bits are kept.
///
/// ```
/// wattbus::flags! {
///     /// What is new since the last look.
///     pub struct News {
///         /// An alarm record.
///         ALARM = 0,
///         /// An event record.
///         EVENT = 1,
///     }
/// }
///
/// assert_eq!((News::ALARM | News::EVENT).to_string(), "alarm|event");
/// ```
#[macro_export]
macro_rules! flags {
    ($(
        $(#[$meta:meta])*
        $vis:vis struct $name:ident { $($(#[doc = $doc:literal])* $flag:ident = $bit:literal,)+ }
    )+) => {$(
        $crate::map::__private::bitflags::bitflags! {
            $(#[$meta])*
            #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
            $vis struct $name: u16 {
                $($(#[doc = $doc])* const $flag = 1 << $bit;)+
            }
        }

        impl $crate::map::__private::Leaf for $name {
            const KIND: $crate::map::__private::Kind =
                $crate::map::__private::Kind::Flags(&[$((1 << $bit, stringify!($flag))),+]);

            fn from_value(value: &$crate::map::Value) -> Option<Self> {
                match value {
                    $crate::map::Value::Flags(bits, _) => Some(Self::from_bits_retain(*bits)),
                    _ => None,
                }
            }

            fn to_value(&self) -> $crate::map::Value {
                $crate::map::Value::Flags(self.bits(), &[$((1 << $bit, stringify!($flag))),+])
            }
        }

        $crate::__shown_as_value!($name);
    )+};
}

// Does what `?` does, in half the code. That speeds up the build, since each field has a copy.
#[doc(hidden)]
#[macro_export]
macro_rules! __take {
    ($type:ty, $values:ident) => {
        match <$type as $crate::map::Shape>::take($values) {
            Ok(value) => value,
            Err(error) => return Err(error),
        }
    };
}

#[doc(hidden)]
#[macro_export]
macro_rules! __shown_as_value {
    ($name:ident) => {
        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(&$crate::map::__private::Leaf::to_value(self), f)
            }
        }

        $crate::__serialize!($name, |this, serializer| {
            let value = $crate::map::__private::Leaf::to_value(this);
            $crate::map::__private::serde::Serialize::serialize(&value, serializer)
        });
    };
}

// Two forms, because a `cfg` inside a macro would test the features of the crate that calls it.
#[cfg(feature = "serde")]
#[doc(hidden)]
#[macro_export]
macro_rules! __serialize {
    ($name:ident $(<$element:ident>)?, |$this:ident, $serializer:ident| $body:block) => {
        impl$(<$element: $crate::map::__private::serde::Serialize>)? $crate::map::__private::serde::Serialize
            for $name$(<$element>)?
        {
            fn serialize<S: $crate::map::__private::serde::Serializer>(
                &self,
                $serializer: S,
            ) -> std::result::Result<S::Ok, S::Error> {
                let $this = self;
                $body
            }
        }
    };
}

#[cfg(not(feature = "serde"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __serialize {
    ($($ignored:tt)*) => {};
}
