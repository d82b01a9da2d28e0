//! Bounds what slow and idle clients can hold. When there are many, the one that has kept us waiting longest is closed.
//! Refusing newcomers instead would let anyone shut the school out by opening connections and saying nothing.

use std::any::Any;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use actix_tls::accept::openssl::TlsStream;
use actix_web::dev::Extensions;
use actix_web::rt::net::TcpStream;
use rustix::net::{Shutdown, shutdown};

use crate::base::time::SECOND;

/// More waiting connections than this are a crowd.
const CROWDED: usize = 512;
/// Even in a crowd a client has this long, so that a real rush loses nobody.
const LEAST_PATIENCE: Duration = SECOND;
const MOST_PATIENCE: Duration = SECOND.saturating_mul(30);

/// When the wait began, and a number that tells connections apart.
type Place = (Instant, usize);

/// The connections on which a server is waiting for the client, longest wait first.
#[derive(Default)]
pub struct Connections(Mutex<BTreeMap<Place, Arc<OwnedFd>>>);

/// One open connection.
pub struct Connection {
    all: Arc<Connections>,
    socket: Arc<OwnedFd>,
    place: Cell<Option<Place>>,
}

impl Connections {
    /// Takes note of a new connection. It is for actix's `on_connect`.
    pub fn admit(self: &Arc<Self>, stream: &dyn Any, data: &mut Extensions) {
        let beneath_tls = || Some(stream.downcast_ref::<TlsStream<TcpStream>>()?.get_ref());
        let socket = stream.downcast_ref::<TcpStream>().or_else(beneath_tls);
        if let Some(socket) = socket.and_then(|socket| socket.as_fd().try_clone_to_owned().ok()) {
            let connection = Connection {
                all: self.clone(),
                socket: Arc::new(socket),
                place: Cell::default(),
            };
            connection.wait_for_client();
            data.insert(connection);
        }
        self.close_stalled();
    }

    /// Closes the connections whose clients have had their time.
    pub fn close_stalled(&self) {
        let mut waiting = self.waiting();
        while let (count, Some(oldest)) = (waiting.len(), waiting.first_entry()) {
            let patience = if count > CROWDED {
                LEAST_PATIENCE
            } else {
                MOST_PATIENCE
            };
            let (since, _) = oldest.key();
            if since.elapsed() < patience {
                return;
            }
            let _ = shutdown(oldest.remove(), Shutdown::Both);
        }
    }

    fn waiting(&self) -> MutexGuard<'_, BTreeMap<Place, Arc<OwnedFd>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Connection {
    /// Starts the client's time: it is for the client to send, or to read.
    pub fn wait_for_client(&self) {
        self.stop_waiting();
        let place = (Instant::now(), Arc::as_ptr(&self.socket).addr());
        self.place.set(Some(place));
        self.all.waiting().insert(place, self.socket.clone());
    }

    /// Stops the client's time: the server has work to do for it.
    pub fn stop_waiting(&self) {
        if let Some(place) = self.place.take() {
            self.all.waiting().remove(&place);
        }
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.stop_waiting();
    }
}
