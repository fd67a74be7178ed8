//! A session: the requests of one procedure. This file has the reads.

mod journal;
mod update;
mod write;

use std::{
    pin::Pin,
    sync::{Arc, LazyLock},
};

pub(super) use self::journal::Journal;
use crate::{
    Client, Error, ErrorKind, Exception, Exclusive, MeterOptions, Result,
    map::{Block, Layout, Profile, Register, Scales, Table, Value, Words},
    protocol::Span,
};

/// A boxed future, as `Box::pin(meter.energy())` gives.
pub type BoxFuture<'a, T> = Pin<Box<dyn Future<Output = Result<T>> + Send + 'a>>;

/// Ratios and modes with the values that they are about to be given.
pub type Assumed = Vec<(Register, Value)>;

/// Reads a meter's scaling, and gives its factors.
pub(super) type ReadScales = for<'a> fn(&'a Session) -> BoxFuture<'a, Scales>;

/// Compares the values that a procedure reads with those read before.
pub(in crate::driver) trait Watch: std::fmt::Debug + Send + Sync {
    fn observe(&self, registers: &[Register], words: &Words, scales: &Scales) -> Result<()>;
}

/// Exclusive use of a meter during one procedure, such as reading a block or changing a setting. A
/// [`Device`](super::Device) creates it.
///
/// No other task's request comes between its requests. They all use one connection, unless the
/// session only reads a [stateless](super::Device::stateless) meter.
#[derive(Debug)]
pub struct Session {
    client: Exclusive,
    pub(in crate::driver) profile: &'static Profile,
    limit: u16,
    /// Where holding registers are read from: some meters have them as input registers too.
    holding: Table,
    /// `None` while the scaling itself is being read.
    pub(in crate::driver) scales: Option<Arc<Scales>>,
    /// `None` unless the procedure only reads, and so can be run again.
    pub(in crate::driver) watch: Option<Arc<dyn Watch>>,
    /// `None` if the procedure only reads.
    pub(super) writing: Option<(Arc<Journal>, ReadScales)>,
    pub(super) options: MeterOptions,
    /// The number of the connection that it runs on.
    connection: u64,
    /// Values that replace what the meter holds, to work out the scaling before they are written.
    assumed: Assumed,
}

impl Session {
    pub(in crate::driver) fn new(
        client: Exclusive,
        profile: &'static Profile,
        options: &MeterOptions,
    ) -> Self {
        let holding = if options.function_04 { Table::Input } else { Table::Holding };
        Self {
            connection: client.connection(),
            client,
            profile,
            limit: options.max_read.min(profile.max_read),
            holding,
            scales: None,
            watch: None,
            writing: None,
            options: *options,
            assumed: Vec::new(),
        }
    }

    /// The client, for requests of your own within the procedure.
    ///
    /// Errors do not list what is written through this client. Use [`send`](Self::send) for writes
    /// that they should list.
    pub fn client(&self) -> &Client {
        &self.client
    }

    /// The same client, for [`Exclusive::clean_up_with`] and [`Exclusive::clean_up`].
    pub fn exclusive(&mut self) -> &mut Exclusive {
        &mut self.client
    }

    /// What the model accepts on the wire.
    pub fn profile(&self) -> &'static Profile {
        self.profile
    }

    /// The most registers to read in one request.
    pub fn max_read(&self) -> u16 {
        self.limit
    }

    /// Whether a retry after `error` can help. It cannot once the connection is lost, because the
    /// procedure's locks and selections are lost with it.
    pub fn may_retry(&self, error: &Error) -> bool {
        error.kind().is_transient() && self.client.connection() == self.connection
    }

    /// Reads the ratios and modes again, and returns the scale factors that will apply once
    /// `assumed` is written. In a procedure that only reads, it returns [`scales`](Self::scales).
    pub fn scales_after(&self, assumed: Assumed) -> BoxFuture<'_, Scales> {
        Box::pin(async move {
            let Some((_, read_scales)) = &self.writing else { return Ok(self.scales().clone()) };
            let session = Self::new(self.client.exclusive().await?, self.profile, &self.options);
            read_scales(&Self { assumed, ..session }).await
        })
    }

    /// The meter's factors, as they were when the procedure began.
    pub fn scales(&self) -> &Scales {
        static NONE: LazyLock<Scales> = LazyLock::new(Scales::default);
        self.scales.as_deref().unwrap_or(&NONE)
    }

    /// Reads a block.
    pub async fn read<B: Block>(&self) -> Result<B> {
        B::decode(&self.fetch(B::layout()).await?, self.scales())
    }

    /// Reads the words of a layout, in as few requests as the meter allows.
    pub fn fetch<'a>(&'a self, layout: &'a Layout) -> BoxFuture<'a, Words> {
        Box::pin(async move {
            let words =
                self.fetching(layout.table(), &layout.plan(self.profile, self.limit)?).await?;
            self.observe(layout.registers(), &words)?;
            Ok(words)
        })
    }

    /// Compares the words of `registers` with the previous read, to notice a changed scale or a
    /// meter that is starting up. Return its error from the procedure: the device then reads the
    /// scaling and runs the procedure again.
    ///
    /// [`fetch`](Self::fetch) and [`read`](Self::read) do this. Call it for values that you
    /// fetched in another way, unless fetching them again would skip some.
    pub fn observe(&self, registers: &[Register], words: &Words) -> Result<()> {
        self.watch.as_ref().map_or(Ok(()), |watch| watch.observe(registers, words, self.scales()))
    }

    /// Reads a block that lies `base` registers further up than it is declared.
    pub async fn read_at<B: Block>(&self, base: u16) -> Result<B> {
        let layout = B::layout().placed("", base);
        layout.decode(&self.fetch(&layout).await?, 0, self.scales())
    }

    /// Reads holding registers that no block declares as one.
    pub fn fetch_run(&self, span: Span) -> BoxFuture<'_, Words> {
        Box::pin(async move {
            let singles: Vec<Span> =
                span.addresses().map(|address| Span::new(address, 1)).collect();
            self.fetch_spans(&singles).await
        })
    }

    /// Reads holding registers in as few requests as the meter allows, and splits no span.
    pub fn fetch_spans<'a>(&'a self, spans: &'a [Span]) -> BoxFuture<'a, Words> {
        Box::pin(async move { self.fetching(Table::Holding, &self.plan(spans)?).await })
    }

    /// The requests that [`fetch_spans`](Self::fetch_spans) would make.
    pub fn plan(&self, spans: &[Span]) -> Result<Vec<Span>> {
        self.profile.plan(spans, self.limit)
    }

    /// Makes exactly these requests, in this order.
    pub async fn fetch_each(&self, table: Table, requests: &[Span]) -> Result<Words> {
        self.fetching(table, requests).await
    }

    /// This is boxed. Otherwise every procedure would contain the client's futures, and its own
    /// copy of the code that drops them.
    #[inline(never)]
    fn fetching<'a>(&'a self, table: Table, requests: &'a [Span]) -> BoxFuture<'a, Words> {
        Box::pin(async move {
            let table = if table == Table::Holding { self.holding } else { table };
            let mut words = Words::default();
            for request in requests {
                words.insert(request.address, read_span(&self.client, table, *request).await?);
            }
            for (register, value) in &self.assumed {
                if words.get(register.span()).is_some() {
                    register.encode(value, &mut words, self.scales())?;
                }
            }
            Ok(words)
        })
    }

    /// Reads as much of `spans` as the meter will give. If a request fails with an error that
    /// `tolerated` accepts, it is split in half until the failing spans are found. Those decode as
    /// absent.
    pub fn fetch_what_answers<'a>(
        &'a self,
        spans: &'a [Span],
        tolerated: fn(&Error) -> bool,
    ) -> BoxFuture<'a, Words> {
        Box::pin(async move {
            let within = |request: &Span| {
                spans.iter().copied().filter(|span| request.contains(*span)).collect()
            };
            let mut groups: Vec<Vec<Span>> = self.plan(spans)?.iter().rev().map(within).collect();
            let mut words = Words::default();
            while let Some(mut group) = groups.pop() {
                let Some(request) = group.iter().copied().reduce(Span::union) else {
                    continue;
                };
                match read_span(&self.client, self.holding, request).await {
                    Ok(read) => words.insert(request.address, read),
                    Err(error) if !tolerated(&error) => return Err(error),
                    Err(_) if group.len() > 1 => {
                        groups.extend([group.split_off(group.len() / 2), group])
                    }
                    Err(_) => {}
                }
            }
            Ok(words.with_gaps_absent())
        })
    }

    /// Reads one holding register.
    pub fn word(&self, address: u16) -> BoxFuture<'_, u16> {
        Box::pin(async move {
            Ok(self.fetch_spans(&[Span::new(address, 1)]).await?.word(address).unwrap_or_default())
        })
    }
}

/// Reads `span` in one request. Coils and discrete inputs are returned as words of 0 or 1.
pub fn read_span(
    client: &Client,
    table: Table,
    Span { address, count }: Span,
) -> BoxFuture<'_, Vec<u16>> {
    Box::pin(async move {
        let as_words = |bits: Vec<bool>| bits.into_iter().map(u16::from).collect();
        match table {
            Table::Holding if count > 125 => {
                client.read_holding_registers_long(address, count).await
            }
            Table::Holding => client.read_holding_registers(address, count).await,
            Table::Input => client.read_input_registers(address, count).await,
            Table::Coil => client.read_coils(address, count).await.map(as_words),
            Table::DiscreteInput => client.read_discrete_inputs(address, count).await.map(as_words),
        }
    })
}

/// Whether the device said that it does not have the function or the registers.
pub fn is_refusal(error: &Error) -> bool {
    use Exception::{IllegalAddress, IllegalFunction, IllegalValue};
    matches!(error.exception(), Some(IllegalFunction | IllegalAddress | IllegalValue))
}

/// Turns a refusal into a `WrongModel` error. Use it on registers that every meter of the model
/// has.
pub fn not_this_model(error: Error, model: &str) -> Error {
    if !is_refusal(&error) {
        return error;
    }
    with_new_hint(error, "it is another model or generation, which `wattbus scan` may name")
        .with_kind(ErrorKind::WrongModel)
        .with_context(format_args!("this is no {model}"))
}

/// Gives `hint`, and keeps the client's suggestion of shorter reads.
fn with_new_hint(error: Error, hint: &str) -> Error {
    let kept =
        error.hint().and_then(|old| old.split("; ").find(|part| part.contains("--max-read")));
    let hint = kept.map_or_else(|| hint.to_owned(), |kept| format!("{hint}; {kept}"));
    error.with_hint(hint)
}

/// For reads of what only some variants of a model have.
pub trait OrLacking {
    /// Turns a refusal into an `Unsupported` error, with `why` as its hint.
    fn or_lacking(self, why: &str) -> Self;
}

impl<T> OrLacking for Result<T> {
    fn or_lacking(self, why: &str) -> Self {
        self.map_err(|error| match is_refusal(&error) {
            true => with_new_hint(error, why).with_kind(ErrorKind::Unsupported),
            false => error,
        })
    }
}
