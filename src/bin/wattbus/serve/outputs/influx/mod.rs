//! The output to InfluxDB 1, 2 and 3.

mod batch;
mod connector;
mod lines;
mod queue;
mod reply;

use std::{
    io::{self, Read, Write},
    time::Duration,
};

use base64::prelude::*;
use flate2::{Compression, write::GzEncoder};
pub use queue::Queue;
use reply::Outcome;
use ureq::{
    Agent,
    unversioned::{
        resolver::DefaultResolver,
        transport::{Connector, TcpConnector},
    },
};

use super::tls;
use crate::serve::{history::Stored, site};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(15);
const REQUEST_TIMEOUT: Duration = Duration::from_secs(30);
/// Smaller requests are sent as text, which is easy to inspect and costs no time to compress.
const COMPRESS_FROM: usize = 64 << 10;
const LONGEST_REPLY: u64 = 8 << 20;
const LONGEST_QUOTE: usize = 300;

/// A client for the write API.
pub struct Influx {
    settings: site::Influx,
    agent: Agent,
    /// The scheme and the credentials.
    authorization: Option<(&'static str, String)>,
}

impl Influx {
    pub fn new(settings: site::Influx) -> Result<Self, String> {
        // The samples and the token go to the host that the site file names, and to no other.
        let config = Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_connect(Some(CONNECT_TIMEOUT))
            .timeout_global(Some(REQUEST_TIMEOUT))
            .build();
        let agent = match tls::config(&settings.server)? {
            Some(tls) => {
                let connector =
                    ().chain(TcpConnector::default()).chain(connector::TlsConnector(tls));
                Agent::with_parts(config, connector, DefaultResolver::default())
            }
            None => config.into(),
        };
        let token = settings.token.as_ref().map(|(scheme, token)| (*scheme, token.expose().into()));
        let login = settings.server.login.as_ref().map(|(name, password)| {
            ("Basic", BASE64_STANDARD.encode(format!("{name}:{}", password.expose())))
        });
        Ok(Self { agent, authorization: token.or(login), settings })
    }

    /// The name under which the history keeps this output's cursor.
    fn cursor_name(&self) -> String {
        self.settings.server.url.to_string()
    }

    /// Writes one batch. It blocks.
    fn write(&self, samples: &[Stored]) -> Outcome {
        let lines = lines::of(samples, &self.settings.tags);
        // InfluxDB 2 refuses a request with no lines.
        if lines.is_empty() {
            return Outcome::Stored;
        }
        self.post(lines).unwrap_or_else(|error| Outcome::of_error(&error, &self.settings.server))
    }

    fn post(&self, lines: String) -> Result<Outcome, ureq::Error> {
        let server = &self.settings.server;
        let mut request =
            self.agent.post(server.url.as_str()).content_type("text/plain; charset=utf-8");
        if let Some((scheme, credentials)) = &self.authorization {
            request = request.header("authorization", format!("{scheme} {credentials}"));
        }
        let mut response = match lines.len() < COMPRESS_FROM {
            true => request.send(lines),
            false => request.header("content-encoding", "gzip").send(gzip(&lines)?),
        }?;
        let mut body = Vec::new();
        let _ = response.body_mut().as_reader().take(LONGEST_REPLY).read_to_end(&mut body);
        let (status, body) = (response.status(), String::from_utf8_lossy(&body));
        let retry_after = response.headers().get("retry-after").and_then(|it| it.to_str().ok());
        let why = format!("{} answers {status}: {}", server.origin(), self.quote(&body));
        Ok(Outcome::of_reply(status.as_u16(), &body, retry_after, why))
    }

    /// The start of the server's reply, without any secret that the server has repeated.
    fn quote(&self, body: &str) -> String {
        let password = self.settings.server.login.iter().map(|(_, password)| password.expose());
        let secrets = self.authorization.iter().map(|(_, it)| it.as_str()).chain(password);
        let hide = |text: String, secret| text.replace(secret, crate::output::HIDDEN);
        let body = secrets.filter(|secret| !secret.is_empty()).fold(body.trim().into(), hide);
        body.chars().take(LONGEST_QUOTE).collect()
    }
}

fn gzip(text: &str) -> io::Result<Vec<u8>> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::new(3));
    encoder.write_all(text.as_bytes())?;
    encoder.finish()
}
