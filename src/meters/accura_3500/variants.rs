//! Registers whose layout depends on a code.

/// Declares an enum of blocks, of which a key picks one.
macro_rules! variants {
    ($(#[$meta:meta])* $name:ident by $key:ty {
        $($(#[$doc:meta])* $variant:ident($block:ty) = $pattern:pat,)+
    }) => {
        $(#[$meta])*
        #[derive(Debug, Clone, PartialEq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize), serde(rename_all = "snake_case"))]
        #[non_exhaustive]
        // Boxing would save little memory, and make pattern matching harder.
        #[allow(clippy::large_enum_variant)]
        pub enum $name {
            $($(#[$doc])* $variant($block),)+
        }

        // Not every enum needs each of these.
        #[allow(dead_code)]
        impl $name {
            /// Each of its values by name.
            pub fn readings(&self) -> Vec<$crate::map::Reading> {
                let (layout, values) = self.values();
                layout.readings_of(values).into_iter().map(|reading| reading.at(None)).collect()
            }

            /// `None` if the manual gives no layout for this key.
            pub(crate) fn layout(key: $key) -> Option<&'static $crate::map::Layout> {
                match key {
                    $($pattern => Some(<$block as $crate::map::Block>::layout()),)+
                    _ => None,
                }
            }

            pub(crate) fn build(key: $key, values: Vec<$crate::map::Value>) -> $crate::Result<Option<Self>> {
                match key {
                    $($pattern => $crate::map::Layout::build(values).map(|block| Some(Self::$variant(block))),)+
                    _ => Ok(None),
                }
            }

            pub(crate) fn decode(
                key: $key,
                words: &$crate::map::Words,
                base: u16,
                scales: &$crate::map::Scales,
            ) -> $crate::Result<Option<Self>> {
                match Self::layout(key) {
                    Some(layout) => Self::build(key, layout.decode_values(words, base, scales)?),
                    None => Ok(None),
                }
            }

            pub(crate) fn values(&self) -> (&'static $crate::map::Layout, Vec<$crate::map::Value>) {
                match self {$(
                    Self::$variant(block) => {
                        (<$block as $crate::map::Block>::layout(), $crate::map::Layout::values(block))
                    }
                )+}
            }
        }
    };
}
pub(super) use variants;
