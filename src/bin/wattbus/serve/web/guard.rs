//! The checks that every request must pass, and the headers of every response.

use std::{net::IpAddr, sync::Arc};

use axum::{
    body::{Body, Bytes, HttpBody},
    extract::{Request, State},
    http::{HeaderMap, HeaderValue, Method, StatusCode, header, uri::Authority},
    middleware::Next,
    response::{IntoResponse, Response},
};
use base64::prelude::*;
use ring::digest::{SHA256, digest};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::refusal::{self, Refusal};
use crate::serve::site::Http;

const LARGEST_HEAD: usize = 16 << 10;
/// How many bytes of large replies may wait for slow clients, in total.
const MOST_WAITING: usize = 48 << 20;
const LARGE_REPLY: u64 = 128 << 10;

/// A route may set any of these for itself.
const HEADERS: [(header::HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::CACHE_CONTROL, "no-store"),
];

#[derive(Debug)]
pub struct Guard {
    http: Http,
    room: Arc<Semaphore>,
}

impl Guard {
    pub fn new(http: Http) -> Arc<Self> {
        Arc::new(Self { http, room: Arc::new(Semaphore::new(MOST_WAITING)) })
    }

    fn admit(&self, request: &Request) -> Result<(), Refusal> {
        let refuse = |status, why: &str| Err(Refusal(status, why.into()));
        if head_size(request) > LARGEST_HEAD {
            refuse(
                StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE,
                "the URL and headers are over 16 KiB",
            )
        } else if !self.knows_host(request.headers()) {
            refuse(StatusCode::FORBIDDEN, "this `Host` is not among the `hosts` of the site file")
        } else if !self.has_token(request.headers()) {
            refuse(StatusCode::UNAUTHORIZED, "give the token, as a bearer token or as a password")
        } else if ![Method::GET, Method::HEAD].contains(request.method()) {
            refuse(StatusCode::METHOD_NOT_ALLOWED, "the service is read-only: use GET")
        } else if !request.body().is_end_stream() {
            refuse(StatusCode::PAYLOAD_TOO_LARGE, "a request can have no body")
        } else {
            Ok(())
        }
    }

    /// Prevents DNS rebinding, by which a foreign web page could read a service on loopback.
    fn knows_host(&self, headers: &HeaderMap) -> bool {
        if !self.http.listen.ip().to_canonical().is_loopback() && self.http.hosts.is_empty() {
            return true;
        }
        let host = headers.get(header::HOST).map(|host| Authority::try_from(host.as_bytes()));
        let Some(Ok(authority)) = host else { return false };
        let is = |name: &str| {
            [authority.host(), authority.as_str()].iter().any(|it| it.eq_ignore_ascii_case(name))
        };
        let address = authority.host().trim_matches(['[', ']']).parse::<IpAddr>();
        address.is_ok_and(|address| address.is_loopback())
            || is("localhost")
            || self.http.hosts.iter().any(|name| is(name))
    }

    /// A browser sends the token as the password of a Basic login. The user name is ignored.
    fn has_token(&self, headers: &HeaderMap) -> bool {
        let Some(token) = &self.http.token else { return true };
        let header = headers.get(header::AUTHORIZATION).map_or(&[][..], HeaderValue::as_bytes);
        let given = match String::from_utf8_lossy(header).split_once(' ') {
            Some((scheme, token)) if scheme.eq_ignore_ascii_case("bearer") => token.into(),
            Some((scheme, login)) if scheme.eq_ignore_ascii_case("basic") => {
                let login = BASE64_STANDARD.decode(login).unwrap_or_default();
                login.splitn(2, |byte| *byte == b':').nth(1).unwrap_or_default().to_vec()
            }
            _ => return false,
        };
        // Digests are compared, so that the time taken reveals nothing about the token.
        digest(&SHA256, &given).as_ref() == digest(&SHA256, token.expose().as_bytes()).as_ref()
    }

    /// Counts a large reply against `MOST_WAITING` until its client has read it.
    async fn make_room(&self, response: Response) -> Result<Response, Refusal> {
        struct Held(
            Bytes,
            #[expect(dead_code, reason = "held until dropped")] OwnedSemaphorePermit,
        );
        impl AsRef<[u8]> for Held {
            fn as_ref(&self) -> &[u8] {
                &self.0
            }
        }

        let Some(size @ LARGE_REPLY..) = response.body().size_hint().exact() else {
            return Ok(response);
        };
        let room = self.room.clone().try_acquire_many_owned(size.min(MOST_WAITING as u64) as u32);
        let room = room.map_err(|_| {
            let why = "too many large replies are waiting for slow clients; try again";
            Refusal(StatusCode::SERVICE_UNAVAILABLE, why.into())
        })?;
        let (head, body) = response.into_parts();
        let bytes = axum::body::to_bytes(body, usize::MAX).await.map_err(Refusal::failed)?;
        Ok(Response::from_parts(head, Body::from(Bytes::from_owner(Held(bytes, room)))))
    }
}

fn head_size(request: &Request) -> usize {
    let headers = request.headers().iter().map(|(name, value)| name.as_str().len() + value.len());
    request.uri().path_and_query().map_or(0, |it| it.as_str().len()) + headers.sum::<usize>()
}

pub async fn guard(State(guard): State<Arc<Guard>>, request: Request, next: Next) -> Response {
    let mut response = match guard.admit(&request) {
        Ok(()) => {
            let response = refusal::as_json(next.run(request).await).await;
            guard.make_room(response).await.into_response()
        }
        Err(refusal) => refusal.into_response(),
    };
    let by_status = match response.status() {
        StatusCode::UNAUTHORIZED => {
            Some((header::WWW_AUTHENTICATE, "Basic realm=\"wattbus\", charset=\"UTF-8\""))
        }
        StatusCode::METHOD_NOT_ALLOWED => Some((header::ALLOW, "GET, HEAD")),
        _ => None,
    };
    for (name, value) in HEADERS.into_iter().chain(by_status) {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}
