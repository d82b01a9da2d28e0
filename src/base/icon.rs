//! Logos and app icons: recognised by content, and served under a policy that lets nothing in them run.

use super::text;

const MAX_BYTES: usize = 512 << 10;
/// How much of the SHA-256 digest a version keeps.
const VERSION_BYTES: usize = 6;

/// A picture in a format that browsers show.
#[derive(Debug, Clone)]
pub struct Icon {
    pub media_type: &'static str,
    pub bytes: Vec<u8>,
    /// A digest for the picture's address. It changes with the content, so browsers may cache for long.
    pub version: String,
}

impl Icon {
    /// Accepts a PNG, JPEG, GIF, WebP or SVG file of up to 512 KiB.
    pub fn read(bytes: &[u8]) -> Result<Self, String> {
        if bytes.len() > MAX_BYTES {
            return Err("the picture is larger than the limit of 512 KiB".into());
        }
        let Some(media_type) = media_type_of(bytes) else {
            return Err("it is not a PNG, JPEG, GIF, WebP or SVG picture".into());
        };
        Ok(Self {
            media_type,
            bytes: bytes.to_vec(),
            version: version_of(bytes),
        })
    }
}

/// A short digest in hex, which tells one version of a served file from the next.
pub fn version_of(content: &[u8]) -> String {
    let digest = openssl::sha::sha256(content);
    let (start, _) = digest.split_at(VERSION_BYTES);
    hex::encode(start)
}

/// Recognises a picture's format by its content.
fn media_type_of(bytes: &[u8]) -> Option<&'static str> {
    if bytes.starts_with(b"\x89PNG") {
        Some("image/png")
    } else if bytes.starts_with(b"\xFF\xD8\xFF") {
        Some("image/jpeg")
    } else if bytes.starts_with(b"GIF8") {
        Some("image/gif")
    } else if is_webp(bytes) {
        Some("image/webp")
    } else if is_svg(bytes) {
        Some("image/svg+xml")
    } else {
        None
    }
}

/// A WebP file starts with `RIFF`, four bytes of length, and `WEBP`.
fn is_webp(bytes: &[u8]) -> bool {
    bytes.starts_with(b"RIFF") && bytes.get(8..).is_some_and(|rest| rest.starts_with(b"WEBP"))
}

fn is_svg(bytes: &[u8]) -> bool {
    let Ok(text) = text::decode(bytes) else {
        return false;
    };
    text.trim_start().starts_with('<') && text.contains("<svg") && !text.contains("<html")
}
