//! Bounds what slow and idle clients can hold. When there are many, the one that has kept us waiting longest is closed.
//! Refusing newcomers instead would let anyone shut the school out by opening connections and saying nothing.

use std::any::Any;
use std::collections::BTreeMap;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use actix_tls::accept::openssl::TlsStream;
use actix_web::dev::Extensions;
use actix_web::rt::net::TcpStream;
use rustix::net::{Shutdown, shutdown};

use crate::time::SECOND;

const CROWDED: usize = 512;
/// Even in a crowd a client has this long, so that a real rush loses nobody.
const LEAST_PATIENCE: Duration = SECOND;
const MOST_PATIENCE: Duration = SECOND.saturating_mul(30);

/// Connections on which it is the client's turn, by when that began.
static WAITING: Mutex<BTreeMap<(Instant, usize), Arc<OwnedFd>>> = Mutex::new(BTreeMap::new());

pub struct Connection {
    socket: Arc<OwnedFd>,
    waiting_since: std::cell::Cell<Option<Instant>>,
}

/// For actix's `on_connect`.
pub fn admit(stream: &dyn Any, data: &mut Extensions) {
    let socket =
        stream.downcast_ref::<TcpStream>().or_else(|| Some(stream.downcast_ref::<TlsStream<TcpStream>>()?.get_ref()));
    if let Some(socket) = socket.and_then(|socket| socket.as_fd().try_clone_to_owned().ok()) {
        let connection = Connection { socket: Arc::new(socket), waiting_since: Default::default() };
        connection.clients_turn();
        data.insert(connection);
    }
    close_stalled();
}

pub fn close_stalled() {
    let mut waiting = waiting();
    while let (count, Some(oldest)) = (waiting.len(), waiting.first_entry()) {
        if oldest.key().0.elapsed() < if count > CROWDED { LEAST_PATIENCE } else { MOST_PATIENCE } {
            return;
        }
        let _ = shutdown(oldest.remove(), Shutdown::Both);
    }
}

impl Connection {
    pub fn clients_turn(&self) {
        self.our_turn();
        let now = Instant::now();
        self.waiting_since.set(Some(now));
        waiting().insert(self.key(now), self.socket.clone());
    }

    pub fn our_turn(&self) {
        self.waiting_since.take().into_iter().for_each(|since| drop(waiting().remove(&self.key(since))));
    }

    fn key(&self, since: Instant) -> (Instant, usize) {
        (since, Arc::as_ptr(&self.socket).addr())
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.our_turn();
    }
}

fn waiting() -> MutexGuard<'static, BTreeMap<(Instant, usize), Arc<OwnedFd>>> {
    WAITING.lock().unwrap_or_else(PoisonError::into_inner)
}
