//! Logos and app icons: recognised by content, and served under a policy that lets nothing in them run.

use super::text;

const LARGEST: usize = 512 << 10;

#[derive(Debug, Clone)]
pub struct Icon {
    pub media_type: &'static str,
    pub bytes: Vec<u8>,
    /// Changes with the content, so that browsers may cache it for long.
    pub version: String,
}

impl Icon {
    pub fn read(bytes: &[u8]) -> Result<Self, String> {
        if bytes.len() > LARGEST {
            return Err("the picture is larger than the limit of 512 KiB".into());
        }
        let is_svg = |text: &str| {
            text.trim_start().starts_with('<') && text.contains("<svg") && !text.contains("<html")
        };
        let media_type = match bytes {
            [0x89, b'P', b'N', b'G', ..] => "image/png",
            [0xFF, 0xD8, 0xFF, ..] => "image/jpeg",
            [b'G', b'I', b'F', b'8', ..] => "image/gif",
            [
                b'R',
                b'I',
                b'F',
                b'F',
                _,
                _,
                _,
                _,
                b'W',
                b'E',
                b'B',
                b'P',
                ..,
            ] => "image/webp",
            _ if text::decode(bytes).is_ok_and(|text| is_svg(&text)) => "image/svg+xml",
            _ => return Err("it is not a PNG, JPEG, GIF, WebP or SVG picture".into()),
        };
        Ok(Self {
            media_type,
            bytes: bytes.to_vec(),
            version: version_of(bytes),
        })
    }
}

pub fn version_of(content: &[u8]) -> String {
    hex::encode(openssl::sha::sha256(content).split_at(6).0)
}
