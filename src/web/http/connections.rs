//! Bounds what slow and idle clients can hold. When there are many, the one that has kept us waiting longest is closed.
//! Refusing newcomers instead would let anyone shut the school out by opening connections and saying nothing.

use std::any::Any;
use std::collections::BTreeMap;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use actix_tls::accept::openssl::TlsStream;
use actix_web::dev::Extensions;
use actix_web::rt::net::TcpStream;
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::net::{Shutdown, shutdown};

use crate::base::time::SECOND;

/// More waiting connections than this are a crowd.
const CROWDED: usize = 512;
/// Even in a crowd a client has this long, so that a real rush loses nobody.
const LEAST_PATIENCE: Duration = SECOND;
const MOST_PATIENCE: Duration = SECOND.saturating_mul(30);

/// How soon a connection that seems stalled is looked at again, and then closed.
const SECOND_LOOK: Duration = Duration::from_millis(100);

/// When the wait began, and a number that tells connections apart.
type Place = (Instant, usize);

/// The connections on which a server is waiting for the client, longest wait first.
#[derive(Default)]
pub struct Connections(Mutex<BTreeMap<Place, Arc<Socket>>>);

/// One open connection.
pub struct Connection {
    all: Arc<Connections>,
    socket: Arc<Socket>,
}

struct Socket {
    file: OwnedFd,
    /// Set while it is among the [`Connections`], and changed only under their lock.
    waiting_since: Mutex<Option<Instant>>,
    /// Whether it has seemed stalled once in this wait.
    is_overdue: AtomicBool,
}

impl Connections {
    /// Takes note of a new connection. It is for actix's `on_connect`.
    pub fn admit(self: &Arc<Self>, stream: &dyn Any, data: &mut Extensions) {
        let beneath_tls = || Some(stream.downcast_ref::<TlsStream<TcpStream>>()?.get_ref());
        let socket = stream.downcast_ref::<TcpStream>().or_else(beneath_tls);
        if let Some(socket) = socket.and_then(|socket| socket.as_fd().try_clone_to_owned().ok()) {
            data.insert(self.track(socket));
        }
        self.close_stalled(Instant::now());
    }

    /// Closes the connections whose clients have had their time.
    pub fn close_stalled(&self, now: Instant) {
        let mut waiting = self.waiting();
        while let (count, Some(oldest)) = (waiting.len(), waiting.first_entry()) {
            let patience = if count > CROWDED {
                LEAST_PATIENCE
            } else {
                MOST_PATIENCE
            };
            let (since, number) = *oldest.key();
            if now.duration_since(since) < patience {
                return;
            }
            let socket = oldest.remove();
            let since = if is_waiting_for_server(&socket.file) {
                socket.is_overdue.store(false, Ordering::Relaxed);
                now
            } else if !socket.is_overdue.swap(true, Ordering::Relaxed) {
                // A worker may have read its request this instant, and not yet have said so.
                now.checked_sub(patience - SECOND_LOOK).unwrap_or(now)
            } else {
                let _ = shutdown(&socket.file, Shutdown::Both);
                continue;
            };
            socket.set_waiting_since(Some(since));
            waiting.insert((since, number), socket);
        }
    }

    fn track(self: &Arc<Self>, file: OwnedFd) -> Connection {
        let socket = Arc::new(Socket {
            file,
            waiting_since: Mutex::default(),
            is_overdue: AtomicBool::new(false),
        });
        let connection = Connection {
            all: self.clone(),
            socket,
        };
        connection.wait_for_client();
        connection
    }

    fn waiting(&self) -> MutexGuard<'_, BTreeMap<Place, Arc<Socket>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Connection {
    /// Starts the client's time: it is for the client to send, or to read.
    pub fn wait_for_client(&self) {
        self.set_waiting_since(Some(Instant::now()));
    }

    /// Stops the client's time: the server has work to do for it.
    pub fn stop_waiting(&self) {
        self.set_waiting_since(None);
    }

    fn set_waiting_since(&self, since: Option<Instant>) {
        let number = Arc::as_ptr(&self.socket).addr();
        let mut waiting = self.all.waiting();
        self.socket.is_overdue.store(false, Ordering::Relaxed);
        if let Some(earlier) = self.socket.set_waiting_since(since) {
            waiting.remove(&(earlier, number));
        }
        if let Some(since) = since {
            waiting.insert((since, number), self.socket.clone());
        }
    }
}

impl Socket {
    /// Returns the earlier value.
    fn set_waiting_since(&self, since: Option<Instant>) -> Option<Instant> {
        let mut current = self
            .waiting_since
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        std::mem::replace(&mut current, since)
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.stop_waiting();
    }
}

/// Whether the client has done its part, and a busy server has yet to read it.
/// A client that sends and never reads leaves no room for an answer, and has not.
fn is_waiting_for_server(socket: &OwnedFd) -> bool {
    let has_unread_bytes = rustix::io::ioctl_fionread(socket).is_ok_and(|count| count > 0);
    let mut asked = [PollFd::new(socket, PollFlags::OUT)];
    has_unread_bytes
        && poll(&mut asked, Some(&Timespec::default())).is_ok()
        && asked
            .iter()
            .all(|answer| answer.revents() == PollFlags::OUT)
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};
    use std::os::unix::net::UnixStream;

    use super::*;

    /// The client's end, the server's end, and the connection.
    fn connect(all: &Arc<Connections>) -> (UnixStream, UnixStream, Connection) {
        let (client, server) = UnixStream::pair().unwrap();
        server.set_nonblocking(true).unwrap();
        let connection = all.track(server.try_clone().unwrap().into());
        (client, server, connection)
    }

    fn look_twice(all: &Connections, at: Instant) {
        all.close_stalled(at);
        all.close_stalled(at + SECOND_LOOK);
    }

    fn is_open(client: &mut UnixStream) -> bool {
        client.write_all(b"GET").is_ok()
    }

    #[test]
    fn a_client_is_not_blamed_for_a_request_that_the_server_has_yet_to_read() {
        let all = Arc::new(Connections::default());
        let (mut silent, _server, _connection) = connect(&all);
        let (mut prompt, mut server, _connection) = connect(&all);
        prompt.write_all(b"GET").unwrap();

        let later = Instant::now() + MOST_PATIENCE;
        look_twice(&all, later);
        assert!(!is_open(&mut silent) && is_open(&mut prompt));

        server.read_exact(&mut [0; 6]).unwrap();
        look_twice(&all, later + MOST_PATIENCE);
        assert!(!is_open(&mut prompt));
    }

    #[test]
    fn a_client_that_sends_and_never_reads_is_closed() {
        let all = Arc::new(Connections::default());
        let (mut deaf, mut server, _connection) = connect(&all);
        deaf.write_all(b"GET").unwrap();
        while server.write(&[0; 4096]).is_ok() {}
        look_twice(&all, Instant::now() + MOST_PATIENCE);
        assert!(!is_open(&mut deaf));
    }
}
