//! Who may talk to the service.

use axum::http::header::{AUTHORIZATION, HOST, ORIGIN};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode};
use std::net::IpAddr;
use subtle::ConstantTimeEq;

pub struct Guard {
    /// Whether the service listens only on a loopback address.
    pub is_loopback: bool,
    /// Names besides `localhost` by which it may be reached.
    pub hosts: Vec<String>,
    pub token: Option<String>,
}

impl Guard {
    /// Checks a request's headers. A page on another site can make a browser send requests here (cross-site request
    /// forgery), which shows in Origin. It can also point a name of its own at this address (DNS rebinding), which
    /// shows in Host.
    pub fn admit(&self, headers: &HeaderMap, needs_token: bool) -> Result<(), (StatusCode, &'static str)> {
        let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or_default());
        let host = text(HOST).unwrap_or_default();
        let is_ours = |authority: Authority| match authority.host().trim_matches(['[', ']']).parse::<IpAddr>()
        {
            Ok(address) => address.is_loopback() || !self.is_loopback,
            Err(_) => self
                .hosts
                .iter()
                .map(String::as_str)
                .chain(["localhost"])
                .any(|name| name.eq_ignore_ascii_case(authority.host())),
        };
        if host.contains('@') || !host.parse().is_ok_and(is_ours) {
            return Err((StatusCode::FORBIDDEN, "this Host is not allowed; see --host"));
        }
        if text(ORIGIN).is_some_and(|origin| {
            ["http://", "https://"].iter().all(|scheme| origin.strip_prefix(scheme) != Some(host))
        }) {
            return Err((StatusCode::FORBIDDEN, "this Origin is not allowed"));
        }
        let given = text(AUTHORIZATION).and_then(|value| value.strip_prefix("Bearer ")).unwrap_or_default();
        match &self.token {
            Some(token) if needs_token && !bool::from(token.as_bytes().ct_eq(given.as_bytes())) => {
                Err((StatusCode::UNAUTHORIZED, "send the token as `Authorization: Bearer TOKEN`"))
            }
            _ => Ok(()),
        }
    }
}
