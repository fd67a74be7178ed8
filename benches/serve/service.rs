//! The service as a process of its own, so that its time and memory are its own.

use std::{
    fs,
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
};

/// A new folder with this site file in it.
pub fn folder(site: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("serve-bench");
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    fs::write(folder.join("site.toml"), site).unwrap();
    folder
}

pub fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_wattbus"));
    command.current_dir(folder).args(arguments.split(' ')).stdout(Stdio::piped());
    command
}

/// Dropping it kills it.
pub struct Service {
    pub child: Child,
    address: String,
}

impl Service {
    pub fn start(folder: &Path) -> Self {
        let mut command = command(folder, "serve site.toml --listen 127.0.0.1:0");
        let mut child =
            command.stderr(fs::File::create(folder.join("log")).unwrap()).spawn().unwrap();
        let url = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { child, address: url.replace("http://", "").replace('/', "") }
    }

    pub fn get(&self, path: &str) -> String {
        let mut socket = TcpStream::connect(&self.address).unwrap();
        socket
            .write_all(format!("GET {path} HTTP/1.0\r\nhost: localhost\r\n\r\n").as_bytes())
            .unwrap();
        let mut reply = String::new();
        socket.read_to_string(&mut reply).unwrap();
        assert_eq!(&reply[9..12], "200", "{reply}");
        reply.split_once("\r\n\r\n").unwrap().1.into()
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).unwrap();
    }
}
