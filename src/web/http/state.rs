//! What all of one server's requests share.

use std::sync::Arc;
use std::time::Instant;

use tokio::sync::{Mutex, Semaphore};

use super::connections::Connections;
use crate::base::problem::Code;
use crate::service::Live;
use crate::signin::PasswordQueue;

/// The memory that visitors' large forms may take together, in bytes.
const ROOM_FOR_LARGE_FORMS: usize = 16 << 20;

/// A server's state in memory. It outlasts reloads, which replace only the service.
pub struct State {
    pub live: Arc<Live>,
    pub connections: Arc<Connections>,
    pub password_queue: PasswordQueue,
    /// One permit for each byte.
    pub room_for_large_forms: Semaphore,
    /// The latest answer of `/readyz`, and when it was found.
    pub readiness: Mutex<Option<(Instant, Result<(), Code>)>>,
}

impl State {
    pub fn new(live: Arc<Live>) -> Self {
        Self {
            live,
            connections: Arc::default(),
            password_queue: PasswordQueue::default(),
            room_for_large_forms: Semaphore::new(ROOM_FOR_LARGE_FORMS),
            readiness: Mutex::default(),
        }
    }
}
