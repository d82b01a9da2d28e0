//! TLS, with a certificate that is picked up again whenever its files change.

use std::sync::Arc;

use arc_swap::ArcSwap;
use openssl::ssl::{SniError, SslAcceptor, SslAcceptorBuilder, SslContext, SslMethod};

use crate::base::problem::{Code, Result};
use crate::base::time::SECOND;
use crate::config::Tls;
use crate::service::Live;

/// The server's TLS acceptor. It also starts the task that picks up renewed certificates.
pub(super) fn acceptor(files: &Tls, live: Arc<Live>) -> Result<SslAcceptorBuilder> {
    let seen = files.bytes().ok();
    let current = Arc::new(ArcSwap::from_pointee(context(files)?));
    tokio::spawn(follow_renewals(live, current.clone(), seen));
    let mut acceptor = builder(files)?;
    // OpenSSL calls this for every handshake, with or without a server name.
    acceptor.set_servername_callback(move |ssl, _| {
        ssl.set_ssl_context(&current.load())
            .map_err(|_| SniError::ALERT_FATAL)
    });
    Ok(acceptor)
}

/// Looks at the key and certificate every two seconds, and replaces `current` when they change.
/// `seen` is what the two files held when `current` was made.
async fn follow_renewals(
    live: Arc<Live>,
    current: Arc<ArcSwap<SslContext>>,
    mut seen: Option<(Vec<u8>, Vec<u8>)>,
) {
    let mut complained_of = None;
    loop {
        tokio::time::sleep(SECOND * 2).await;
        let Some(files) = live.current().config.operations.tls.clone() else {
            return;
        };
        let on_disk = files.bytes().ok();
        if on_disk == seen {
            continue;
        }
        // This fails while the key, or a new password, has yet to follow the certificate.
        match context(&files) {
            Ok(renewed) => {
                current.store(Arc::new(renewed));
                seen = on_disk;
                tracing::info!("the renewed TLS certificate is in use");
            }
            Err(problem) if complained_of.as_ref() != Some(&problem) => {
                tracing::warn!(
                    code = problem.code.id(),
                    "keeping the old TLS certificate: {}",
                    problem.cause
                );
                complained_of = Some(problem);
            }
            Err(_) => {}
        }
    }
}

fn context(files: &Tls) -> Result<SslContext> {
    Ok(builder(files)?.build().into_context())
}

/// Mozilla's intermediate TLS settings, with the key and the chain that the files hold now.
fn builder(files: &Tls) -> Result<SslAcceptorBuilder> {
    let pair = files.read().map_err(|why| Code::Setup.because(why))?;
    let mut builder = SslAcceptor::mozilla_intermediate_v5(SslMethod::tls_server())?;
    builder.set_certificate(&pair.certificate)?;
    builder.set_private_key(&pair.private)?;
    for authority in pair.chain {
        builder.add_extra_chain_cert(authority)?;
    }
    Ok(builder)
}
