//! Text as people and other programs save it.

use std::borrow::Cow;

use base64::Engine;
use base64::alphabet::STANDARD;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and otherwise Windows-1252.
pub fn decode(bytes: &[u8]) -> Result<Cow<'_, str>, String> {
    if matches!(bytes, [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..]) {
        return Err("it is saved as UTF-32; save it as UTF-8".into());
    }
    let has_utf8_accents = || bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    if let Err(error) = std::str::from_utf8(bytes)
        && !bytes.contains(&0)
        && has_utf8_accents()
    {
        let line = 1 + bytes
            .iter()
            .take(error.valid_up_to())
            .filter(|byte| **byte == b'\n')
            .count();
        return Err(format!(
            "it is UTF-8, except for a character on line {line}; type that again, and save it as UTF-8"
        ));
    }
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| match bytes {
        [1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, ..] => (UTF_16BE, 0),
        _ if std::str::from_utf8(bytes).is_ok() => (UTF_8, 0),
        _ => (WINDOWS_1252, 0),
    });
    encoding
        .decode_without_bom_handling_and_without_replacement(bytes.get(mark..).unwrap_or_default())
        .ok_or_else(|| format!("it begins as {} but is damaged further on", encoding.name()))
}

pub fn base64(bytes: impl AsRef<[u8]>) -> String {
    base64::prelude::BASE64_STANDARD.encode(bytes)
}

/// Standard base64, whatever its line breaks and padding.
pub fn from_base64(text: &str) -> Option<Vec<u8>> {
    const FORGIVING: GeneralPurpose = GeneralPurpose::new(
        &STANDARD,
        GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
    );
    let packed: Vec<u8> = text
        .bytes()
        .filter(|byte| !byte.is_ascii_whitespace())
        .collect();
    FORGIVING.decode(packed).ok()
}

/// Untrusted text made fit for one line of a log or terminal: controls are spelled out and the length is bounded.
pub fn one_line(text: &str) -> String {
    const LONGEST: usize = 1000;
    let mut line = String::with_capacity(text.len().min(LONGEST));
    for (count, character) in text.chars().enumerate() {
        match character {
            _ if count == LONGEST => return line + "…",
            '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' => {
                line.extend(character.escape_unicode())
            }
            _ if character.is_control() => line.extend(character.escape_default()),
            _ => line.push(character),
        }
    }
    line
}

/// A secret file's content. The line end that an editor adds is not part of it.
pub fn secret_in(bytes: &[u8]) -> Result<String, String> {
    Ok(decode(bytes)?.trim_matches(['\r', '\n']).to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_windows_encoding_gives_the_same_text() {
        let text = "name = \"Zoë €\"";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let saved = [
            [b"\xEF\xBB\xBF", text.as_bytes()].concat(),
            [b"\xFF\xFE".as_slice(), &little].concat(),
            [b"\xFE\xFF".as_slice(), &big].concat(),
            little,
            big,
            b"name = \"Zo\xEB \x80\"".to_vec(),
        ];
        for bytes in saved {
            assert_eq!(decode(&bytes).unwrap(), text);
        }
    }

    #[test]
    fn a_mix_of_encodings_is_not_guessed_at() {
        assert!(
            decode(b"Zo\xC3\xAB\nM\xFCller")
                .unwrap_err()
                .contains("line 2")
        );
    }

    #[test]
    fn a_log_line_cannot_be_forged() {
        assert_eq!(
            one_line("a\r\nb\0\u{1b}[2J\u{202E}"),
            r"a\r\nb\u{0}\u{1b}[2J\u{202e}"
        );
        assert_eq!(one_line(&"é".repeat(5000)).chars().count(), 1001);
    }
}
