//! Why a connection ended, and what to check.
//!
//! In MQTT 3.1.1 a broker closes the connection without a reason. The likely cause follows from how
//! far the connection had got.

use std::io;

use rumqttc::{ConnectReturnCode, ConnectionError, StateError, TlsError, mqttbytes};

use super::connection::Progress;
use crate::serve::{outputs::tls, site::Remote};

/// No broker's packet limit is lower than this.
const ALWAYS_FITS: usize = 512;
/// The sizes of states differ by a few digits. So a state that is larger by up to this many bytes
/// is not taken as a sign of a packet limit.
const USUAL_VARIATION: usize = 32;

/// The size of a message that was probably over the broker's limit.
pub fn too_large(error: &ConnectionError, progress: &Progress) -> Option<usize> {
    let size = progress.window.largest_unconfirmed();
    let known_to_fit = progress.window.largest_confirmed.max(ALWAYS_FITS);
    (is_closed(error) && size > known_to_fit + USUAL_VARIATION).then_some(size)
}

pub fn explain(error: &ConnectionError, progress: &Progress, broker: &Remote) -> String {
    use ConnectReturnCode::{BadUserNamePassword, NotAuthorized};
    let tls_advice = io_error(error).and_then(|error| tls::advice(error, broker));
    let why = match (error, tls_advice) {
        (ConnectionError::ConnectionRefused(BadUserNamePassword | NotAuthorized), _) => {
            format!("{error}; check `username` and `password`")
        }
        (_, Some(advice)) => {
            format!("{}; {advice}", io_error(error).map(io::Error::to_string).unwrap_or_default())
        }
        _ if is_closed(error) => {
            format!("the broker closed the connection{}", why_closed(error, progress, broker))
        }
        (
            ConnectionError::FlushTimeout | ConnectionError::MqttState(StateError::AwaitPingResp),
            _,
        ) => "the broker has stopped answering".into(),
        _ => error.to_string(),
    };
    format!("{}: {why}", broker.origin())
}

fn why_closed(error: &ConnectionError, progress: &Progress, broker: &Remote) -> String {
    if let Some(size) = too_large(error, progress) {
        return format!(
            " at a message of {size} bytes; raise the broker's packet size limit (Mosquitto's \
             `max_packet_size`), or set `discovery = false`"
        );
    }
    match (progress.is_accepted, progress.window.largest_confirmed) {
        (false, _) if broker.uses_tls() => {
            let advice = tls::client_certificate_advice(broker);
            format!(" before the login; check that the port is one with TLS, and {advice}")
        }
        (false, _) => " before the login; check the port, and whether it needs mqtts://".into(),
        (true, 0) => " at the first message; check that this user may publish there".into(),
        (true, _) => {
            "; if this repeats, check that no other site has this `prefix` or `client_id`".into()
        }
    }
}

fn is_closed(error: &ConnectionError) -> bool {
    use io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    matches!(error, ConnectionError::MqttState(StateError::ConnectionAborted))
        || matches!(
            io_error(error).map(io::Error::kind),
            Some(BrokenPipe | ConnectionAborted | ConnectionReset | UnexpectedEof)
        )
}

fn io_error(error: &ConnectionError) -> Option<&io::Error> {
    match error {
        ConnectionError::Io(error)
        | ConnectionError::Tls(TlsError::Io(error))
        | ConnectionError::MqttState(
            StateError::Io(error) | StateError::Deserialization(mqttbytes::Error::Io(error)),
        ) => Some(error),
        _ => None,
    }
}
