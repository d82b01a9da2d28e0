//! Authenticator apps (RFC 6238), in the one form that they all support: SHA-1, six digits, thirty seconds.

use qrcode::QrCode;
use qrcode::render::svg;
use totp_rs::{Builder, Secret};

use crate::base::address::percent_encode;
use crate::base::problem::{Code, Result};
use crate::base::time::Time;

pub type Seed = [u8; 20];

/// The time step that the code belongs to. The steps either side of now count too.
pub fn step_of(seed: Seed, code: &str, now: Time) -> Option<i64> {
    let totp = Builder::new()
        .with_secret(Secret::new_stack(seed))
        .with_skew(1)
        .build_noncompliant();
    totp.check(code, u64::try_from(now.seconds()).ok()?)?
        .try_into()
        .ok()
}

/// For typing in by hand.
pub fn setup_key(seed: Seed) -> String {
    Secret::new_stack(seed).to_base32()
}

pub fn setup_url(seed: Seed, school: &str, username: &str) -> String {
    let [school, username] =
        [school, username].map(|name| percent_encode(&format!("{:.60}", name.replace(':', " "))));
    format!(
        "otpauth://totp/{school}:{username}?secret={}&issuer={school}",
        setup_key(seed)
    )
}

pub fn qr_code(url: &str) -> Result<String> {
    let code =
        QrCode::new(url).map_err(|error| Code::Internal.because(format!("QR code: {error}")))?;
    let image = code
        .render::<svg::Color<'_>>()
        .min_dimensions(200, 200)
        .build();
    Ok(image
        .find("<svg")
        .and_then(|start| image.get(start..))
        .unwrap_or_default()
        .to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    const SEED: Seed = *b"12345678901234567890";

    /// Appendix B's SHA-1 rows. A six-digit code is the last six of their eight.
    #[test]
    fn rfc_6238_vectors() {
        for (seconds, code) in [
            (59, "94287082"),
            (1_111_111_109, "07081804"),
            (1_111_111_111, "14050471"),
            (1_234_567_890, "89005924"),
            (2_000_000_000, "69279037"),
            (20_000_000_000, "65353130"),
        ] {
            assert_eq!(
                step_of(SEED, code.split_at(2).1, Time::from_seconds(seconds)),
                Some(seconds / 30),
                "{code}"
            );
        }
    }

    #[test]
    fn a_code_lasts_one_step_either_side() {
        let at = |offset: i64| {
            step_of(SEED, "005924", Time::from_seconds(1_234_567_890 + offset)).is_some()
        };
        assert_eq!(
            [-60, -30, 0, 30, 60].map(at),
            [false, true, true, true, false]
        );
    }
}
