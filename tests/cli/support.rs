//! Running the command, and meters for it to read.

use std::{path::PathBuf, process::Stdio, time::Duration};

use serde_json::Value;
use tokio::{
    io::{AsyncBufReadExt, AsyncRead, AsyncReadExt, BufReader},
    process::{Child, ChildStderr, ChildStdout, Command},
};
use wattbus::{
    Endpoint, Model,
    protocol::{Request, Span},
    sim::{Handle, Registers, Server, SimulatedDevice, Simulator},
};

/// Only a hang takes this long.
const PATIENCE: Duration = Duration::from_secs(120);

/// A simulator on a loopback port.
pub struct Site {
    pub simulator: Simulator,
    pub url: String,
    _server: Server,
}

impl Site {
    pub async fn new() -> Self {
        let simulator = Simulator::new();
        let server = simulator.serve(&Endpoint::tcp("127.0.0.1", 0)).await.unwrap();
        // Long, so that a busy machine causes no retry.
        Self { simulator, url: format!("{}?timeout=20s", server.endpoint()), _server: server }
    }

    /// With one meter, at unit 1.
    pub async fn of(model: Model) -> (Self, Handle) {
        let site = Self::new().await;
        let device = site.simulator.add_model(1, model);
        (site, device)
    }

    pub async fn with<D: SimulatedDevice>(device: D) -> (Self, Handle<D>) {
        let site = Self::new().await;
        let device = site.simulator.add(1, device);
        (site, device)
    }

    pub async fn client(&self) -> wattbus::Client {
        self.simulator.connect().await.unwrap().unit(1)
    }

    /// The command line, with `URL` standing for this site.
    pub fn command(&self, line: &str) -> Command {
        command(&line.replace("URL", &self.url))
    }

    pub fn start(&self, line: &str) -> Running {
        Running::start(self.command(line))
    }

    pub async fn run(&self, line: &str) -> Ended {
        self.start(line).end().await
    }
}

/// An Acuvim II in secondary mode on 11000 V/110 V and 600 A/5 A, with the password 4711.
pub fn literal_acuvim() -> Registers {
    Registers::new()
        .with_zeros(Span::inclusive(0x1000, 0x1046))
        .with_zeros(Span::inclusive(0x4000, 0x4059))
        .with(0x1000, &[4711, 1, 19_200, 0, 0, 0x0001, 0xADB0, 1100, 600, 5, 1, 1, 1, 15, 1])
        // 50 Hz; 63.5, 63.25 and 63.75 V.
        .with(0x4000, &[0x4248, 0, 0x427E, 0, 0x427D, 0, 0x427F, 0])
        // 2.5 A, 2.25 A and NaN.
        .with(0x4012, &[0x4020, 0, 0x4010, 0, 0x7FC0, 0])
        // 150, -130 and 160 W, and 180 W in all.
        .with(0x401C, &[0x4316, 0, 0xC302, 0, 0x4320, 0, 0x4334, 0])
        // 17807783.3 kWh.
        .with(0x4048, &[0x0A9D, 0x4089])
}

pub fn writes<D: SimulatedDevice + ?Sized>(device: &Handle<D>) -> Vec<Request> {
    device.take_requests().into_iter().filter(Request::is_write).collect()
}

/// The path of a file that does not exist yet.
pub fn new_file(name: &str) -> PathBuf {
    let name = format!("{}-{name}", std::process::id());
    let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
    let _ = std::fs::remove_file(&path);
    path
}

/// The arguments are split at spaces.
pub fn command(line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_wattbus"));
    command.args(line.split_whitespace()).env("TZ", "UTC").env("NO_COLOR", "1").kill_on_drop(true);
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub async fn run(line: &str) -> Ended {
    Running::start(command(line)).end().await
}

pub async fn in_time<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(PATIENCE, work).await.expect("it hangs")
}

/// Waits until another process has made the condition true.
pub async fn until(mut condition: impl FnMut() -> bool) {
    in_time(async {
        while !condition() {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    })
    .await;
}

pub struct Running {
    child: Child,
    stdout: Option<BufReader<ChildStdout>>,
    stderr: Option<BufReader<ChildStderr>>,
}

impl Running {
    pub fn start(mut command: Command) -> Self {
        let mut child = command.spawn().unwrap();
        let stdout = child.stdout.take().map(BufReader::new);
        let stderr = child.stderr.take().map(BufReader::new);
        Self { child, stdout, stderr }
    }

    /// The next line of its standard output.
    pub async fn line(&mut self) -> String {
        let mut line = String::new();
        in_time(self.stdout.as_mut().unwrap().read_line(&mut line)).await.unwrap();
        assert_eq!(line.pop(), Some('\n'), "{}", rest(self.stderr.take()).await);
        line
    }

    /// Reads its standard error up to `text`.
    pub async fn hear(&mut self, text: &str) {
        let mut heard = Vec::new();
        while !heard.ends_with(text.as_bytes()) {
            let byte = in_time(self.stderr.as_mut().unwrap().read_u8()).await;
            heard.push(byte.unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&heard))));
        }
    }

    pub async fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.child.id().unwrap());
        assert!(Command::new("sh").args(["-c", &kill]).status().await.unwrap().success());
    }

    pub fn close_stdout(&mut self) {
        self.stdout = None;
    }

    pub fn close_stderr(&mut self) {
        self.stderr = None;
    }

    /// Waits for its end without reading anything.
    pub async fn status(&mut self) -> Option<i32> {
        in_time(self.child.wait()).await.unwrap().code()
    }

    pub async fn end(mut self) -> Ended {
        let output = async { tokio::join!(rest(self.stdout.take()), rest(self.stderr.take())) };
        let (stdout, stderr) = in_time(output).await;
        Ended { status: self.status().await, stdout, stderr }
    }
}

async fn rest(stream: Option<impl AsyncRead + Unpin>) -> String {
    let mut text = String::new();
    if let Some(mut stream) = stream {
        stream.read_to_string(&mut text).await.unwrap();
    }
    text
}

#[derive(Debug)]
pub struct Ended {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ended {
    /// The output of a command that has succeeded.
    #[track_caller]
    pub fn ok(&self) -> &str {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        &self.stdout
    }

    #[track_caller]
    pub fn lines(&self) -> Vec<&str> {
        self.ok().lines().collect()
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(self.ok()).unwrap()
    }

    #[track_caller]
    pub fn json_lines(&self) -> Vec<Value> {
        self.lines().iter().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    pub fn says(&self, status: i32, message: &str) {
        assert!(
            self.status == Some(status) && self.stderr.contains(message),
            "{message}: {self:?}"
        );
    }

    /// Like [`says`](Self::says), with no data printed.
    #[track_caller]
    pub fn only_says(&self, status: i32, message: &str) {
        self.says(status, message);
        assert_eq!(self.stdout, "");
    }
}

/// The reading called `name` in a report, or `null`.
pub fn reading<'a>(report: &'a Value, name: &str) -> &'a Value {
    let mut readings = report["readings"].as_array().unwrap().iter();
    readings.find(|reading| reading["name"] == name).unwrap_or(&Value::Null)
}
