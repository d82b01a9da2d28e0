//! Works out where a request really came from.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use actix_web::HttpRequest;
use ipnet::IpNet;

/// The sender's address: the peer's, or the one that trusted proxies report.
pub fn address_of(request: &HttpRequest, proxies: &[IpNet]) -> IpAddr {
    let peer = request
        .peer_addr()
        .map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| peer.ip());
    let lines = request.headers().get_all("x-forwarded-for");
    let forwarded: Vec<&str> = lines.map(|line| line.to_str().unwrap_or("?")).collect();
    client_address(peer, &forwarded.join(","), proxies)
}

/// Walks X-Forwarded-For from the right, for as long as each speaker is a listed proxy.
fn client_address(peer: IpAddr, forwarded: &str, proxies: &[IpNet]) -> IpAddr {
    let mut client = peer.to_canonical();
    for hop in forwarded.rsplit(',').map(str::trim) {
        // IIS adds the port.
        let named = hop
            .parse()
            .or_else(|_| hop.parse::<SocketAddr>().map(|socket| socket.ip()));
        match named {
            Ok(address) if proxies.iter().any(|proxy| proxy.contains(&client)) => {
                client = address.to_canonical()
            }
            _ => break,
        }
    }
    client
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forwarded_addresses_are_believed_from_listed_proxies_only() {
        let proxies = ["127.0.0.0/30".parse().unwrap()];
        for (peer, forwarded, client) in [
            ("127.0.0.9", "192.0.2.1", "127.0.0.9"),
            ("127.0.0.1", "192.0.2.66, 192.0.2.1", "192.0.2.1"),
            ("::ffff:127.0.0.1", "192.0.2.1:5000, 127.0.0.2", "192.0.2.1"),
            ("127.0.0.1", "192.0.2.66, unknown", "127.0.0.1"),
            ("127.0.0.1", "", "127.0.0.1"),
        ] {
            assert_eq!(
                client_address(peer.parse().unwrap(), forwarded, &proxies).to_string(),
                client
            );
        }
    }
}
