//! A folder with a site file in it, and the service that runs there.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Stdio,
    sync::atomic::{AtomicU32, Ordering},
    time::Duration,
};

use serde_json::Value;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    process::{Child, Command},
};

use crate::cli::{self, Ended, Running, in_time};

/// A name with all that is special in a topic, a label, line protocol, SQL, CSV or a URL.
pub const ODD_NAME: &str = "=Süd <b>, \"a\"/#+ 5%';--";

pub struct Folder(PathBuf);

impl Folder {
    pub fn new() -> Self {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let path = cli::new_file(&format!("site-{}", COUNT.fetch_add(1, Ordering::Relaxed)));
        fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    /// With the meter `main` at unit 1 of `url`, and then `more`.
    pub fn with_meter(url: &str, more: &str) -> Self {
        let folder = Self::new();
        folder.write("site.toml", one_meter(url) + more);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    /// The command, the site file, and then `arguments`.
    pub fn command(&self, name: &str, arguments: &str) -> Command {
        let mut command = cli::command(name);
        command.arg(self.path("site.toml")).args(arguments.split_whitespace());
        command
    }

    pub async fn run(&self, name: &str, arguments: &str) -> Ended {
        Running::start(self.command(name, arguments)).end().await
    }

    pub async fn serve(&self) -> Service {
        Service::start(self.command("serve", "--listen 127.0.0.1:0"), &self.path("log")).await
    }

    pub async fn samples(&self) -> Vec<Value> {
        self.run("history", "--meter main --format json").await.json_lines()
    }

    pub fn database(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.path("site.db")).unwrap()
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            let _ = fs::remove_dir_all(&self.0);
        }
    }
}

pub fn one_meter(url: &str) -> String {
    format!("[bus.panel]\nurl = '{url}'\n") + &meter("main", 1)
}

pub fn meter(name: &str, unit: u8) -> String {
    let name = Value::from(name);
    format!("[meter.{name}]\nbus = 'panel'\nmodel = 'acuvim-ii'\nunit = {unit}\nevery = '100ms'\n")
}

/// A simulator with a meter of known values at unit 1.
pub async fn known_meter() -> cli::Site {
    cli::Site::with(cli::literal_acuvim()).await.0
}

pub struct Service {
    running: Running,
    pub address: String,
    log: PathBuf,
}

impl Service {
    pub async fn start(mut command: Command, log: &Path) -> Self {
        command.stderr(fs::File::create(log).unwrap());
        let mut running = Running::start(command);
        let address = running.line().await.replace("http://", "").replace('/', "");
        Self { running, address, log: log.into() }
    }

    pub fn log(&self) -> String {
        fs::read_to_string(&self.log).unwrap()
    }

    pub async fn get(&self, path: &str) -> Reply {
        get(&self.address, path, "").await.unwrap()
    }

    /// Asks until the answer meets the condition.
    pub async fn until(&self, path: &str, condition: impl Fn(&Value) -> bool) -> Value {
        eventually(async || Some(self.get(path).await.json()).filter(&condition)).await
    }

    pub async fn until_up(&self, meter: &str, is_up: bool) -> Value {
        let is_so = |it: &Value| it["up"] == is_up && it["error"].is_null() == is_up;
        self.until(&format!("/api/meters/{meter}"), is_so).await
    }

    /// Waits for a condition of an output, or of the history.
    pub async fn until_output(&self, name: &str, condition: impl Fn(&Value) -> bool) -> Value {
        let output = |status: &Value| {
            status["outputs"]
                .as_array()
                .unwrap()
                .iter()
                .find(|it| it["name"] == name)
                .unwrap()
                .clone()
        };
        output(&self.until("/api/status", |status| condition(&output(status))).await)
    }

    /// Waits until an output has taken this many more samples, and gives its count.
    pub async fn until_delivered(&self, name: &str, more: u64) -> u64 {
        let count = |output: &Value| output["delivered"].as_u64().unwrap();
        let before = count(&self.until_output(name, |_| true).await);
        count(&self.until_output(name, |output| count(output) >= before + more).await)
    }

    /// Sends SIGHUP, and returns what was logged until the reload had succeeded or failed.
    pub async fn reload(&self) -> String {
        let before = self.log().len();
        self.running.signal("HUP").await;
        let is_done = |log: &String| log.contains("reloaded") && log.ends_with('\n');
        eventually(async || Some(self.log().split_off(before)).filter(is_done)).await
    }

    pub async fn stop(mut self) {
        self.running.signal("TERM").await;
        assert_eq!(self.running.status().await, Some(0), "{}", self.log());
    }

    pub async fn kill(mut self) {
        self.running.signal("KILL").await;
        self.running.status().await;
    }
}

pub async fn eventually<T>(attempt: impl AsyncFn() -> Option<T>) -> T {
    in_time(async {
        loop {
            match attempt().await {
                Some(outcome) => return outcome,
                None => tokio::time::sleep(Duration::from_millis(50)).await,
            }
        }
    })
    .await
}

#[derive(Debug)]
pub struct Reply {
    pub status: u16,
    pub head: String,
    pub body: String,
}

impl Reply {
    #[track_caller]
    pub fn json(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.body);
        serde_json::from_str(&self.body).unwrap()
    }

    #[track_caller]
    pub fn says(&self, status: u16, text: &str) {
        assert!(self.status == status && self.body.contains(text), "{text}: {self:?}");
    }
}

/// Each of `headers` ends in CR LF.
pub async fn get(address: &str, path: &str, headers: &str) -> Option<Reply> {
    send(address, &format!("GET {path} HTTP/1.0\r\nhost: {address}\r\n{headers}\r\n")).await
}

pub async fn send(address: &str, request: &str) -> Option<Reply> {
    let mut socket = TcpStream::connect(address).await.ok()?;
    socket.write_all(request.as_bytes()).await.ok()?;
    let mut reply = Vec::new();
    // A refusal may be followed by a reset.
    let _ = in_time(socket.read_to_end(&mut reply)).await;
    let (head, body) = std::str::from_utf8(&reply).ok()?.split_once("\r\n\r\n")?;
    Some(Reply { status: head[9..12].parse().ok()?, head: head.into(), body: body.into() })
}

pub fn encoded(text: &str) -> String {
    percent_encoding::utf8_percent_encode(text, percent_encoding::NON_ALPHANUMERIC).to_string()
}

/// A port that nothing listens on. It is below those that the system hands out by itself, so it
/// stays free while its server is down.
pub fn free_port() -> u16 {
    static TAKEN: AtomicU32 = AtomicU32::new(0);
    let next =
        || 20_000 + (std::process::id() * 50 + TAKEN.fetch_add(1, Ordering::Relaxed)) % 10_000;
    let is_free = |port: &u16| std::net::TcpListener::bind(("127.0.0.1", *port)).is_ok();
    std::iter::repeat_with(|| next() as u16).find(is_free).unwrap()
}

/// Starts another project's server, and waits for its port.
pub async fn daemon(program: &str, option: &str, config: &Path, port: u16) -> Child {
    let mut command = Command::new(program);
    command.arg(option).arg(config).stdout(Stdio::null()).stderr(Stdio::null()).kill_on_drop(true);
    let child = command.spawn().unwrap_or_else(|error| panic!("{program}: {error}"));
    eventually(async || TcpStream::connect(("127.0.0.1", port)).await.ok()).await;
    child
}

/// Writes `server.pem` and `server.key` for 127.0.0.1, and the `ca.pem` that signed them.
pub fn certificates(folder: &Folder) {
    use rcgen::*;
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, "test authority");
    let authority = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    let key = KeyPair::generate().unwrap();
    let server = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
    folder.write("server.pem", server.signed_by(&key, &authority).unwrap().pem());
    folder.write("server.key", key.serialize_pem());
    folder.write("ca.pem", authority.pem());
}
