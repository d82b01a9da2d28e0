//! Works out where a request really came from.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use actix_web::HttpRequest;
use ipnet::IpNet;

/// The sender's address, and whether that is known. If it is not, the address is the last proxy's.
pub fn address_of(request: &HttpRequest, proxies: &[IpNet]) -> (IpAddr, bool) {
    let Some(peer) = request.peer_addr() else {
        return (Ipv4Addr::UNSPECIFIED.into(), false);
    };
    let lines = request.headers().get_all("x-forwarded-for");
    let forwarded: Vec<&str> = lines.map(|line| line.to_str().unwrap_or("?")).collect();
    let (address, is_placed) = client_address(peer.ip(), &forwarded.join(","), proxies);
    // These are never believed, and show that the peer is a proxy.
    let is_other_proxy = forwarded.is_empty()
        && ["forwarded", "x-real-ip", "via"]
            .iter()
            .any(|name| request.headers().contains_key(*name));
    (address, is_placed && !is_other_proxy)
}

/// Walks X-Forwarded-For from the right, for as long as each speaker is a listed proxy.
fn client_address(peer: IpAddr, forwarded: &str, proxies: &[IpNet]) -> (IpAddr, bool) {
    let is_listed = |address: &IpAddr| proxies.iter().any(|proxy| proxy.contains(address));
    let mut client = peer.to_canonical();
    if !is_listed(&client) {
        // With the header, the peer is a proxy that nobody listed, and speaks for who knows whom.
        return (client, forwarded.is_empty());
    }
    for hop in forwarded.rsplit(',').map(str::trim) {
        // IIS adds the port.
        let named = hop
            .parse()
            .or_else(|_| hop.parse::<SocketAddr>().map(|socket| socket.ip()));
        let Ok(address) = named else {
            return (client, false);
        };
        client = address.to_canonical();
        if !is_listed(&client) {
            break;
        }
    }
    (client, true)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forwarded_addresses_are_believed_from_listed_proxies_only() {
        let proxies = ["127.0.0.0/30".parse().unwrap()];
        for (peer, forwarded, client, is_placed) in [
            ("127.0.0.9", "", "127.0.0.9", true),
            ("127.0.0.9", "192.0.2.1", "127.0.0.9", false),
            ("127.0.0.1", "192.0.2.66, 192.0.2.1", "192.0.2.1", true),
            (
                "::ffff:127.0.0.1",
                "192.0.2.1:5000, 127.0.0.2",
                "192.0.2.1",
                true,
            ),
            ("127.0.0.1", "192.0.2.66, unknown", "127.0.0.1", false),
            ("127.0.0.1", "unknown, 127.0.0.2", "127.0.0.2", false),
            ("127.0.0.1", "", "127.0.0.1", false),
        ] {
            let found = client_address(peer.parse().unwrap(), forwarded, &proxies);
            assert_eq!(
                found,
                (client.parse().unwrap(), is_placed),
                "{peer}, {forwarded}"
            );
        }
    }
}
