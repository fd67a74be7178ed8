//! Energy: now, by phase, by day and by tariff.

use crate::{map::Phases, meters::acuvim::scaling::Counter, units::*};

crate::group! {
    /// A value for each tariff, and for all together.
    Tariffs[5] {
        /// Tariff 0.
        sharp,
        /// Tariff 1.
        peak,
        /// Tariff 2.
        valley,
        /// Tariff 3.
        normal,
        /// All tariffs.
        total,
    }
}

/// Which month's time-of-use energy, and in which form.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum TouPeriod {
    /// The counters as they stand now: the manual's "accumulated".
    Current,
    /// The counters as they stood at the last billing time.
    Prior,
    /// What has been added since the last billing time: the manual's "incremental".
    CurrentIncrement,
    /// What was added in the month before that.
    PriorIncrement,
}

impl TouPeriod {
    /// The name of its block.
    pub(super) fn block(self) -> &'static str {
        ["tou_current", "tou_prior", "tou_current_increment", "tou_prior_increment"][self as usize]
    }

    /// How far its counters lie above the current ones.
    pub(crate) fn base(self) -> u16 {
        [0x3500, 0x35F0, 0x3800, 0x38F0][self as usize] - 0x3500
    }
}

crate::block! {
    /// The 24 energy counters. Each wraps at 10⁹ counts. Index 0 of an array is quadrant 1.
    pub struct Energy {
        /// Active energy drawn from the supply.
        active_import: WattHours = u32 at 0x2080, counter;
        /// Active energy fed into the supply.
        active_export: WattHours = u32 at 0x2082, counter;
        /// Active import plus export.
        active_total: WattHours = u32 at 0x2084, counter;
        /// Active import less export.
        active_net: WattHours = i32 at 0x2086, net_counter;
        /// Active energy in the quadrant.
        active_quadrant: [WattHours; 4] = u32 at 0x2088, counter;
        /// Inductive reactive energy.
        reactive_import: VarHours = u32 at 0x2090, counter;
        /// Capacitive reactive energy.
        reactive_export: VarHours = u32 at 0x2092, counter;
        /// Reactive import plus export.
        reactive_total: VarHours = u32 at 0x2094, counter;
        /// Reactive import less export.
        reactive_net: VarHours = i32 at 0x2096, net_counter;
        /// Reactive energy in the quadrant.
        reactive_quadrant: [VarHours; 4] = u32 at 0x2098, counter;
        /// Apparent energy while drawing.
        apparent_import: VoltAmpereHours = u32 at 0x20A0, counter;
        /// Apparent energy while feeding in.
        apparent_export: VoltAmpereHours = u32 at 0x20A2, counter;
        /// Apparent import plus export.
        apparent: VoltAmpereHours = u32 at 0x20A4, counter;
        /// Apparent import less export.
        apparent_net: VoltAmpereHours = i32 at 0x20A6, net_counter;
        /// Apparent energy in the quadrant.
        apparent_quadrant: [VoltAmpereHours; 4] = u32 at 0x20A8, counter;
    }

    /// Energy of each phase.
    pub struct PhaseEnergy {
        /// Active energy drawn from the supply.
        active_import: Phases<WattHours> = u32 at 0x20B0, counter, stride(4);
        /// Active energy fed into the supply.
        active_export: Phases<WattHours> = u32 at 0x20B2, counter, stride(4);
        /// Inductive reactive energy.
        reactive_import: Phases<VarHours> = u32 at 0x20BC, counter, stride(4);
        /// Capacitive reactive energy.
        reactive_export: Phases<VarHours> = u32 at 0x20BE, counter, stride(4);
        /// Apparent energy while drawing.
        apparent_import: Phases<VoltAmpereHours> = u32 at 0x20C8, counter, stride(4);
        /// Apparent energy while feeding in.
        apparent_export: Phases<VoltAmpereHours> = u32 at 0x20CA, counter, stride(4);
    }

    /// The counters as they stood at each of the last seven midnights.
    pub struct DailyEnergy {
        /// The counters at the end of each day, and not what the day used. Index 0 is yesterday.
        days_ago: [Energy; 7] = block at 0x3C00 - 0x2080, stride(48), read_only;
    }

    /// The 24 energy counters by tariff, for one [`TouPeriod`].
    pub struct TouEnergy {
        /// Active energy drawn from the supply.
        active_import: Tariffs<WattHours> = u32 at 0x3500, counter;
        /// Active energy fed into the supply.
        active_export: Tariffs<WattHours> = u32 at 0x350A, counter;
        /// Active import plus export.
        active_total: Tariffs<WattHours> = u32 at 0x3514, counter;
        /// Active import less export.
        active_net: Tariffs<WattHours> = i32 at 0x351E, net_counter;
        /// Active energy in the quadrant.
        active_quadrant: [Tariffs<WattHours>; 4] = u32 at 0x3528, counter;
        /// Inductive reactive energy.
        reactive_import: Tariffs<VarHours> = u32 at 0x3550, counter;
        /// Capacitive reactive energy.
        reactive_export: Tariffs<VarHours> = u32 at 0x355A, counter;
        /// Reactive import plus export.
        reactive_total: Tariffs<VarHours> = u32 at 0x3564, counter;
        /// Reactive import less export.
        reactive_net: Tariffs<VarHours> = i32 at 0x356E, net_counter;
        /// Reactive energy in the quadrant.
        reactive_quadrant: [Tariffs<VarHours>; 4] = u32 at 0x3578, counter;
        /// Apparent energy while drawing.
        apparent_import: Tariffs<VoltAmpereHours> = u32 at 0x35A0, counter;
        /// Apparent energy while feeding in.
        apparent_export: Tariffs<VoltAmpereHours> = u32 at 0x35AA, counter;
        /// Apparent import plus export.
        apparent: Tariffs<VoltAmpereHours> = u32 at 0x35B4, counter;
        /// Apparent import less export.
        apparent_net: Tariffs<VoltAmpereHours> = i32 at 0x35BE, net_counter;
        /// Apparent energy in the quadrant.
        apparent_quadrant: [Tariffs<VoltAmpereHours>; 4] = u32 at 0x35C8, counter;
    }
}
