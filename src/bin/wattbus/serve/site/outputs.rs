//! The sections `[http]`, `[mqtt]` and `[influx]`.

use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};

use percent_encoding::percent_decode_str;
use url::Url;

use super::{
    names,
    secret::{Secret, Surroundings},
    table::{Parsed, Table},
};

const LOGIN_KEYS: [&str; 8] =
    ["url", "ca", "cert", "key", "username", "password", "password_env", "password_file"];
const TOKEN_KEYS: [&str; 3] = ["token", "token_env", "token_file"];

#[derive(Debug, Clone, PartialEq)]
pub struct Http {
    pub listen: SocketAddr,
    pub token: Option<Secret>,
    /// The names that are allowed in the `Host` header, besides those of loopback.
    pub hosts: Vec<String>,
}

impl Default for Http {
    fn default() -> Self {
        let listen = SocketAddrV4::new(Ipv4Addr::LOCALHOST, 8502).into();
        Self { listen, token: None, hosts: Vec::new() }
    }
}

impl Http {
    pub(super) fn read(table: Table, world: &dyn Surroundings) -> Parsed<Self> {
        table.allow(&[&["listen", "hosts"][..], &TOKEN_KEYS].concat())?;
        Ok(Self {
            listen: table.text("listen", names::address)?.unwrap_or(Self::default().listen),
            token: Secret::read(&table, "token", world)?,
            hosts: table.strings("hosts")?,
        })
    }
}

/// A broker or a database.
#[derive(Debug, Clone, PartialEq)]
pub struct Remote {
    /// The URL without any user name or password.
    pub url: Url,
    pub login: Option<(String, Secret)>,
    /// The certificates to trust in place of the system's, as PEM.
    pub ca: Option<String>,
    /// The client certificate and its private key, as PEM.
    pub identity: Option<(String, Secret)>,
}

impl Remote {
    /// `schemes` are the URL schemes without TLS and with TLS.
    fn read(table: &Table, schemes: [&str; 2], world: &dyn Surroundings) -> Parsed<Self> {
        let mut url = table.required("url", |text| remote_url(text.trim(), schemes))?;
        let (username, password) = take_login(&mut url);
        let password = Secret::read(table, "password", world)?.or(password.map(Secret));
        let login = match (table.string("username")?.or(username), password) {
            (Some(username), password) => Some((username, password.unwrap_or(Secret("".into())))),
            (None, Some(_)) => {
                return Err(table.mistake("password", "a password needs a `username`"));
            }
            (None, None) => None,
        };
        let pem_file = |key, check: fn(&str, &str) -> Result<(), String>| {
            table.text(key, |path| {
                let text = world.file(path)?;
                if url.scheme() != schemes[1] {
                    return Err(format!("it needs a {}:// URL", schemes[1]));
                }
                check(&text, path)?;
                // Text that was copied from a web page may be indented.
                Ok(text.lines().flat_map(|line| [line.trim(), "\n"]).collect::<String>())
            })
        };
        let ca = pem_file("ca", has_certificate)?;
        let identity = match (pem_file("cert", has_certificate)?, pem_file("key", has_key)?) {
            (Some(cert), Some(key)) => Some((cert, Secret(key))),
            (None, None) => None,
            (Some(_), None) => return Err(table.mistake("cert", "`cert` needs a `key`")),
            (None, Some(_)) => return Err(table.mistake("key", "`key` needs a `cert`")),
        };
        Ok(Self { url, login, ca, identity })
    }

    pub fn uses_tls(&self) -> bool {
        matches!(self.url.scheme(), "mqtts" | "https")
    }

    /// The scheme, host and port, for messages.
    pub fn origin(&self) -> &str {
        &self.url[..url::Position::BeforePath]
    }
}

fn has_certificate(pem: &str, path: &str) -> Result<(), String> {
    match pem.contains("-----BEGIN CERTIFICATE-----") {
        true => Ok(()),
        false => Err(format!("{path} has no certificate in PEM form")),
    }
}

fn has_key(pem: &str, path: &str) -> Result<(), String> {
    if !pem.contains("PRIVATE KEY-----") {
        Err(format!("{path} has no private key in PEM form"))
    } else if pem.contains("ENCRYPTED") {
        Err(format!("{path} is encrypted; remove its passphrase with `openssl pkey`"))
    } else {
        Ok(())
    }
}

/// No message repeats the text, which may have a password in it.
fn remote_url(text: &str, [plain, tls]: [&str; 2]) -> Result<Url, String> {
    let has_scheme = |(scheme, _): &(&str, &str)| [plain, tls].contains(&&*scheme.to_lowercase());
    let Some((_, rest)) = text.split_once("://").filter(has_scheme) else {
        return Err(format!("it must begin with {plain}:// or {tls}://"));
    };
    let (authority, path) = rest.split_at(rest.find(['/', '?', '#', '\\']).unwrap_or(rest.len()));
    // An `@` is valid only in the value of an option, such as InfluxDB's `org`.
    let has_stray_at = path.split('=').next().is_some_and(|start| start.contains('@'));
    match Url::parse(text) {
        Ok(url) if url.has_host() && !has_stray_at && url.fragment().is_none() => Ok(url),
        _ if path.contains(['@', '#']) => Err("a password with # / ? or \\ in it cannot stand in \
                                               a URL; give it as `password`, with `username`"
            .into()),
        Err(error) if !authority.is_empty() => Err(error.to_string()),
        _ => Err("it names no host".into()),
    }
}

/// Takes the user name and password out of a URL, from before the host or from InfluxDB's `u` and `p`.
fn take_login(url: &mut Url) -> (Option<String>, Option<String>) {
    let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
    let username = Some(decoded(url.username())).filter(|name| !name.is_empty());
    let login = (username.or(take_option(url, "u")), url.password().map(decoded));
    let _ = (url.set_username(""), url.set_password(None));
    (login.0, login.1.or(take_option(url, "p")))
}

fn take_option(url: &mut Url, name: &str) -> Option<String> {
    let (taken, rest): (Vec<_>, Vec<_>) =
        url.query_pairs().into_owned().partition(|(key, _)| key == name);
    let (_, value) = taken.into_iter().next()?;
    url.query_pairs_mut().clear().extend_pairs(rest);
    Some(value)
}

#[derive(Debug, Clone, PartialEq)]
pub struct Mqtt {
    pub broker: Remote,
    /// What the topics begin with.
    pub prefix: String,
    pub client_id: Option<String>,
    /// What Home Assistant's topics begin with, unless discovery is off.
    pub discovery: Option<String>,
}

impl Mqtt {
    pub(super) fn read(table: Table, world: &dyn Surroundings) -> Parsed<Self> {
        let own_keys = ["prefix", "client_id", "discovery", "discovery_prefix"];
        table.allow(&[&LOGIN_KEYS[..], &own_keys].concat())?;
        let broker = Remote::read(&table, ["mqtt", "mqtts"], world)?;
        if !matches!(&broker.url[url::Position::BeforePath..], "" | "/" | "?" | "/?") {
            return Err(table.mistake("url", "`url` ends at the port; `prefix` sets the topics"));
        }
        let prefix = |key, default: &str| {
            let topic = |text: &str| match text.contains(['+', '#']) || text.starts_with('$') {
                true => Err("a topic cannot have + or #, or begin with $"),
                false => names::name(text.trim_matches('/')),
            };
            Ok(table.text(key, topic)?.unwrap_or(default.into()))
        };
        let discovery_prefix = prefix("discovery_prefix", "homeassistant")?;
        Ok(Self {
            broker,
            prefix: prefix("prefix", "wattbus")?,
            client_id: table.text("client_id", names::name)?,
            discovery: table.flag("discovery")?.unwrap_or(true).then_some(discovery_prefix),
        })
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Influx {
    /// Its URL asks for times in milliseconds.
    pub server: Remote,
    /// The scheme of the `Authorization` header, and the token.
    pub token: Option<(&'static str, Secret)>,
    /// The tags of every line, besides `meter`.
    pub tags: Vec<(String, String)>,
}

/// For InfluxDB 2, 3 and 1: the path, the option that is required, the `precision` for
/// milliseconds, and the scheme for a token.
const INFLUX_APIS: [[&str; 4]; 3] = [
    ["/api/v2/write", "bucket", "ms", "Token"],
    ["/api/v3/write_lp", "db", "millisecond", "Bearer"],
    ["/write", "db", "ms", "Token"],
];

impl Influx {
    pub(super) fn read(table: Table, world: &dyn Surroundings) -> Parsed<Self> {
        table.allow(&[&LOGIN_KEYS[..], &TOKEN_KEYS, &["tags"]].concat())?;
        let mut server = Remote::read(&table, ["http", "https"], world)?;
        let url = &mut server.url;
        let api = INFLUX_APIS.iter().find(|[path, ..]| url.path().ends_with(path));
        let Some(&[_, needed, precision, scheme]) = api else {
            let message = "`url` must end in /write?db=NAME (InfluxDB 1), \
                           /api/v2/write?org=NAME&bucket=NAME (2) or /api/v3/write_lp?db=NAME (3)";
            return Err(table.mistake("url", message));
        };
        if !url.query_pairs().any(|(key, value)| key == needed && !value.is_empty()) {
            return Err(table.mistake("url", format!("`url` lacks the option {needed}=NAME")));
        }
        // Any other precision would put each sample at a wrong time.
        take_option(url, "precision");
        url.query_pairs_mut().append_pair("precision", precision);

        let token = Secret::read(&table, "token", world)?;
        if token.as_ref().is_some_and(|token| !token.0.is_ascii() || server.login.is_some()) {
            let message = "a token must be ASCII, and takes the place of `username` and `password`";
            return Err(table.mistake("token", message));
        }
        let tags = table.table("tags")?;
        let tag = |key: &str| match names::name(key) {
            Err(why) => Err(tags.mistake(key, why)),
            Ok(_) if key.starts_with('_') || ["meter", "time", "frequency"].contains(&key) => {
                Err(tags.mistake(key, format!("the tag `{key}` is taken")))
            }
            Ok(name) => Ok((name, tags.required(key, names::name)?)),
        };
        let tags = tags.keys().map(tag).collect::<Parsed<_>>()?;
        Ok(Self { server, token: token.map(|token| (scheme, token)), tags })
    }
}
