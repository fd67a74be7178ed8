//! Another wall clock for the service, by a library that is preloaded into it. It needs `cc`.

use std::{fs, os::unix::fs::FileExt, path::PathBuf};

use tokio::process::Command;

use crate::support::Folder;

/// It adds the seconds in a file to the wall clock, and leaves the monotonic clock alone.
const SOURCE: &str = r#"
#include <fcntl.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static int file = -1;

__attribute__((constructor)) static void start(void) {
    file = open(getenv("CLOCK_SHIFT_FILE"), O_RDONLY);
}

int clock_gettime(clockid_t clock, struct timespec *time) {
    int64_t shift;
    int result = syscall(SYS_clock_gettime, clock, time);
    if (clock == CLOCK_REALTIME && pread(file, &shift, sizeof shift, 0) == sizeof shift)
        time->tv_sec += shift;
    return result;
}
"#;

pub struct FakeClock {
    library: PathBuf,
    shift: PathBuf,
}

impl FakeClock {
    /// It starts at the real time.
    pub fn new(folder: &Folder) -> Self {
        let (source, library) = (folder.write("clock.c", SOURCE), folder.path("clock.so"));
        let mut compile = std::process::Command::new("cc");
        compile.args(["-shared", "-fPIC", "-o"]).args([&library, &source]);
        assert!(compile.status().unwrap().success());
        Self { library, shift: folder.write("clock.shift", 0_i64.to_ne_bytes()) }
    }

    /// Sets the clock this many seconds ahead of the real time, also for a service that is running.
    pub fn shift(&self, seconds: i64) {
        let file = fs::File::options().write(true).open(&self.shift).unwrap();
        file.write_all_at(&seconds.to_ne_bytes(), 0).unwrap();
    }

    pub fn apply(&self, command: &mut Command) {
        command.env("LD_PRELOAD", &self.library).env("CLOCK_SHIFT_FILE", &self.shift);
    }
}
