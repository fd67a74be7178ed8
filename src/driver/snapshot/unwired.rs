//! A meter gives 0 for what its wiring mode does not measure. A snapshot has `None` there.

use super::values::Snapshot;
use crate::{
    map::{Lines, Phases},
    units::Volts,
};

/// What a meter is set up to be connected to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Circuit {
    /// Three phases and a neutral.
    FourWire,
    /// Three phases with no neutral.
    ThreeWire,
    /// Phases A and B.
    SplitPhase,
    /// Phase A, and perhaps one other.
    SinglePhase,
}

impl Snapshot {
    /// Replaces by `None` the zeros that a meter gives for what it does not measure on `circuit`.
    pub fn forget_unwired(&mut self, circuit: Circuit) {
        let is_live = self.line_voltage.into_iter().any(|voltage| voltage > Some(Volts(0.0)));
        match circuit {
            Circuit::ThreeWire if is_live => self.forget_where(|is_zero| [is_zero == [true; 3]; 3]),
            Circuit::SplitPhase | Circuit::SinglePhase => {
                let [_, b, c] =
                    [0, 1, 2].map(|phase| zeros(self.voltage)[phase] && zeros(self.current)[phase]);
                let b = b && circuit == Circuit::SinglePhase;
                self.forget_where(|_| [false, b, c]);
                forget(&mut self.current, [false, b, c]);
                let Lines { ab, bc, ca } = self.line_voltage;
                self.line_voltage = Lines {
                    ab: ab.filter(|_| !b),
                    bc: bc.filter(|_| !b && !c),
                    ca: ca.filter(|_| !c),
                };
            }
            _ => {}
        }
    }

    /// `choose` is told which phases of a quantity are zero.
    fn forget_where(&mut self, choose: impl Fn([bool; 3]) -> [bool; 3]) {
        fn apply<T: Copy + Default + PartialEq>(
            phases: &mut Phases<Option<T>>,
            choose: impl Fn([bool; 3]) -> [bool; 3],
        ) {
            forget(phases, choose(zeros(*phases)));
        }
        apply(&mut self.voltage, &choose);
        apply(&mut self.active_power, &choose);
        apply(&mut self.reactive_power, &choose);
        apply(&mut self.apparent_power, &choose);
        apply(&mut self.power_factor, &choose);
    }
}

fn zeros<T: Default + PartialEq>(phases: Phases<Option<T>>) -> [bool; 3] {
    phases.map(|phase| phase == Some(T::default())).into()
}

fn forget<T>(Phases { a, b, c }: &mut Phases<Option<T>>, which: [bool; 3]) {
    [a, b, c]
        .into_iter()
        .zip(which)
        .filter(|(_, chosen)| *chosen)
        .for_each(|(phase, _)| *phase = None);
}
