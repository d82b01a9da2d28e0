//! Receives a form, within its own limit and the memory that all visitors' forms share.

use actix_web::web::{Bytes, BytesMut, Payload};
use futures_util::TryStreamExt;
use tokio::sync::Semaphore;

use crate::problem::{Code, Result};

/// An ordinary form is smaller, and is never turned away.
const SMALL: usize = 16 << 10;
static ROOM_FOR_LARGE_FORMS: Semaphore = Semaphore::const_new(16 << 20);

pub async fn receive(mut body: Payload, limit: usize, too_large: &str, is_signed_in: bool) -> Result<Bytes> {
    let (mut whole, mut room) = (BytesMut::new(), Vec::new());
    while let Some(piece) =
        body.try_next().await.map_err(|_| Code::Malformed.because("the form did not arrive whole"))?
    {
        if whole.len() + piece.len() > limit {
            return Err(Code::TooLarge.saying(too_large));
        }
        if whole.len() + piece.len() > SMALL && !is_signed_in {
            let taken = ROOM_FOR_LARGE_FORMS.try_acquire_many(u32::try_from(piece.len()).unwrap_or(u32::MAX));
            room.push(taken.map_err(|_| Code::Busy.because("too many large forms are arriving at once"))?);
        }
        whole.extend_from_slice(&piece);
    }
    Ok(whole.freeze())
}
