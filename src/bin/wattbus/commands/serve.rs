//! `wattbus serve`.

use std::{net::SocketAddr, path::PathBuf};

use crate::{failure::Outcome, interrupt::Interrupt, record::RecordChoice};

const EXAMPLES: &str = "\
Examples:
  wattbus serve
  wattbus scan rtu:///dev/ttyUSB0 --format toml > site.toml
  wattbus serve site.toml --check
  wattbus serve site.toml

It prints the address of its page, and serves until Ctrl-C or SIGTERM. On SIGHUP it loads the site
file again.";

/// Poll a site, keep its history, and feed a page, Prometheus, MQTT and InfluxDB
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Serve {
    /// The site file [default: a simulated site]
    #[arg(value_name = "SITE.toml")]
    site: Option<PathBuf>,

    /// Check the site file, and open nothing
    #[arg(long, requires = "site")]
    check: bool,

    /// Where to serve HTTP; port 0 takes a free one [default: the site file's, or 127.0.0.1:8502]
    #[arg(long, value_name = "ADDRESS:PORT")]
    listen: Option<SocketAddr>,

    #[command(flatten)]
    record: RecordChoice,
}

#[cfg(feature = "serve")]
impl Serve {
    pub async fn run(self, interrupt: Interrupt) -> Outcome {
        use crate::{
            failure::Failure,
            output::{note, print},
            serve::{load, recording, reload::Origin, service, simulated::Simulation},
        };

        // Loading the site changes the working folder.
        let absolute = |path: &PathBuf| {
            std::path::absolute(path)
                .map_err(|error| Failure::usage(format!("{}: {error}", path.display())))
        };
        let record = self.record.path.as_ref().map(absolute).transpose()?;
        let origin = match (&self.site, &record) {
            (None, _) => Origin::Fixed("the simulated site has no site file"),
            (_, Some(_)) => Origin::Fixed("with --record, a changed site file needs a restart"),
            (Some(path), None) => Origin::File { path: absolute(path)?, listen: self.listen },
        };
        let (simulation, mut site) = match &self.site {
            Some(path) => (None, load::site(path)?),
            None => {
                note("no site file is given, so this is a simulated site");
                Simulation::new().map(|(simulation, site)| (Some(simulation), site))?
            }
        };
        site.http.listen = self.listen.unwrap_or(site.http.listen);
        if self.check {
            return print(&service::check(&site)?);
        }
        if let Some(path) = record {
            recording::start(&mut site, &path)?;
        }
        service::run(site, origin, simulation.as_ref(), &interrupt).await
    }
}

#[cfg(not(feature = "serve"))]
impl Serve {
    pub async fn run(self, _: Interrupt) -> Outcome {
        Err(not_built())
    }
}

#[cfg(not(feature = "serve"))]
pub(super) fn not_built() -> crate::failure::Failure {
    crate::failure::Failure::failed(
        "this wattbus was built without the service; in its source, run \
         `cargo install --path . --features serve`",
    )
}
