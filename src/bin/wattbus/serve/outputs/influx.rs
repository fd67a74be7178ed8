//! InfluxDB 1, 2 and 3.

use std::{fmt::Write, io::Read, time::Duration};

use base64::prelude::*;
use ureq::{
    Agent,
    tls::{Certificate, RootCerts, TlsConfig},
};
use wattbus::jiff::{Timestamp, fmt::rfc2822};

use super::{
    queue::{Receipt, Sink},
    retry::Setback,
    trust,
};
use crate::serve::{history::Sample, readings::READINGS, site};

const TIMEOUT: Duration = Duration::from_secs(30);
const LONGEST_QUOTE: usize = 300;

pub struct Influx {
    settings: site::Influx,
    agent: Agent,
    /// The scheme and the credentials.
    authorization: Option<(&'static str, String)>,
}

impl Influx {
    pub fn new(settings: site::Influx) -> Result<Self, String> {
        let roots = trust::roots(&settings.server)?;
        let roots: Vec<_> = roots.iter().map(|der| Certificate::from_der(der).to_owned()).collect();
        let tls = TlsConfig::builder()
            .root_certs(RootCerts::new_with_certs(&roots))
            .unversioned_rustls_crypto_provider(trust::provider());
        // The samples and the token go to the host that the site file names, and to no other.
        let agent = Agent::config_builder()
            .proxy(None)
            .max_redirects(0)
            .http_status_as_error(false)
            .timeout_global(Some(TIMEOUT))
            .tls_config(tls.build());
        let token = settings.token.as_ref().map(|(scheme, token)| (*scheme, token.expose().into()));
        let login = settings.server.login.as_ref().map(|(name, password)| {
            ("Basic", BASE64_STANDARD.encode(format!("{name}:{}", password.expose())))
        });
        Ok(Self { agent: agent.build().into(), authorization: token.or(login), settings })
    }

    fn lines(&self, samples: &[Sample]) -> String {
        let tag = |(key, value): &(String, String)| format!(",{}={}", escaped(key), escaped(value));
        let tags: String = self.settings.tags.iter().map(tag).collect();
        let mut lines = String::new();
        for sample in samples.iter().filter(|sample| sample.values.iter().any(Option::is_some)) {
            let _ = write!(lines, "wattbus,meter={}{tags}", escaped(&sample.source.meter));
            let mut separator = ' ';
            for (kind, value) in READINGS.iter().zip(sample.values) {
                // With no suffix, even a whole number is a float, so a field keeps its type.
                if let Some(value) = value {
                    let _ = write!(lines, "{separator}{}={value}", kind.name);
                    separator = ',';
                }
            }
            let _ = writeln!(lines, " {}", sample.time);
        }
        lines
    }

    /// What the server said, short, and without any secret that it may have repeated.
    fn quote(&self, body: &str) -> String {
        let password = self.settings.server.login.iter().map(|(_, password)| password.expose());
        let secrets = self.authorization.iter().map(|(_, it)| it.as_str()).chain(password);
        let hide = |text: String, secret| text.replace(secret, crate::output::HIDDEN);
        let body = secrets.filter(|secret| !secret.is_empty()).fold(body.trim().into(), hide);
        body.chars().take(LONGEST_QUOTE).collect()
    }
}

impl Sink for Influx {
    fn name(&self) -> String {
        self.settings.server.url.to_string()
    }

    fn send(&self, samples: &[Sample]) -> Result<Receipt, Setback> {
        let server = &self.settings.server;
        let mut request = self.agent.post(server.url.as_str());
        if let Some((scheme, credentials)) = &self.authorization {
            request = request.header("authorization", format!("{scheme} {credentials}"));
        }
        let mut response =
            request.content_type("text/plain; charset=utf-8").send(self.lines(samples)).map_err(
                |error| Setback::new(format!("cannot write to {}: {error}", server.origin())),
            )?;
        let mut body = Vec::new();
        let _ = response.body_mut().as_reader().take(64 << 10).read_to_end(&mut body);
        let (status, body) = (response.status(), String::from_utf8_lossy(&body));
        let why = format!("{} answers {status}: {}", server.origin(), self.quote(&body));
        match status.as_u16() {
            // A page that comes with 200 is a proxy's, which has stored nothing.
            200..=299 if body.trim().is_empty() => Ok(Receipt::Taken),
            413 => Ok(Receipt::TooLarge),
            // Plain HTTP to a TLS port gets 400 too, which is no verdict on the samples.
            400 | 422 if !body.contains("HTTPS") => {
                Ok(Receipt::Rejected(dropped(&body).unwrap_or(samples.len()), why))
            }
            _ => {
                let asked = response.headers().get("retry-after").and_then(|it| it.to_str().ok());
                Err(Setback { why, retry_after: asked.and_then(retry_after) })
            }
        }
    }
}

/// For a tag's key or value.
fn escaped(text: &str) -> String {
    text.replace(',', "\\,").replace('=', "\\=").replace(' ', "\\ ")
}

/// The count in a message such as `partial write: … dropped=3`.
fn dropped(body: &str) -> Option<usize> {
    let (_, rest) = body.rsplit_once("dropped=")?;
    rest.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok().filter(|count| *count > 0)
}

/// From seconds, or from a date.
fn retry_after(header: &str) -> Option<Duration> {
    header.parse().map(Duration::from_secs).ok().or_else(|| {
        let time = rfc2822::DateTimeParser::new().parse_timestamp(header).ok()?;
        time.duration_since(Timestamp::now()).try_into().ok()
    })
}
