//! Codes that the Acuvims share in meaning, though not always in number.
//!
//! The numbers here are the Acuvim II's. A driver whose manual differs gives its own.

crate::codes! {
    /// How the voltage inputs are connected.
    #[doc(alias = "wye", alias = "star", alias = "delta", alias = "3P4W", alias = "3P3W")]
    pub enum VoltageWiring {
        /// Three phases and neutral, with three elements.
        ThreeLineNeutral = 0 "3ln",
        /// Three phases and neutral, with two elements.
        TwoLineNeutral = 1 "2ln",
        /// Three phases, with two transformers in open delta.
        TwoLineLine = 2 "2ll",
        /// Three phases, connected directly.
        ThreeLineLine = 3 "3ll",
        /// One phase and neutral. The Acuvim II and the legacy Acuvim-L lack this.
        OneLineNeutral = 0xFF00 "1ln",
        /// Split phase. The early Acuvim II and the legacy Acuvim-L lack this.
        OneLineLine = 0xFF01 "1ll",
    }

    /// How many current transformers are connected.
    pub enum CurrentWiring {
        /// Three.
        ThreeCt = 0 "3ct",
        /// One.
        OneCt = 1 "1ct",
        /// Two.
        TwoCt = 2 "2ct",
    }

    /// Whether the load is inductive, capacitive or resistive.
    pub enum LoadNature {
        /// The current lags.
        Inductive = 76 "inductive",
        /// The current leads.
        Capacitive = 67 "capacitive",
        /// The current is in phase.
        Resistive = 82 "resistive",
    }

    /// A side of the instrument transformers.
    pub enum Side {
        /// The circuit's side.
        Primary = 0 "primary",
        /// The meter's side.
        Secondary = 1 "secondary",
    }

    /// How demand is averaged.
    pub enum DemandMethod {
        /// Over a window that moves on each minute.
        Sliding = 1 "sliding",
        /// As a bimetal meter would.
        Thermal = 2 "thermal",
        /// Over one window after another. The early Acuvim II lacks this.
        Fixed = 0xFF00 "fixed",
        /// Over a window that moves on each subinterval. The early Acuvim II lacks this.
        Rolling = 0xFF01 "rolling",
    }

    /// What the sign of a power factor means.
    pub enum PowerFactorConvention {
        /// The direction of active power.
        Iec = 0 "iec",
        /// Whether the load leads or lags.
        Ieee = 1 "ieee",
    }

    /// The energy that an output pulses for.
    pub enum PulseSource {
        /// None.
        None = 0 "none",
        /// Active energy drawn.
        ActiveImport = 1 "active_import",
        /// Active energy fed in.
        ActiveExport = 2 "active_export",
        /// Reactive energy drawn.
        ReactiveImport = 3 "reactive_import",
        /// Reactive energy fed in.
        ReactiveExport = 4 "reactive_export",
    }

    /// How reactive power is calculated.
    pub enum ReactiveMethod {
        /// Without distortion power: the manuals' "real" or "sinusoidal".
        Sinusoidal = 0 "sinusoidal",
        /// As √(S² − P²): the manuals' "general" or "nonsinusoidal".
        General = 1 "general",
    }
}

impl Side {
    pub(crate) fn other(self) -> Self {
        if self == Self::Primary { Self::Secondary } else { Self::Primary }
    }
}

/// The demand methods of the later Acuvims. The early Acuvim II has only 1 and 2.
pub(crate) const LATER_DEMAND_METHODS: &[(u16, &str)] =
    &[(0, "fixed"), (1, "sliding"), (2, "thermal"), (3, "rolling")];

/// The sides that the floats can be on. Energy has the numbers the other way round.
pub(crate) const FLOAT_SIDES: &[(u16, &str)] = &[(0, "secondary"), (1, "primary")];
