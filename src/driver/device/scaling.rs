//! The settings that decide what a meter's registers mean.

use std::{any::Any, sync::Arc};

use crate::{
    Error, Result,
    driver::{BoxFuture, MeterOptions, Session},
    map::Scales,
};

/// The settings of a meter that decide what its registers mean. `()` is for a meter that has none.
pub trait Scaling: Sized + Send + Sync + 'static {
    /// Reads the settings, and refuses any that are outside the manual's range.
    fn read(session: &Session, options: &MeterOptions)
    -> impl Future<Output = Result<Self>> + Send;

    /// The factors that follow from the settings.
    fn scales(&self) -> Scales;

    /// The factors that each other choice of modes would give, such as primary for secondary.
    ///
    /// The scaling is read again if one of these would bring the values closer to the previous read.
    /// If there are no other modes, it is read again when the scaled voltages change by a factor
    /// of 1.5, or other values by a factor of 8.
    fn other_modes(&self) -> Vec<Scales> {
        Vec::new()
    }

    /// Whether [`read`](Self::read) fails while the meter starts up and every register reads 0,
    /// which is so if it checks a ratio or an identity.
    ///
    /// If not, energy counters in a block of nothing but zeros, or ones, are an error until they
    /// have stayed so for a minute.
    fn proves_running(&self) -> bool {
        true
    }
}

impl Scaling for () {
    async fn read(_: &Session, options: &MeterOptions) -> Result<Self> {
        options.refuse_ratios()
    }

    fn scales(&self) -> Scales {
        Scales::default()
    }

    fn proves_running(&self) -> bool {
        false
    }
}

/// What follows from a [`Scaling`], whatever its type.
#[derive(Debug)]
pub(super) struct Factors {
    pub scales: Arc<Scales>,
    pub other_modes: Vec<Scales>,
    pub proves_running: bool,
}

/// A [`Scaling`] of any type, with its factors.
#[derive(Clone)]
pub(super) struct AnyScaling {
    value: Arc<dyn Any + Send + Sync>,
    pub factors: Arc<Factors>,
}

impl AnyScaling {
    /// The scaling as its own type. This fails only if [`read_any`] was called with another `S`.
    pub fn typed<S: Scaling>(self) -> Result<Arc<S>> {
        self.value.downcast().map_err(|_| Error::invalid_input("the scaling has another type"))
    }
}

/// [`read_any`] for one type of scaling.
pub(super) type ReadScaling = for<'a> fn(&'a Session) -> BoxFuture<'a, AnyScaling>;

/// Reads the scaling `S`, and hides its type.
pub(super) fn read_any<S: Scaling>(session: &Session) -> BoxFuture<'_, AnyScaling> {
    Box::pin(async {
        let scaling = S::read(session, &session.options).await?;
        let factors = Factors {
            scales: scaling.scales().into(),
            other_modes: scaling.other_modes(),
            proves_running: scaling.proves_running(),
        };
        Ok(AnyScaling { value: Arc::new(scaling), factors: Arc::new(factors) })
    })
}

pub(super) fn read_scales<S: Scaling>(session: &Session) -> BoxFuture<'_, Scales> {
    Box::pin(async { Ok(Scales::clone(&read_any::<S>(session).await?.factors.scales)) })
}
